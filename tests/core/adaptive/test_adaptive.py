"""Adaptive equalization: a curve for each tile, blended between them."""

import itertools

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RegularGridInterpolator
from skimage import data

import histeq
from histeq import equalize_adaptive
from histeq.core.adaptive.tiles import count_tiles
from histeq.core.kernels.grid import Axis
from histeq.core.pixels.levels import Levels
from histeq.core.pixels.slices import Slices
from tests.pictures import textured


@pytest.mark.parametrize("shape", [(90,), (60, 40), (30, 20, 40), (20, 20, 10, 20)])
def test_it_is_the_multilinear_blend_of_clipped_tiles(rng, shape, backend):
    image, grid = textured(rng, shape), [n // 10 for n in shape]
    tables = np.empty((*grid, 256))
    for tile in np.ndindex(*grid):
        counts = np.bincount(
            image[tuple(slice(10 * t, 10 * t + 10) for t in tile)].ravel(), minlength=256
        )
        kept = np.minimum(counts, 2.5 * counts.mean())
        tables[tile] = (kept + (counts - kept).mean()).cumsum() / counts.sum()
    centers = [np.arange(n) * 10 + 4.5 for n in grid]
    points = [x.clip(c[0], c[-1]) for x, c in zip(np.indices(shape), centers, strict=True)]
    expected = RegularGridInterpolator([*centers, np.arange(256)], tables)((*points, image))
    assert_allclose(
        equalize_adaptive(image, tile_size=10, clip_limit=2.5, dtype=float), expected, atol=1e-6
    )


def test_it_looks_like_opencvs(cam):
    assert np.abs(equalize_adaptive(cam) - cv2.createCLAHE(3).apply(cam).astype(float)).mean() < 2


@pytest.mark.parametrize("name", histeq.methods())
@pytest.mark.parametrize("direction", ["forward", "backward"])
def test_one_unclipped_tile_is_global_equalization(cam, name, direction):
    image, options = cam[::3, ::3], {"direction": direction, "dtype": float}
    assert_allclose(
        equalize_adaptive(image, name, tile_size=999, clip_limit=None, **options),
        histeq.equalize(image, name, **options),
        atol=1e-7,
    )


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
@pytest.mark.parametrize("shape", [(131, 203), (64, 128), (37, 50, 41)])
def test_flipping_the_image_flips_the_result(rng, dtype, shape):
    image = textured(rng, shape, dtype)
    for axis in range(image.ndim):
        assert_array_equal(
            np.flip(equalize_adaptive(np.flip(image, axis)), axis), equalize_adaptive(image)
        )


def test_the_clip_limit_acts_the_same_at_any_depth_and_size(cam):
    dull, spreads = cam // 4 + 60, []
    for limit in 1.5, 3, 10, 31:
        expected = equalize_adaptive(dull, clip_limit=limit)
        assert_allclose(
            equalize_adaptive(dull * np.uint16(257), in_range="dtype", clip_limit=limit) / 257,
            expected,
            atol=4,
        )
        assert_allclose(equalize_adaptive(dull / 255, clip_limit=limit) * 255, expected, atol=4)
        assert_allclose(
            equalize_adaptive(dull.repeat(3, 0).repeat(3, 1), clip_limit=limit)[1::3, 1::3],
            expected,
            atol=1,
        )
        spreads.append(expected.std())
    assert all(b > a + 2 for a, b in itertools.pairwise(spreads))


def test_a_smooth_image_gets_no_seams_and_no_bands():
    ramp = np.add.outer(np.linspace(0.1, 0.4, 301), np.linspace(0, 0.5, 403))
    result = equalize_adaptive(ramp)
    for axis in 0, 1:
        assert np.abs(np.diff(result, axis=axis)).max() < 5 * np.diff(ramp, axis=axis).max()


def test_a_tiny_image_keeps_more_than_two_levels(rng):
    assert np.unique(equalize_adaptive(rng.integers(0, 256, (7, 7), np.uint8))).size > 30


def test_tiles_with_no_counted_pixel_borrow_the_nearest_curve():
    moon, mask = data.moon(), np.zeros((512, 512), bool)
    mask[:64, :64] = True
    assert_allclose(
        equalize_adaptive(moon, mask=mask, clip_limit=None),
        histeq.equalize(moon, mask=mask),
        atol=1,
    )


def test_shared_channels_share_each_tiles_curve(cam):
    result = equalize_adaptive(np.dstack([cam, cam]), channel_axis=-1, color="shared")
    assert_array_equal(result, np.dstack([equalize_adaptive(cam)] * 2))


def test_a_limit_in_scikit_images_units_warns(cam):
    with pytest.warns(UserWarning, match="scikit-image.*2.56"):
        equalize_adaptive(cam, clip_limit=0.01)


@pytest.mark.parametrize(
    "options",
    [
        {"clip_limit": -1},
        {"clip_limit": np.nan},
        {"tile_size": 0},
        {"tile_size": 2.5},
        {"tile_size": (8, 8, 8)},
    ],
)
def test_bad_tiles_are_refused(cam, options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        equalize_adaptive(cam, **options)


def test_a_billion_tiles_are_refused_at_once():
    with pytest.raises(ValueError, match="too many"):
        equalize_adaptive(np.broadcast_to(np.uint8(0), (40000, 25000)), tile_size=1)


def test_a_tile_of_more_than_2_to_the_32_pixels_is_counted_right():
    row = np.uint8([0] * 65535 + [9])
    huge = Slices.of(np.broadcast_to(row, (65540, row.size)))  # the rows share their memory
    grid = tuple(map(Axis.untiled, huge.shape))
    counts = count_tiles(huge, grid, [Levels.of_type(row.dtype).scale]).rows()
    assert counts[0, 0, [0, 9]].tolist() == [65540 * 65535, 65540]


@pytest.mark.parametrize("method", ["quiet", "stretch", "pillow"])
@pytest.mark.parametrize("limit", [1, 3])
def test_the_limit_is_a_slope_for_methods_that_go_by_more_than_counts(cam, method, limit):
    image = cam // 8 + 100
    result = histeq.equalize_adaptive(image, method, tile_size=512, clip_limit=limit, dtype=float)
    slopes = np.diff(np.unique(result)) * 255
    assert limit < slopes.max() < limit + 1  # the excess adds up to one
