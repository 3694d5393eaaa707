"""Color images keep their hue and their alpha."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata
from skimage import data

import histeq
from tests.core.functions import equalizers_and_matches, match_exactly
from tests.oracles import textbook
from tests.pictures import hue, textured


@equalizers_and_matches
@pytest.mark.parametrize("color", ["luma", "value"])
@pytest.mark.parametrize(
    ("source", "dtype"), [("f8", None), ("u1", None), ("u2", None), ("u1", "f4"), ("i2", "u1")]
)
def test_hue_is_kept_and_bgr_equals_rgb(function, cam, color, source, dtype):
    gray = cam[::4, ::4] // 10 * 10
    rgb = np.dstack([gray, 0.6 * gray, 0.3 * gray]).round().astype(source)
    options = {"channel_axis": -1, "color": color, "dtype": dtype}
    result = function(rgb, **options)
    angles, clear = hue(result)
    assert np.abs(angles[clear] - 1 / 14).max() < 0.006
    assert_array_equal(function(rgb[..., ::-1], channel_order="bgr", **options), result[..., ::-1])


@equalizers_and_matches
def test_strength_zero_changes_no_color(function, rng):
    rgb = np.vstack([data.astronaut()[::4, ::4], rng.integers(0, 4, (9, 128, 3), "u1")])
    result = function(rgb, channel_axis=-1, strength=0)
    assert_allclose(result, rgb, atol=4 if function is match_exactly else 0)


@equalizers_and_matches
@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
@pytest.mark.parametrize("channels", [2, 4])
def test_alpha_is_kept_and_transparent_pixels_are_not_counted(function, rng, dtype, channels):
    image = textured(rng, (40, 50, channels), dtype, 0.1, 0.9)
    image[:20, :, -1] = 0
    result = function(image, channel_axis=-1)
    assert_array_equal(result[..., -1], image[..., -1])
    assert_array_equal(
        result[..., :-1], function(image[..., :-1], channel_axis=-1, mask=image[..., -1] > 0)
    )


@equalizers_and_matches
def test_opaque_stays_opaque_in_another_type(function):
    rgba = np.dstack([data.astronaut()[::8, ::8], np.full((64, 64), 255, "u1")])
    assert_array_equal(function(rgba, channel_axis=-1, dtype="u2")[..., 3], 65535)


@equalizers_and_matches
def test_each_equals_a_loop_and_four_channels_have_no_alpha(function, rng):
    image = textured(rng, (4, 30, 40), "u2")
    assert_array_equal(
        function(image, channel_axis=0, color="each"), [function(channel) for channel in image]
    )


@equalizers_and_matches
def test_the_channels_may_lie_on_any_axis(function):
    rgb = data.chelsea()[::6, ::6]
    assert_array_equal(
        np.moveaxis(function(np.moveaxis(rgb, 2, 1), channel_axis=1), 1, 2),
        function(rgb, channel_axis=2),
    )


@equalizers_and_matches
def test_a_likely_color_image_warns_and_keeps_its_shape(function, rng):
    with pytest.warns(UserWarning, match="channel_axis=-1") as caught:
        assert function(rng.random((32, 32, 4))).shape == (32, 32, 4)
    assert caught[0].filename == __file__


def test_luma_follows_the_curve_of_the_luma():
    rgb = data.coffee() / 255
    weights = [0.299, 0.587, 0.114]
    assert_allclose(
        histeq.equalize(rgb, channel_axis=-1) @ weights,
        rankdata(rgb @ weights, "max").reshape(400, 600) / 240_000,
        atol=0.003,
    )


def test_shared_pools_the_channels():
    assert_array_equal(
        histeq.equalize(data.coffee(), channel_axis=-1, color="shared"), textbook(data.coffee())
    )
