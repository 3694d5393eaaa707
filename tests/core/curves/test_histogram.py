"""Histograms: counting, building and adding."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import histeq
from histeq import Histogram
from tests.oracles import textbook
from tests.pictures import textured


def test_counts_are_numpys(cam, backend):
    assert_array_equal(histeq.histogram(cam).counts, np.bincount(cam.ravel()))
    signed = histeq.histogram(cam.astype("i4") - 100)
    assert_array_equal(signed.counts, np.bincount(cam.ravel()))
    assert_array_equal(signed.values, np.arange(-100, 156))


@pytest.mark.parametrize("dtype", ["u2", "i4", "i8"])
def test_adding_aligns_by_value(cam, dtype):
    parts = [
        cam[:100].astype(dtype),
        cam[100:].astype(dtype) + 700,
        np.zeros((0, 512), dtype),
        np.full((1, 512), 300, dtype),
    ]
    assert sum(map(histeq.histogram, parts)) == histeq.histogram(np.vstack(parts))


@pytest.mark.parametrize("shift", [3, 1e6])
def test_binned_histograms_add_to_the_precision_of_a_bin(rng, shift):
    a, b = rng.normal(0, 1, 20000), rng.normal(shift, shift / 3, 20000)
    total = histeq.histogram(a) + histeq.histogram(b)
    assert total.counts.sum() == 40000
    assert_allclose(histeq.fit(total)(np.sort(np.r_[a, b])), np.linspace(0, 1, 40000), atol=0.002)


def test_adding_promotes_the_types():
    total = histeq.histogram(np.uint8([1, 2])) + histeq.histogram(np.int16([-1, 2]))
    assert (total.dtype, total.in_range) == ("i2", (-1, 255))
    assert total.counts[:4].tolist() == [1, 0, 1, 2]


def test_slices_and_channels_are_leading_axes(rng):
    movie = textured(rng, (2, 9, 9, 3), "u2", 0, 0.01)
    counted = histeq.histogram(movie, axes=(1, 2), channel_axis=-1, color="each")
    assert counted.counts.shape[:-1] == (2, 3)
    assert_array_equal(
        np.repeat(counted.values, counted.counts[1, 2]), np.sort(movie[1, ..., 2], axis=None)
    )
    assert_array_equal(
        histeq.fit(counted)(movie),
        histeq.equalize(movie, axes=(1, 2), channel_axis=-1, color="each"),
    )


def test_written_counts_make_a_curve(cam):
    counts = np.bincount(cam.ravel())
    for histogram in (
        Histogram(counts),
        Histogram(counts / counts.sum()),
        Histogram(counts, dtype="u1"),
    ):
        assert_array_equal(histeq.fit(histogram)(cam), textbook(cam))
    assert_array_equal(
        histeq.fit(Histogram([counts, counts]))(np.stack([cam, cam]))[1], textbook(cam)
    )
    assert histeq.fit(Histogram([1, 1, 2]))(np.array([0, 1, 2, 7])).tolist() == [1, 1, 2, 2]


def test_a_curve_from_counts_can_be_told_about_color():
    rgb = data.chelsea()
    counts = Histogram(histeq.histogram(rgb, channel_axis=-1).counts)
    assert_array_equal(
        histeq.fit(counts, channel_axis=2)(rgb), histeq.equalize(rgb, channel_axis=-1)
    )


@pytest.mark.parametrize(
    ("counts", "options"),
    [
        ([], {}),
        (3, {}),
        ([1, -1], {}),
        ([np.nan], {}),
        (["a"], {}),
        (np.ones(70000), {}),
        (np.broadcast_to(1, 2**40), {}),
        (np.ones(300), {"dtype": "u1"}),
        ([1, 2, 3], {"in_range": (0, 1), "dtype": "u1"}),
    ],
)
def test_impossible_counts_are_refused(counts, options):
    with pytest.raises((TypeError, ValueError), match="counts"):
        Histogram(counts, **options)


@pytest.mark.parametrize("name", ["hma", "2dhe", "quiet"])
def test_a_method_that_needs_neighbors_is_refused(name):
    with pytest.raises(ValueError, match="neighbors"):
        histeq.fit(Histogram([1, 2]), name)


def test_more_than_2_to_the_32_equal_pixels_are_counted_right():
    image = np.zeros(2**32 + 7, np.uint8)  # pages that are only read take no memory
    image[-1] = 9
    assert histeq.histogram(image).counts[[0, 9]].tolist() == [2**32 + 6, 1]
