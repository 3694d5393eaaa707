"""`restore` undoes an equalization, from the original's histogram."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import histeq
from histeq import metrics
from tests.pictures import PHOTOGRAPHS, photograph


def test_the_photographs_come_back_closely():
    scores = []
    for image in map(photograph, PHOTOGRAPHS):
        table = (255 * np.bincount(image.ravel()).cumsum() // image.size).astype("u1")
        counts = histeq.histogram(image)
        results = (histeq.restore(table[image], counts, estimate=e) for e in ("ordered", "blended"))
        scores.append([metrics.psnr(image, result) for result in results])
    ordered, blended = np.mean(scores, axis=0)
    print(f"ordered {ordered:.2f} dB, blended {blended:.2f} dB")
    assert ordered >= 52.1
    assert blended >= 53.1


@pytest.mark.parametrize("name", histeq.methods())
def test_the_histogram_returns_and_a_second_round_trip_changes_nothing(cam, name):
    image = cam[::4, ::4]
    curve, counts = histeq.fit(image, name), histeq.histogram(image)
    restored = histeq.restore(curve(image), counts)
    assert_array_equal(np.sort(restored, axis=None), np.sort(image, axis=None))
    assert_array_equal(histeq.restore(curve(restored), counts), restored)


def test_a_curve_that_merges_nothing_is_undone_exactly(cam):
    image = cam[::4, ::4].astype("i2") - 900
    for estimate in "ordered", "blended":
        assert_array_equal(
            histeq.restore(histeq.equalize(image), histeq.histogram(image), estimate=estimate),
            image,
            strict=True,
        )


def test_floats_come_back_to_the_precision_of_a_bin(rng):
    image = rng.normal(300, 2, (3, 50, 50))
    image[0, 0] = image[2] = np.nan
    restored = histeq.restore(
        histeq.equalize(image, axes=(1, 2)), histeq.histogram(image, axes=(1, 2))
    )
    assert_allclose(restored, image, rtol=0, atol=np.ptp(image[1:2]) * 2 / 65535)


@pytest.mark.parametrize("color", ["luma", "value", "each"])
def test_color_and_nodata_pass_through_the_histogram(color):
    rgb = np.pad(data.astronaut()[::2, ::2], [(9, 9), (9, 9), (0, 0)])
    options = {"channel_axis": -1, "color": color, "nodata": 0}
    counts = histeq.histogram(rgb, **options)
    restored = histeq.restore(histeq.equalize(rgb, "balanced", **options), counts)
    assert histeq.histogram(restored, **options) == counts
    assert metrics.psnr(rgb, restored) > 35


@pytest.mark.parametrize(("blank", "dtype"), [(-9999, "i2"), (np.nan, "f4")])
def test_missing_data_that_became_the_darkest_value_returns(blank, dtype):
    image = np.array([blank, 1, 2, 3, blank], dtype)
    equalized = histeq.equalize(image, nodata=blank, dtype="u1")
    assert_allclose(
        histeq.restore(equalized, histeq.histogram(image, nodata=blank)), image, atol=1e-4
    )


def test_another_images_histogram_is_refused_with_both_counts(cam):
    with pytest.raises(ValueError, match=r"116352 pixels.*262144"):
        histeq.restore(cam, histeq.histogram(data.coins()))
    with pytest.raises(TypeError, match="must be a Histogram"):
        histeq.restore(cam, cam)
