"""The input's range is found in any units, and the result is scaled onto `out_range`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata

import histeq
from tests.core.functions import equalizers


@equalizers
def test_units_do_not_matter(function, cam, rng):
    for kelvin in 290 + cam / 12.8, rng.normal(300, 2, (200, 200)):
        for factor in 1e-8, 1e300, 1e-300:
            assert_allclose(function(kelvin * factor), function(kelvin), atol=1 / 255)


@equalizers
def test_sign_does_not_matter(function, rng):
    ct = np.hstack([rng.normal(-800, 40, (64, 64)), rng.normal(100, 40, (64, 64))]).astype("i2")
    assert_array_equal(function(ct), function(ct + 1024))


@equalizers
@pytest.mark.parametrize("factor", [16, 256])
def test_12_bits_in_16_need_no_option(function, cam, factor):
    deep = function(cam.astype("u2") * factor)
    assert np.corrcoef(deep.ravel(), function(cam).ravel())[0, 1] >= 0.98


@pytest.mark.parametrize("hot", [65000, 3e38, -1e20])
@pytest.mark.parametrize("in_range", ["auto", "image"])
def test_a_hot_pixel_flattens_nothing(rng, hot, in_range):
    image = rng.normal(1000, 10, (256, 256)).astype("f4")
    image[5, 5] = hot
    result = histeq.equalize(image, in_range=in_range)
    assert_allclose(np.percentile(result, [1, 99]), [0.01, 0.99], atol=0.01)


def test_a_far_outlier_saturates(cam):
    image = cam.astype("u2") + 1000
    image[0, 0] = 65535
    assert histeq.histogram(image).in_range == (1000, 1255)
    assert histeq.histogram(image, in_range="image").in_range == (1000, 65535)


@pytest.mark.parametrize("draw", ["lognormal", "offset", "cauchy", "unit", "integers"])
@pytest.mark.parametrize("direction", ["forward", "backward"])
def test_a_long_tail_flattens_nothing(rng, draw, direction):
    tail = rng.lognormal(0, 4, 100_000)
    image = {
        "lognormal": tail,
        "offset": 1000 - tail,
        "cauchy": rng.standard_cauchy(100_000) ** 3,
        "unit": tail / tail.max(),
        "integers": (tail * 1e9).astype("i8"),
    }[draw]
    result = histeq.equalize(image, dtype=float, direction=direction)
    assert_allclose(result, rankdata(image) / image.size, atol=0.005)


@pytest.mark.parametrize("direction", ["forward", "backward"])
def test_bytes_stored_as_floats_give_the_same(cam, direction):
    expected = histeq.equalize(cam, dtype=float, direction=direction)
    for image in cam / 255, cam * 1.7 - 40, (cam / 255).astype("f4"):
        assert_allclose(histeq.equalize(image, direction=direction), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("out_range", "top"),
    [("uint12", 4095), ((5, 9), 9), ("input", 200), ("image", 130), (np.uint8, 255)],
)
def test_the_result_is_scaled_onto_out_range(out_range, top):
    image = np.uint16([110, 120, 130])
    assert histeq.equalize(image, in_range=(100, 200), out_range=out_range).max() == top
