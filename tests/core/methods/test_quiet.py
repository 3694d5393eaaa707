"""Equalization within the bounds of the noise."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import histeq
from tests.core.functions import equalizers
from tests.pictures import PHOTOGRAPHS, fluorescence, photograph, textured


def quiet(image, **options):
    return histeq.equalize(image, "quiet", dtype=float, **options)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("peak", "lift"), [(400, 0.05), (1500, 0.14), (6000, 0.22)])
def test_fluorescence_is_lifted_and_its_background_stays_quiet(peak, lift, seed):
    image, signal = fluorescence(np.random.default_rng(seed), peak)
    result = quiet(image)
    background, faint = result[signal < 0.5], result[abs(signal / peak - 0.04) < 0.02]
    assert background.std() <= 0.025
    assert faint.mean() - background.mean() >= lift


@pytest.mark.parametrize("name", PHOTOGRAPHS)
@pytest.mark.parametrize("dullness", [2, 3])
def test_a_clean_dull_photograph_gets_nearly_the_contrast_of_sqrt(name, dullness):
    image = photograph(name) // dullness + 60
    assert histeq.equalize(image, "quiet").std() >= 0.9 * histeq.equalize(image, "sqrt").std()


@pytest.mark.parametrize("noise", [0.01, 0.02, 0.04])
@pytest.mark.parametrize("blur", [0, 0.7])
def test_the_noise_comes_out_as_asked_even_if_it_is_blurred(rng, noise, blur):
    signal = fluorescence(rng, 3000)[1]
    grain = ndimage.gaussian_filter(rng.normal(size=signal.shape), blur)
    result = quiet(signal + 4 * grain / grain.std(), noise=noise)
    assert result[signal < 0.5].std() == pytest.approx(noise, rel=0.2)


def test_each_brightness_has_its_own_noise(rng):
    image = np.tile(np.linspace(0, 20000, 300), (300, 1))
    image[:120] = rng.normal(2000, 20, (120, 300))
    image[120:240] = rng.normal(15000, 100, (120, 300))
    result = quiet(image, noise=0.01)
    assert_allclose([result[:120].std(), result[120:240].std()], 0.01, rtol=0.2)


def test_where_noise_forbids_even_a_stretch_it_is_one(rng):
    image = rng.integers(100, 140, (200, 200), np.uint8)
    assert_allclose(quiet(image), (image - 100) / 39, atol=1e-9)


def test_hot_pixels_and_padding_take_little_of_the_range(rng):
    image = rng.poisson(photograph("camera") / 4 + 100).astype("i2")
    spoiled = image.copy()
    spoiled[:60], spoiled[99, 99] = 0, 600
    assert quiet(spoiled)[60:].std() > 0.85 * quiet(image)[60:].std()


@pytest.mark.parametrize("kind", ["small", "speckled"])
def test_the_noise_is_found_within_any_mask(rng, kind):
    image, signal = fluorescence(rng, 3000)
    mask = rng.random(image.shape) < 0.6
    if kind == "small":
        y, x = np.unravel_index(signal[40:-40, 40:-40].argmax(), (432, 432))
        mask = np.zeros(image.shape, bool)
        mask[y : y + 80, x : x + 80] = True
    result = quiet(np.where(mask, image, np.nan))
    assert result[mask & (signal < 0.5)].std() == pytest.approx(0.02, rel=0.25)


@pytest.mark.parametrize("limit", [3, None])
def test_tiles_of_nothing_but_background_stay_quiet(rng, limit):
    image, signal = fluorescence(rng, 1500, spots=12)
    result = histeq.equalize_adaptive(image, "quiet", clip_limit=limit, dtype=float)
    assert (result - ndimage.median_filter(result, 5))[signal < 0.5].std() <= 0.025
    assert result.max() > 0.9


def test_a_stream_stays_quiet_and_still(rng):
    signal, stream = fluorescence(rng, 1500)[1], histeq.Stream("quiet", dtype=float)
    frames = np.array([stream(rng.poisson(signal + 15).astype("u2")) for _ in range(8)])
    assert frames[:, signal < 0.5].std() <= 0.025
    assert np.ptp(frames.mean(axis=(1, 2))) < 0.005


@equalizers
@pytest.mark.parametrize(
    ("shape", "chunks", "options"),
    [
        ((300, 310), (97, (2, 150, 1, 157)), {}),
        ((6, 90), (3, 40), {}),
        ((5000,), 999, {}),
        ((9, 70, 80), (4, 33, 50), {}),
        ((3, 70, 80), (2, 33, 50), {"axes": (1, 2)}),
        ((70, 80, 3), (33, 50, 1), {"channel_axis": -1}),
        ((70, 80, 3), (33, 50, 1), {"channel_axis": -1, "color": "shared"}),
    ],
)
def test_chunks_change_nothing(rng, function, shape, chunks, options):
    image = textured(rng, shape, "f8") ** 3 + rng.normal(0, 0.01, shape)
    image[rng.random(shape) < 0.05] = np.nan
    options = {**options, "noise": 0.01}
    lazy = function(da.from_array(image, chunks), "quiet", **options)
    assert_array_equal(lazy.compute(), function(image, "quiet", **options))


def test_each_slice_has_its_own_noise(rng):
    stack = np.stack([rng.poisson(photograph("moon") * gain) // gain for gain in (1, 50)])
    stack = stack.clip(0, 255).astype("u1")
    assert_array_equal(quiet(stack, axes=(1, 2)), [quiet(plane) for plane in stack])
