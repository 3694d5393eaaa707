"""`enhance` on masks, stacks, chunks, sets and video."""

import json
import pickle
import subprocess
import sys
import tracemalloc

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal
from skimage import data

import histeq
from histeq import cv2, exposure
from histeq.core import kernels
from tests.footage import footage
from tests.pictures import TYPES, fluorescence, textured

GRAY, RGB = data.camera()[100:330, 150:400] // 2, data.astronaut()[:170, 130:330] // 3
DEEP = GRAY.astype(np.uint16) * 7 + data.moon()[:230, :250] // 8 + 900
HOLE = np.hypot(*np.ogrid[-100:130, -90:160]) < 40


@given(
    arrays.arrays(st.sampled_from(TYPES), arrays.array_shapes(min_dims=0, min_side=0, max_side=12)),
    st.sampled_from([0, 1, 4]),
)
@pytest.mark.filterwarnings("ignore:The image has shape", "ignore:.*handful")
def test_any_small_array_gives_one_like_it(image, detail):
    before = image.copy()
    result = histeq.enhance(image, detail=detail)
    assert (result.shape, result.dtype) == (image.shape, image.dtype)
    assert_array_equal(np.isnan(result), np.isnan(image))
    assert_array_equal(image, before)


@pytest.mark.parametrize("dtype", TYPES)
def test_a_constant_image_keeps_its_values(dtype):
    image = np.ones((40, 50), dtype)
    assert_array_equal(histeq.enhance(image), image, strict=True)


@pytest.mark.parametrize("scale", [1e-300, 1e-9, 1e30, 1e304])
def test_the_unit_does_not_matter(scale):
    assert np.abs(histeq.enhance(DEEP * scale) - histeq.enhance(DEEP * 1.0)).max() < 0.01


@pytest.mark.parametrize("options", [{"out_range": (16, 235)}, {"out_range": "input"}])
def test_the_result_spans_its_range(options):
    result = histeq.enhance(DEEP, **options)
    wanted = (DEEP.min(), DEEP.max()) if options["out_range"] == "input" else (16, 235)
    assert (result.min(), result.max()) == wanted


def test_pixels_that_are_not_counted_have_no_effect(backend, rng):
    expected = histeq.enhance(DEEP, mask=~HOLE, dtype="f4")[~HOLE]
    wild = np.where(HOLE, rng.integers(0, 65535, HOLE.shape, "u2"), DEEP)
    assert_array_equal(histeq.enhance(wild, mask=~HOLE, dtype="f4")[~HOLE], expected)
    assert_array_equal(histeq.enhance(np.ma.array(wild, mask=HOLE), dtype="f4")[~HOLE], expected)
    filled = histeq.enhance(np.where(HOLE, 5, DEEP), nodata=5, dtype="f4")
    assert_array_equal(filled[~HOLE], expected)
    assert (filled[HOLE] == 5).all()


def test_a_masks_outline_does_not_show(rng):
    image = np.linspace(0, 60, 300)[:, None] + rng.normal(0, 3, (300, 300))
    result = histeq.enhance(image, mask=np.arange(300) < 150)
    inside, outside = result[50:250, :150], result[50:250, 150:]
    assert outside.std(axis=1).mean() == pytest.approx(inside.std(axis=1).mean(), rel=0.1)
    assert abs(inside[:, -3:].mean() - outside[:, :3].mean()) < 0.005


def test_a_mask_gives_the_same_in_bands(monkeypatch):
    stack = np.stack([RGB, RGB // 2])
    options = {"mask": ~HOLE[:170, :200], "channel_axis": -1}
    expected = histeq.enhance(stack, **options)
    monkeypatch.setattr("histeq.core.enhancement.enhance.BAND", 9000)
    assert_array_equal(histeq.enhance(stack, **options), expected)


def test_missing_data_stays_and_leaves_no_rim(rng):
    image = np.where(HOLE, np.nan, np.linspace(0, 9, 250) + rng.normal(0, 0.02, HOLE.shape))
    result = histeq.enhance(image)
    assert_array_equal(np.isnan(result), HOLE)
    assert np.nanmax(np.abs(result[100] - result[220:].mean(axis=0))) < 0.12
    as_bytes = histeq.enhance(image, dtype="u1")
    assert_array_equal(as_bytes == 0, HOLE)


def test_alpha_is_kept_and_hides_its_pixels():
    alpha = np.uint8(~HOLE[:170, :200]) * 200
    result = histeq.enhance(np.dstack([RGB, alpha]), channel_axis=-1)
    assert_array_equal(result[..., 3], alpha)
    masked = histeq.enhance(RGB, channel_axis=-1, mask=alpha > 0)
    assert_array_equal(result[alpha > 0, :3], masked[alpha > 0])


def test_a_stack_goes_plane_by_plane_through_one_curve():
    stack = np.stack([DEEP, DEEP // 2, DEEP])
    result = histeq.enhance(stack)
    assert result[1].mean() < result[0].mean() / 2
    assert_array_equal(result[0], result[2])
    assert_array_equal(result[1], histeq.Operation("enhance").fit(stack)(stack[1]))
    assert_array_equal(histeq.enhance(stack, axes="YX"), [histeq.enhance(own) for own in stack])


def test_channels_go_alone_or_through_one_curve():
    planes = np.moveaxis(RGB, -1, 0)
    each = histeq.enhance(planes, channel_axis=0, color="each")
    assert_array_equal(each, [histeq.enhance(plane) for plane in planes])
    shared = histeq.enhance(planes, channel_axis=0, color="shared")
    assert_array_equal(shared, histeq.enhance(planes))


def test_it_works_in_place_and_alike_on_any_number_of_threads(threads, rng):
    image = textured(rng, (700, 2300), "u2")
    threads(1)
    expected = histeq.enhance(image)
    for count in 2, 5:
        threads(count)
        assert_array_equal(histeq.enhance(image), expected)
    assert histeq.enhance(image, out=image) is image
    assert_array_equal(image, expected)


def test_the_backends_agree_across_their_boxes(monkeypatch):
    image, results = np.tile(RGB, (4, 11, 1))[:600], []
    for name in kernels.BACKENDS:
        monkeypatch.setattr(kernels, "_chosen", name)
        results.append(histeq.enhance(image, channel_axis=-1, dtype="f4"))
    for result in results[1:]:
        assert_array_equal(result, results[0])


@pytest.mark.debian
def test_the_kernels_own_memory_does_not_grow_with_height():
    program = """
import resource, numpy as np, histeq
image = np.empty((16000, 2000), np.uint8)
image[:] = np.arange(2000) % 200
out = image.copy()
histeq.set_num_threads(1)
histeq.enhance(image[:1000], out=out[:1000])
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
histeq.enhance(image, out=out)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
"""
    assert int(subprocess.check_output([sys.executable, "-c", program])) < 4000  # kB


def test_pythons_memory_beyond_the_result_does_not_grow_with_height(backend, threads):
    def extra(repeats):
        image = np.tile(GRAY, (repeats, 1))
        out = np.empty_like(image)
        tracemalloc.start()
        histeq.enhance(image, out=out)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    threads(1)
    short = extra(6)
    assert extra(30) < 1.2 * short


@pytest.mark.parametrize(
    ("image", "chunks", "options"),
    [
        (GRAY, (61, 77), {}),
        (DEEP, (10, 250), {"mask": ~HOLE, "dtype": "f4"}),
        (np.where(HOLE, np.nan, DEEP), (100, 53), {}),
        (RGB, (90, 67, 1), {"channel_axis": -1}),
        (RGB, (90, 67, 1), {"channel_axis": -1, "color": "shared"}),
        (np.stack([DEEP, DEEP // 2]), (1, 230, 250), {}),
        (np.stack([DEEP, DEEP // 2]), (2, 99, 99), {"axes": (1, 2)}),
        (DEEP[99], 70, {}),
        (DEEP, 64, {"detail": 0}),
    ],
)
def test_chunks_leave_no_seam(image, chunks, options):
    lazy = histeq.enhance(da.from_array(image, chunks), **options)
    assert isinstance(lazy, da.Array)
    assert_array_equal(lazy.compute(), histeq.enhance(image, **options))


@pytest.mark.parametrize("options", [{}, {"detail": 0}, {"strength": 0.6}])
def test_a_fit_to_one_image_gives_its_own_result_and_can_be_saved(options, tmp_path):
    fitted = histeq.Operation("enhance", **options).fit([DEEP])
    fitted.save(tmp_path / "look.json")
    for copy in (
        fitted,
        histeq.Operation.load(tmp_path / "look.json"),
        pickle.loads(pickle.dumps(fitted)),
    ):
        assert copy == fitted
        assert_array_equal(copy(DEEP), histeq.enhance(DEEP, **options))
        assert_array_equal(copy(da.from_array(DEEP, 90)).compute(), copy(DEEP))
        assert_array_equal(histeq.Stream(copy)(DEEP), copy(DEEP))


def test_a_fit_goes_by_its_mask_and_then_takes_any_image():
    fitted = histeq.Operation("enhance", mask=~HOLE).fit([DEEP])
    assert_array_equal(fitted(DEEP, mask=~HOLE), histeq.enhance(DEEP, mask=~HOLE))
    assert_array_equal(fitted(DEEP[:200])[:100], fitted(DEEP)[:100])
    assert len(repr(fitted)) < 200


def test_a_fit_to_a_set_keeps_the_difference_between_samples(rng):
    signal = fluorescence(rng, 900)[1]
    control, treated = (rng.poisson(15 + gain * signal).astype("u2") for gain in (1, 1.7))
    alike, spots = histeq.Operation("enhance").fit([control, treated]), signal > 100

    def ratio(enhance):
        return enhance(treated)[spots].mean() / enhance(control)[spots].mean()

    assert ratio(histeq.enhance) == pytest.approx(1, abs=0.07)
    assert ratio(alike) > 1.25


def test_a_fit_serves_each_channel_in_either_order():
    fitted = histeq.Operation("enhance", channel_axis=-1, color="each").fit([RGB])
    assert_array_equal(fitted(RGB), histeq.enhance(RGB, channel_axis=-1, color="each"))
    assert_array_equal(fitted(RGB[..., ::-1], channel_order="bgr")[..., ::-1], fitted(RGB))


@pytest.mark.parametrize("grain", [[[0.1]], [], [[-1] * 65], "none"])
def test_a_damaged_fit_is_refused(grain, tmp_path):
    histeq.Operation("enhance").fit([GRAY]).save(path := tmp_path / "look.json")
    document = json.loads(path.read_text())
    document["steps"][0]["grain"] = grain
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="grain"):
        histeq.Operation.load(path)


@pytest.mark.debian
def test_a_stream_is_steadier_than_its_frames_alone():
    frames = footage("vtest", most=60)
    stream = histeq.Stream("enhance")
    steady, alone = ([run(frame) for frame in frames] for run in (stream, histeq.enhance))
    assert_array_equal(steady[0], alone[0])
    background = np.ptp(frames, axis=0) < 8
    swings = [np.abs(np.diff(np.array(r)[:, background].mean(axis=1))) for r in (steady, alone)]
    assert swings[0].mean() < swings[1].mean() / 2
    assert swings[0].max() < 0.5


def test_a_stream_smooths_its_idea_of_the_noise_too(rng):
    clean, noisy = (DEEP + rng.normal(0, noise, DEEP.shape) for noise in (2, 12))
    free, locked = histeq.Stream("enhance"), histeq.Stream("enhance")
    free(clean), locked(clean)
    locked.locked = True
    held = locked(noisy)
    assert np.abs(free(noisy) - held).mean() < np.abs(histeq.enhance(noisy) - held).mean() / 4


def test_a_stream_follows_a_cut_and_can_be_locked_and_pickled():
    stream = histeq.Stream("enhance", detail=2, dtype="uint8")
    other = DEEP[::-1].T[:230, :230] // 3
    stream(DEEP[:, :230])
    assert_array_equal(stream(other), histeq.enhance(other, detail=2, dtype="uint8"))
    copy = pickle.loads(pickle.dumps(stream))
    assert_array_equal(copy(other + 3), stream(other + 3))
    stream.locked = True
    assert stream(other + 40).mean() > stream(other).mean() + 10


def test_the_adapters_give_the_same_pixels():
    assert_array_equal(
        exposure.enhance(GRAY, detail=2), histeq.enhance(GRAY, detail=2, dtype=float)
    )
    expected = histeq.enhance(RGB, channel_axis=-1, channel_order="bgr")
    for method in "enhance", histeq.Operation("enhance"):
        frame = RGB.copy()
        assert cv2.createEqualizer(method).apply(frame, frame) is frame
        assert_array_equal(frame, expected)


def test_mistakes_name_their_remedy():
    with pytest.raises(ValueError, match=r"call enhance\(image\)"):
        histeq.equalize(GRAY, "enhance")
    with pytest.raises(ValueError, match="detail"):
        histeq.enhance(GRAY, detail=-1)
    with pytest.raises(TypeError, match="Did you mean detail"):
        histeq.Stream("enhance", details=2)
    with pytest.raises(ValueError, match="adaptive"):
        histeq.Stream("enhance", adaptive=True)
    with pytest.warns(UserWarning, match="channel_axis"):
        histeq.enhance(RGB)
