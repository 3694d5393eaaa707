"""`deflicker` removes flicker, and keeps fades, cuts and events."""

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

from histeq import deflicker
from tests.benchmarks.measure import peak_bytes
from tests.core.laziness import never_computing
from tests.footage import flickering, footage
from tests.pictures import TYPES, fluorescence, textured


def error(a, b):
    return np.abs(np.subtract(a, b, dtype=np.float32)).mean()


@pytest.fixture
def still(cam):
    return np.repeat(cam[None, ::8, ::8] // 5 * 4, 60, 0)


@pytest.mark.debian
@pytest.mark.parametrize("name", ["Megamind.avi", "vtest.avi", "cup.mp4", "box.mp4"])
@pytest.mark.parametrize("gray", [True, False])
def test_real_clips_lose_their_flicker_and_clean_ones_stay(rng, name, gray):
    clean, axis = footage(name, step=4, gray=gray), None if gray else -1
    spoiled = flickering(clean, rng)
    fold = error(spoiled, clean) / error(deflicker(spoiled, channel_axis=axis), clean)
    change = error(deflicker(clean, channel_axis=axis), clean)
    print(f"{name}, {'gray' if gray else 'color'}: {fold:.1f} times less, clean {change:.2f}")
    assert fold >= 3
    assert change < 1


@pytest.mark.debian
def test_leaves_in_the_wind_are_no_flicker():
    clean = footage("tree.avi")
    assert error(deflicker(clean), clean) < 1


def test_a_frame_takes_the_weighted_mean_of_its_neighbors_sorted_pixels(rng):
    scene = textured(rng, (60, 60), "f8", 0.1, 0.8)
    frames = np.array([gain * scene**gamma for gain, gamma in rng.uniform(0.9, 1.1, (41, 2))])
    weights = np.exp(-((np.arange(-20, 21) / 3) ** 2) / 2)
    expected = np.average(np.sort(frames.reshape(41, -1)), 0, weights)
    found = np.sort(deflicker(frames, sigma=3)[20].ravel())
    assert_allclose(found[1:-1], expected[1:-1], atol=5e-4)  # the extremes lie on the outer lines


def test_a_steady_fade_stays_straight_up_to_its_ends(still, rng):
    fade = still * np.linspace(1, 0.2, 60)[:, None, None]
    assert_allclose(deflicker(fade), fade, atol=0.01)
    spoiled = fade * rng.uniform(0.9, 1.1, (60, 1, 1))
    assert error(deflicker(spoiled), fade) < error(spoiled, fade) / 3


def test_nothing_reaches_across_a_cut(still, rng):
    scenes = [flickering(f, rng) for f in (still[:30], still[:25] * 0 + data.moon()[::8, ::8])]
    assert_array_equal(deflicker(np.concatenate(scenes)), np.concatenate([*map(deflicker, scenes)]))


def test_a_light_that_goes_out_is_a_cut_unless_cuts_says_otherwise(still, rng):
    still[30:] //= 3
    frames = flickering(still, rng)
    apart = np.concatenate([deflicker(frames[:30]), deflicker(frames[30:])])
    assert_array_equal(deflicker(frames), apart)
    assert error(deflicker(frames, cuts=())[29], apart[29]) > 10
    assert_array_equal(deflicker(frames, cuts=[10])[:10], deflicker(frames[:10]))


def test_a_quick_fade_to_black_and_bleaching_stay_as_they_are(still):
    t = np.arange(60)[:, None, None]
    for gain in ((40 - t) / 12).clip(0, 1), np.exp(-t / 10):
        frames = (still * gain * 100).astype("u2")
        assert_allclose(deflicker(frames), frames, atol=1)


@pytest.mark.parametrize("flicker", [0, 0.1])
def test_a_cell_that_fires_is_kept_and_leaves_the_other_alone(rng, flicker):
    light = np.full((60, 128, 128), 100.0)
    light[:, 20:30, 20:30] = light[:, 60:70, 60:70] = 300
    light[30:33, 20:30, 20:30] = 1500
    result = deflicker(rng.poisson(light * rng.uniform(1 - flicker, 1 + flicker, (60, 1, 1))))
    for cell in np.s_[:, 20:30, 20:30], np.s_[:, 60:70, 60:70]:
        found, true = (frames[cell].mean(axis=(1, 2)) for frames in (result, light))
        assert_allclose(found, true, rtol=0.03 + flicker)


@pytest.mark.parametrize("flicker", [0, 0.2])
def test_a_masked_background_steadies_what_is_far_brighter(rng, flicker):
    light = np.full((60, 128, 128), 20.0)
    light[:, 40:90, 40:90] = 1000
    frames = rng.poisson(light * rng.uniform(1 - flicker, 1 + flicker, (60, 1, 1))).astype("f4")
    cell = deflicker(frames, mask=light[0] == 20)[:, 40:90, 40:90].mean(axis=(1, 2))
    assert cell.std() < 4 + 150 * flicker


def test_a_lamp_that_switches_every_few_frames_is_no_cut(still):
    frames = still * np.tile([0.7] * 5 + [1.3] * 5, 6)[:, None, None]
    assert error(deflicker(frames), still) < error(frames, still) / 5


def test_a_flash_goes_and_a_black_frame_stays(still):
    spoiled = still.copy()
    spoiled[20], spoiled[40] = still[20] // 2, 0
    result = deflicker(spoiled)
    assert error(result[20], still[20]) < 4
    assert not result[40].any()
    assert error(result[[39, 41]], still[:2]) < 0.5


@pytest.mark.parametrize("spots", [3, 60])
def test_noisy_spots_on_a_steady_background_are_steadied(rng, spots):
    signal, gains = fluorescence(rng, 600, spots)[1][::2, ::2], rng.uniform(0.8, 1.2, (40, 1, 1))
    frames = (100 + rng.poisson(signal * gains + 15)).astype("u2")
    before, after = (f[:, signal > 100].mean(axis=1).std() for f in (frames, deflicker(frames)))
    assert after < before / 3


def test_a_hot_pixel_stays_and_touches_no_other_frame(rng):
    frames = np.repeat(textured(rng, (1, 150, 150), "u2", 0, 0.05), 20, 0)
    frames[10, 5, 5] = 60000
    assert_allclose(deflicker(frames), frames, atol=1, rtol=0.005)


@pytest.mark.parametrize("dtype", TYPES[1:])
def test_every_type_keeps_its_units(still, dtype):
    base = 2**60 if dtype in ("i8", "u8") else 0
    frames = (still[:21] // 4 + np.uint8([8, 0, 4] * 7)[:, None, None]).astype(dtype) + base
    result = deflicker(frames, sigma=2)
    assert result.dtype == frames.dtype
    assert_allclose((result - base)[8:13].astype(float), still[:5] // 4 + 4, atol=0.1)


@pytest.mark.parametrize("color", ["each", "luma", "shared"])
def test_color_is_steadied_and_alpha_kept(rng, color):
    clean = np.repeat(data.chelsea()[None, ::6, ::6] * np.uint16(12), 60, 0)
    gains = rng.uniform(0.9, 1.1, (60, 1, 1, 3 if color == "each" else 1))
    alpha = rng.integers(1, 99, clean[..., :1].shape)
    frames = np.concatenate([clean * gains, alpha], -1).astype("u2")
    result = deflicker(frames, channel_axis=-1, color=color, has_alpha=True)
    assert error(result[..., :3], clean) < error(frames[..., :3], clean) / 3
    assert_array_equal(result[..., 3], frames[..., 3])


def test_missing_data_stays_and_only_the_mask_is_counted(still, rng):
    frames = flickering(still, rng).astype("f4")
    frames[:, :9], frames[:, 9:12] = np.nan, -1
    result = deflicker(frames, nodata=-1, mask=np.arange(64) < 40)
    assert_array_equal(result[:, :12], frames[:, :12])
    assert_allclose(result[:, 12:, :40], deflicker(frames[:, 12:, :40]), atol=0.3)


def test_a_frame_may_be_a_volume_or_its_planes_each_their_own(still, rng):
    planes = [flickering(still, rng) for _ in range(2)]
    frames = np.stack(planes, axis=1)
    assert_array_equal(deflicker(frames, axes=(-2, -1)), np.stack([*map(deflicker, planes)], 1))
    assert error(deflicker(frames).mean(axis=1), still) < 2.5


@pytest.mark.debian
@pytest.mark.parametrize("chunks", [(7, -1, -1, -1), (9, 30, 25, 1)])
@pytest.mark.parametrize("dtype", ["u1", "f4"])
def test_dask_stays_lazy_and_gives_the_same(rng, chunks, dtype):
    frames = flickering(footage("Megamind.avi", step=12, gray=False)[88:108], rng).astype(dtype)
    with never_computing():
        lazy = deflicker(da.from_array(frames, chunks), channel_axis=-1)
    assert_allclose(lazy.compute(), deflicker(frames, channel_axis=-1), rtol=1e-6)


def test_dask_holds_neither_the_frames_nor_their_counts(cam):
    gains = da.from_array(np.float32([0.8, 1] * 40)[:, None, None], 2)
    frames = da.map_blocks(lambda gain: gain * cam, gains, chunks=(2, 512, 512))
    with dask.config.set(scheduler="synchronous"):
        assert peak_bytes(deflicker(frames).mean().compute) < frames.nbytes / 4


def test_an_iterator_a_data_array_and_out_give_the_same(still, rng):
    frames = flickering(still, rng)
    expected = deflicker(iter(frames))
    labeled = deflicker(xr.DataArray(frames, dims=list("tyx"), attrs={"units": "K"}))
    assert labeled.attrs == {"units": "K"}
    assert_array_equal(labeled, expected)
    assert deflicker(frames, out=frames) is frames
    assert_array_equal(frames, expected)


def test_with_no_neighbors_nothing_changes(still, rng):
    frames = flickering(still, rng) / 7
    assert_array_equal(deflicker(frames, sigma=0), frames)
    for few in frames[:0], frames[:1], frames * 0:
        assert_array_equal(deflicker(few), few, strict=True)


FRAME = np.eye(8, dtype="u1")


@pytest.mark.parametrize(
    ("frames", "options", "message"),
    [
        (FRAME, {}, "single image.*Stack"),
        (np.dstack([FRAME] * 3), {"channel_axis": -1}, "single image"),
        (xr.DataArray(np.zeros((8, 8, 8)), dims=["y", "x", "time"]), {}, "time must come first"),
        ([], {}, "holds nothing"),
        ([FRAME, FRAME[:4]], {}, "one shape and type"),
        ([FRAME, FRAME.astype("u2")], {}, "one shape and type"),
        ([FRAME] * 3, {"axes": (0, 1)}, "first axis"),
        ([FRAME] * 3, {"channel_axis": 0}, "first axis"),
        ([FRAME] * 3, {"sigma": -1}, "sigma"),
        ([FRAME] * 3, {"cuts": [3]}, "below 3"),
        ([FRAME] * 3, {"cuts": [1.5]}, "whole"),
    ],
)
def test_bad_frames_and_options_are_refused(frames, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        deflicker(frames, **options)
