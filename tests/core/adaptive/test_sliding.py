"""The sliding window."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data
from skimage.filters import rank

import histeq
from histeq import equalize_sliding
from tests.oracles import hist_local, shares_in_windows
from tests.pictures import TYPES, heights, hue_changes, stars, textured


@pytest.mark.parametrize("window", [(31, 31), (63, 63), (127, 33), (35, 255), (261, 261)])
@pytest.mark.parametrize("cap", [0, 7, 100])
@pytest.mark.filterwarnings("ignore:clip_limit=.* all but turns")
def test_it_is_within_a_level_of_libvips(cam, window, cap):
    image = cam[100:400, 150:430] if window[0] > 255 else cam[100:380:2, 150:450]
    result = equalize_sliding(image, window, clip_limit=cap * 256 / np.prod(window))
    assert set(np.unique(result.astype(int) - hist_local(image, window, cap))) <= {0, 1}


def test_with_no_limit_it_is_scikit_images_rank_filter_away_from_the_edges(cam):
    image = cam[::3, ::3].copy()
    theirs = rank.equalize(image, np.ones((21, 9)))
    difference = equalize_sliding(image, (21, 9), clip_limit=0).astype(int) - theirs
    assert set(np.unique(difference[10:-10, 4:-4])) <= {0, 1}  # it rounds down


@pytest.mark.parametrize("seed", range(12))
def test_every_pixel_follows_the_formula(backend, seed):
    rng = np.random.default_rng(seed)
    image = textured(rng, rng.integers(1, 20, 2) + np.array([0, 1]))
    window = tuple(rng.choice([1, 3, 9, 25, 75, 301], 2, replace=False))
    mask = rng.random(image.shape) < rng.choice([0.3, 0.9, 2])
    mask[image == image.min()] = mask[image == image.max()] = True
    limit = rng.choice([1, 2.5, 40, np.inf])
    result = equalize_sliding(image, window, clip_limit=limit, mask=mask, dtype=float)
    assert_allclose(result, shares_in_windows(image[None], window, limit, mask)[0], atol=1e-12)


@pytest.mark.parametrize("window", [(255, 257), (257, 257), (1001, 699)])
def test_counts_do_not_overflow(backend, window):
    image = np.full((9, 20), 200, np.uint8)
    image[4, 4] = 100
    for limit in 3, np.inf:
        expected = shares_in_windows(image[None], window, limit)[0]
        assert_allclose(equalize_sliding(image, window, clip_limit=limit, dtype=float), expected)


def test_the_widest_window_sees_the_whole_image_alike(cam):
    image = cam[::16, ::16]
    assert_allclose(equalize_sliding(image, 32767, clip_limit=0), histeq.equalize(image), atol=1)


def test_strips_and_threads_leave_no_seam(backend, threads, rng):
    band = textured(rng, (6, 1100))
    image = np.tile(np.vstack([band, band[::-1]]), (2 if backend == "numpy" else 90, 1))
    threads(3)
    result = equalize_sliding(image, (5, 61), dtype=float).reshape(-1, 12, 1100)
    assert_array_equal(result, np.broadcast_to(result[0], result.shape))
    assert_allclose(result[0, :6], shares_in_windows(band[None], (5, 61), 3)[0])


def test_flipping_or_transposing_the_image_does_so_to_the_result(cam):
    image = cam[::4, ::3] * np.float32(1.7)
    result = equalize_sliding(image, (15, 41))
    assert_array_equal(equalize_sliding(image[::-1, ::-1], (15, 41)), result[::-1, ::-1])
    assert_array_equal(equalize_sliding(image.T, (41, 15)), result.T)


@pytest.mark.parametrize("top", [255, 300, 4000])
def test_backward_is_the_mirror_of_forward(rng, top):
    image = rng.integers(0, top + 1, (40, 50)).astype("u2")
    options = {"in_range": (0, top), "dtype": float}
    backward = equalize_sliding(image, 21, direction="backward", **options)
    assert_allclose(backward, 1 - equalize_sliding(top - image, 21, **options), atol=1e-12)


def test_strength_blends_with_the_straight_line(cam):
    image = cam[::4, ::4]
    assert_array_equal(equalize_sliding(image, 31, strength=0), image)
    full, part = (equalize_sliding(image, 31, strength=s, dtype=float) for s in (1, 0.25))
    assert_allclose(part, 0.25 * full + 0.75 * image / 255)


def test_the_output_can_keep_the_units(cam):
    image = cam[::4, ::4] * 4.0 - 300
    shares = equalize_sliding(image, 31)
    assert_allclose(
        equalize_sliding(image, 31, out_range="input"), image.min() + shares * np.ptp(image)
    )


@pytest.mark.parametrize("overlap", [np.s_[1:], np.s_[:-1]])
def test_the_result_may_overwrite_the_image(cam, overlap):
    memory = cam[::4, ::4].copy()
    expected = equalize_sliding(memory[1:], 31)
    assert_array_equal(equalize_sliding(memory[1:], 31, out=memory[overlap]), expected)


def test_the_result_may_go_to_another_map_of_the_images_file(cam, tmp_path):
    image = np.memmap(tmp_path / "raw", np.uint8, "w+", shape=cam.shape)
    image[:] = cam
    out = np.memmap(tmp_path / "raw", np.uint8, "r+", shape=cam.shape)
    assert_array_equal(equalize_sliding(np.asarray(image), 31, out=out), equalize_sliding(cam, 31))


def test_memory_does_not_grow_with_the_height(backend, rng):
    def extra(rows):
        image = rng.integers(0, 60000, (rows, 512), np.uint16)
        tracemalloc.start()
        equalize_sliding(image, 31)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - image.nbytes

    assert extra(1536) < extra(512) + 300_000


class TestDepth:
    @pytest.mark.parametrize("dtype", TYPES[1:])
    def test_every_type_gives_the_same_picture(self, cam, dtype):
        image = (cam[::4, ::4] - np.int16(128)).astype("i1") if dtype[0] != "u" else cam[::4, ::4]
        expected = equalize_sliding(cam[::4, ::4], 63, dtype=float)
        span = (0, 255) if dtype[0] == "u" else (-128, 127)
        result = equalize_sliding(image.astype(dtype), 63, in_range=span, dtype=float)
        # A float lies somewhere within its bin, where an integer counts as having passed it.
        assert_allclose(result, expected, atol=4 / 256 if dtype[0] in "fg" else 0)
        assert equalize_sliding(image.astype(dtype), 63).dtype == dtype

    def test_bool_and_constant_images_keep_their_values(self, cam):
        assert_array_equal(equalize_sliding(cam > 99, 9), cam > 99)
        for value in np.uint8(7), np.uint16(900), np.float32(-3):
            assert_array_equal(equalize_sliding(np.full((5, 6), value), 3), value)
        assert equalize_sliding(np.zeros((0, 6)), 3).shape == (0, 6)

    @pytest.mark.parametrize(("dtype", "factor"), [("u2", 16), ("u2", 256), ("f4", 1 / 256)])
    def test_deep_data_keeps_its_depth(self, cam, rng, dtype, factor):
        image = cam[::2, ::2]
        deep = ((image + rng.random(image.shape)) * factor).astype(dtype)
        result = equalize_sliding(deep, 63, in_range=(0, 256 * factor - (dtype == "u2")))
        assert np.unique(result).size > 20000
        white = 65535 if dtype == "u2" else 1
        assert_allclose(result / white * 255, equalize_sliding(image, 63), atol=5)

    @pytest.mark.parametrize("function", [equalize_sliding, histeq.equalize_adaptive])
    @pytest.mark.parametrize("offset", [2**60, 2**62, -(2**63)])
    def test_a_huge_offset_does_not_matter(self, cam, function, offset):
        image = cam[::4, ::4].astype(np.int64)
        assert_array_equal(function(image + offset, dtype="u1"), function(image, dtype="u1"))

    def test_values_within_one_bin_keep_their_order(self):
        image = np.uint16([[0, 65535], [30000, 30001], [30003, 30002]])
        result = equalize_sliding(image, 3003, dtype=float, clip_limit=None)
        assert_array_equal(result.argsort(axis=None), image.argsort(axis=None))

    @pytest.mark.parametrize("limit", [3, None])
    def test_long_tails_and_fill_values_do_not_flatten_the_picture(self, rng, limit):
        for image, part in stars(rng), heights(-32768, "i2"), heights(-3.4e38, "f4"):
            assert equalize_sliding(image, 63, clip_limit=limit, dtype="u1")[part].std() > 20

    def test_a_range_that_misses_the_picture_is_reported(self, cam):
        with pytest.warns(UserWarning, match="handful of levels") as caught:
            equalize_sliding(cam + np.uint16(5000), 31, in_range=(0, 4095))
        assert caught[0].filename == __file__


class TestMissingData:
    def test_no_kind_of_missing_data_is_counted_and_each_comes_back(self, cam):
        image, hole = cam[::4, ::4] + np.float32(2), np.zeros((128, 128), bool)
        hole[30:90, 20:50] = True
        expected = equalize_sliding(image, 21, mask=~hole)
        for spoiled, options in (
            (np.where(hole, np.nan, image), {}),
            (np.where(hole, -9, image), {"nodata": -9}),
            (np.ma.array(np.where(hole, 999, image), mask=hole), {}),
        ):
            result = equalize_sliding(spoiled, 21, **options)
            assert_array_equal(result[~hole], expected[~hole])
            assert_array_equal(np.asarray(result)[hole], np.asarray(spoiled)[hole])

    def test_far_from_the_mask_pixels_stay_as_they_are(self, cam):
        mask = np.zeros(cam.shape, bool)
        mask[:100] = True
        assert_array_equal(equalize_sliding(cam, 31, mask=mask)[115:], cam[115:])


class TestColorAndStacks:
    RGB = data.astronaut()[::6, ::5]

    def test_the_hue_and_alpha_are_kept(self):
        rgba = np.dstack([self.RGB, self.RGB[..., 0] | 1])
        result = equalize_sliding(rgba, 31, channel_axis=-1, color="value")
        assert_array_equal(result[..., 3], rgba[..., 3])
        assert_array_equal(
            result[..., :3].max(axis=-1), equalize_sliding(self.RGB.max(axis=-1), 31)
        )
        assert hue_changes(self.RGB, result[..., :3]).max() < 0.01

    def test_shared_channels_are_counted_together(self, backend):
        planes = np.moveaxis(self.RGB[:12, :20], -1, 0)
        result = equalize_sliding(planes, 9, channel_axis=0, color="shared", dtype=float)
        assert_allclose(result, shares_in_windows(planes, (9, 9), 3))

    def test_planes_and_separate_channels_go_one_by_one(self, rng):
        stack = textured(rng, (2, 20, 3, 30), "u2")
        result = equalize_sliding(stack, (5, 9), channel_axis=2, color="each")
        for z, c in np.ndindex(2, 3):
            assert_array_equal(result[z, :, c], equalize_sliding(stack[z, :, c], (5, 9)))
        assert_array_equal(equalize_sliding(stack, (5, 9), axes=(1, 3)), result)

    @pytest.mark.parametrize("channels", [1, 3, 8])
    def test_channels_without_their_axis_get_advice_that_works(self, channels):
        image = self.RGB[..., np.arange(channels) % 3]
        equalize_sliding(image, 9, axes=(-2, -1))
        with pytest.warns(UserWarning, match=r"channel_axis=-1 .* axes=\(-2, -1\)"):
            equalize_sliding(image, 9)


class TestDask:
    @pytest.mark.parametrize("seed", range(16))
    def test_chunks_leave_no_seam(self, backend, seed):
        rng = np.random.default_rng(seed)
        color = [None, "luma", "each", "shared"][seed % 4]
        image = textured(rng, (2, 37, 45, 4)[: 3 + bool(color)], rng.choice(["u1", "u2", "f4"]))
        options = {"channel_axis": -1, "color": color} if color else {}
        options |= {"mask": rng.random((37, 45)) < 0.8} if seed % 3 else {"nodata": 0}
        image = np.ma.array(image, mask=rng.random(image.shape) < 0.02) if seed > 11 else image
        window = tuple(rng.choice([1, 5, 21, 99], 2))
        lazy = da.from_array(image, (1, 16, 21, 3)[: image.ndim], asarray=False)
        result = equalize_sliding(lazy, window, **options)
        assert result.chunks[:3] == lazy.chunks[:3]
        found, expected = result.compute(), equalize_sliding(image, window, **options)
        assert_array_equal(np.asarray(found), np.asarray(expected), strict=True)
        assert_array_equal(np.ma.getmask(found), np.ma.getmask(expected))

    def test_nothing_is_read_before_it_is_asked_for(self):
        lazy = da.zeros((99, 99), chunks=40).map_blocks(lambda _: 1 / 0, meta=np.empty((0, 0)))
        labeled = xr.DataArray(lazy, dims=("y", "x"))
        result = equalize_sliding(labeled, 31)
        assert result.dims == ("y", "x")
        with pytest.raises(ZeroDivisionError):
            result.compute()


@pytest.mark.parametrize(
    ("window", "error", "message"),
    [
        (64, ValueError, "window=65"),
        ((3, 4), ValueError, r"window=\(3, 5\)"),
        (0, ValueError, "from 1 to 32767"),
        (-3, ValueError, "from 1 to 32767"),
        (10**30 + 1, ValueError, "from 1 to 32767"),
        ((3, 3, 3), ValueError, "rows and columns"),
        (31.0, TypeError, "whole number"),
        ("bbhe", TypeError, "whole number"),
        (True, TypeError, "whole number"),
        (None, TypeError, "whole number"),
    ],
)
def test_a_bad_window_is_refused(cam, window, error, message):
    with pytest.raises(error, match=message):
        equalize_sliding(cam, window)


def test_what_has_no_planes_is_refused(cam):
    with pytest.raises(ValueError, match="rows and columns"):
        equalize_sliding(cam[0])
    with pytest.raises(ValueError, match="two axes"):
        equalize_sliding(cam[None], axes=(0, 1, 2))
    with pytest.raises(ValueError, match="smaller"):
        equalize_sliding(np.zeros((9, 2, 2)), 32767, channel_axis=0, color="shared")
    with pytest.raises(ValueError, match="forward, backward"):
        equalize_sliding(cam, direction="auto")
