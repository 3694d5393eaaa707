"""Exact specification, and the order of pixels that it follows."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from skimage import data

import histeq
from histeq import Histogram
from tests.benchmarks.measure import peak_bytes
from tests.oracles import exact_by_sorting, window_sums
from tests.pictures import hue, textured


def luma(rgb):
    return (rgb @ np.array([9798, 19235, 3735]) + 16384) >> 15


def test_two_equal_pixels_of_the_papers_block_get_its_ranks():
    rows = """80 84 95 97 97 105 100 / 81 87 90 95 95 96 97 / 84 92 97 96 96 99 100 /
              85 93 93 94 104 99 99 / 87 89 91 94 96 103 100 / 83 85 92 94 92 94 97 /
              88 90 91 96 101 97 102"""
    ranks = histeq.order(np.uint8([row.split() for row in rows.split("/")])).ranks + 1
    assert (ranks[2, 4], ranks[4, 4]) == (31, 30)


def test_the_separable_share_is_that_of_distinct_keys(cam):
    image = cam[:90, :90]
    for windows in range(1, 7):
        distinct = np.unique(window_sums(image)[:windows], axis=1).shape[1]
        assert histeq.order(image, windows=windows).separable == distinct / image.size


@pytest.mark.parametrize("dtype", ["u1", "u2", "i4", "f4"])
@pytest.mark.parametrize("shape", [(64, 80), (8, 16, 40), (5120,), (1, 5120)])
def test_it_equals_sorting_by_window_sums(rng, dtype, shape, backend):
    image = (textured(rng, shape) // 16).astype(dtype)
    counts = rng.multinomial(5120, rng.dirichlet(np.ones(256) / 9))
    image.flat[:2000] = 3  # a flat region, where position decides
    assert_array_equal(
        histeq.match(image, Histogram(counts), exact=True), exact_by_sorting(image, counts)
    )


def test_it_equals_sorting_on_a_photograph(cam):
    assert_array_equal(
        histeq.match(cam, "uniform", exact=True), exact_by_sorting(cam, [1024] * 256)
    )
    assert_array_equal(
        histeq.match(cam, "uniform", exact=True, dtype="u2"), exact_by_sorting(cam, [4] * 65536)
    )


@pytest.mark.parametrize("dtype", ["u1", "u2", "i8", "f4"])
def test_it_takes_the_references_very_values(cam, rng, dtype):
    reference = textured(rng, (16, 32, 32), dtype)
    result = histeq.match(cam[::4, ::4], reference, exact=True)
    assert_array_equal(np.sort(result, axis=None), np.sort(reference, axis=None))


def test_backward_is_the_mirror(cam):
    image, reference = cam[:99, :99], data.moon()
    assert_array_equal(
        histeq.match(image, reference, exact=True, direction="backward"),
        255 - histeq.match(255 - image, 255 - reference, exact=True),
    )


def test_a_mask_is_hit_exactly_and_no_two_levels_are_reversed(cam, rng):
    mask = rng.permutation(cam.size).reshape(cam.shape) < 25600
    result = histeq.match(cam, "uniform", exact=True, mask=mask)
    assert_array_equal(np.bincount(result[mask]), 100)
    by_input = result.ravel()[np.lexsort((result.ravel(), cam.ravel()))]
    assert np.diff(by_input.astype(int)).min() >= 0


def test_a_shape_is_spread_over_the_values_that_nodata_leaves(cam):
    image = np.pad(cam[:255].clip(1), 2)
    result = histeq.match(image, "uniform", exact=True, nodata=0)
    assert np.bincount(result[image > 0]).tolist() == [0, *[512] * 255]


def test_color_hits_the_luma_histogram_and_keeps_hue():
    rgb = data.astronaut()
    result = histeq.match(rgb, "uniform", exact=True, channel_axis=-1)
    assert_array_equal(np.bincount(luma(result).ravel()), 1024)
    angles, clear = hue(result)
    assert np.abs((angles - hue(rgb)[0] + 0.5) % 1 - 0.5)[clear].max() < 0.01


def test_8_bits_need_at_most_16_bytes_a_pixel(cam):
    image = np.tile(cam, (2, 2))
    assert peak_bytes(lambda: histeq.match(image, "uniform", exact=True)) <= 16 * image.size
