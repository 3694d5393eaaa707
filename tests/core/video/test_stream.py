"""`Stream` holds its curve still within a scene, and follows a cut at once."""

import gc
import itertools
import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from skimage import data
from skimage.transform import resize

import histeq
from histeq import Stream, metrics
from tests.benchmarks.measure import peak_bytes
from tests.footage import footage
from tests.pictures import PHOTOGRAPHS, photograph

KINDS = [{}, {"method": "bbhe"}, {"adaptive": True}, {"reference": "gaussian"}]


def alone(frame, adaptive=False, **options):
    """What a stream with these options would give for a frame with no history."""
    if adaptive:
        return histeq.equalize_adaptive(frame, **options)
    return (histeq.match if "reference" in options else histeq.equalize)(frame, **options)


def cuts_in(frames):
    """The indices of the frames at which a stream begins a scene."""
    stream = Stream()
    return np.flatnonzero([(stream(frame), stream.cut)[1] for frame in frames]).tolist()


def distance(a, b):
    return np.abs(a - b.astype(float)).mean()


@pytest.fixture
def scene(cam):
    return cam[::4, ::4] // 2


def blinking(still, hot):
    """Forty frames, of which every second one has a hot corner."""
    lit = still.copy()
    lit[:60, :60] = hot
    return [still, lit] * 20


@pytest.mark.parametrize(
    "options", [*KINDS, {"method": "2dhe", "direction": "auto", "dtype": "f4"}]
)
def test_no_smoothing_equals_each_frame_alone(scene, options):
    stream = Stream(smoothing=0, **options)
    for frame in [*blinking(scene, 255)[:3], scene * 0, scene * 1.5, scene * 2.5]:
        assert_array_equal(stream(frame), alone(frame, **options), strict=True)


@pytest.mark.parametrize("options", KINDS)
@pytest.mark.parametrize(
    ("offset", "hot"), [(np.uint8(0), 255), (np.uint16(7900), 14000), (np.float32(290), 900)]
)
def test_a_blinking_object_leaves_the_background_still(scene, options, offset, hot):
    frames, options = blinking(scene + offset, hot), {"dtype": "u1", **options}
    jumps = metrics.flicker(frames, [alone(frame, **options) for frame in frames])
    stream = Stream(**options)
    assert metrics.flicker(frames, map(stream, frames)) < 0.1 * jumps
    stream.locked = True
    assert metrics.flicker(frames, map(stream, frames)) == 0


def test_a_shaking_camera_flickers_far_less(cam, rng):
    frames = [cam[y : y + 200, x : x + 200] for y, x in rng.integers(100, 112, (40, 2))]
    jumps = metrics.flicker(frames, map(alone, frames))
    assert metrics.flicker(frames, map(Stream(), frames)) < 0.5 * jumps


@pytest.mark.parametrize("options", KINDS)
def test_the_curve_keeps_up_with_a_pan_and_a_fade(cam, options):
    pan = [cam[100:300, x : x + 200] for x in range(0, 300, 5)]
    fade = [(cam[::3, ::3] * gain).astype("u1") for gain in np.linspace(1, 0.3, 50)]
    for frames in pan, fade:
        stream = Stream(**options)
        lags, cuts = zip(
            *((distance(stream(f), alone(f, **options)), stream.cut) for f in frames), strict=True
        )
        assert max(lags) < 10
        assert not any(cuts[1:])


@pytest.mark.parametrize("options", KINDS)
def test_a_cut_is_followed_at_once(scene, options):
    stream, other = Stream(**options), data.moon()[::4, ::4]
    for frame in blinking(scene, 255)[:6]:
        stream(frame)
    assert not stream.cut
    assert_array_equal(stream(other), alone(other, **options))
    assert stream.cut


@pytest.mark.parametrize("glitch", [lambda f: f * 0, lambda f: f * 0 + 255, lambda f: f + 120])
def test_a_flash_or_a_black_frame_leaves_no_trace(scene, glitch):
    frames, clean, disturbed = blinking(scene, 255), Stream(), Stream()
    for i, frame in enumerate(frames[:10]):
        if i == 5:
            disturbed(glitch(frame))
        assert_array_equal(disturbed(frame), clean(frame))
        assert disturbed.cut == clean.cut


def covers(rng, shape):
    """What a lens sees behind a cap, a blurred finger and a glare."""
    y, x = np.indices(shape) / shape[0]
    shades = 6 + 0 * x, 40 + 60 * np.exp(-((x - 0.3) ** 2) - (y - 0.6) ** 2), 235 + 9 * y
    return [lambda shade=shade: shade + rng.normal(0, 1.5, shape) for shade in shades]


@pytest.mark.parametrize("options", KINDS)
@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_a_covered_lens_is_no_cut_and_leaves_no_trace(cam, rng, options, dtype):
    frames = [frame.astype(dtype) for frame in blinking(cam[::4, ::4] // 2 + 60, 255)[:5]]
    for cover in covers(rng, (128, 128)):
        clean, disturbed = Stream(**options), Stream(**options)
        for frame in frames:
            clean(frame), disturbed(frame)
        for _ in range(6):
            disturbed(cover().clip(0).astype(dtype))
            assert not disturbed.cut
            assert disturbed.curve == clean.curve
            disturbed = pickle.loads(pickle.dumps(disturbed))
        assert_array_equal(disturbed(frames[0]), clean(frames[0]))
        assert not disturbed.cut


def test_a_hand_that_sweeps_over_the_lens_is_no_cut(cam, rng):
    scene, frames = cam[::4, ::4], []
    for reach in 0, 0, 40, 85, 128, 128, 128, 0, 0, 100, 128, 128, 80, 30, 0:
        frame = scene.copy()
        frame[:, :reach] = covers(rng, scene.shape)[1]()[:, :reach]
        frames.append(frame)
    assert cuts_in(frames) == [0]


def test_a_cover_that_stays_becomes_a_scene(cam, rng):
    cap = covers(rng, cam.shape)[0]
    frames = [cam] + [cap().clip(0).astype("u1") for _ in range(12)]
    assert cuts_in(frames) == [0, 9]


def test_after_a_brief_interruption_the_old_curve_returns(scene):
    frames, clean, disturbed = blinking(scene, 255)[:5], Stream(), Stream()
    for frame in frames:
        clean(frame), disturbed(frame)
    for _ in range(5):
        disturbed(data.moon()[::4, ::4])
    assert_array_equal(disturbed(scene), clean(scene))
    assert not disturbed.cut


def test_a_lunge_at_the_camera_is_no_cut():
    face = photograph("astronaut")
    halves = [110] * 3 + [96, 80, 64, 50, 40, 32, 40, 52, 68, 88, 110]
    frames = [resize(face[120 - n : 120 + n, 225 - n : 225 + n], (128, 128)) for n in halves]
    assert cuts_in(frames) == [0]


@pytest.mark.parametrize(("dimming", "least"), [(1, 110), (3, 108), (8, 108)])
def test_cuts_between_photographs_are_followed_even_into_the_dark(dimming, least):
    shots, followed = [resize(photograph(name), (128, 128), order=0) for name in PHOTOGRAPHS], 0
    for before, after in itertools.permutations(shots, 2):
        stream = Stream()
        stream(before), stream(before)
        followed += np.array_equal(stream(after // dimming), alone(after // dimming))
    assert followed >= least


@pytest.mark.debian
def test_cuts_are_found_in_dim_footage():
    cuts = cuts_in(footage("Megamind.avi", step=4) // 6)
    assert [cut for cut in cuts if cut > 1] == [98, 154, 200]


def test_the_curve_can_be_read_locked_and_reset(scene):
    stream, other = Stream("bbhe"), data.moon()[::4, ::4]
    assert stream.curve is None
    for frame in blinking(scene, 255)[:4]:
        assert_array_equal(stream(frame), stream.curve(frame))
    curve, stream.locked = stream.curve, True
    assert_array_equal(stream(other), curve(other))
    stream.reset()
    stream(other * 0)
    stream(other)
    assert_array_equal(stream(scene), histeq.fit(other, "bbhe")(scene))


def test_another_size_type_or_channel_count_starts_afresh(scene):
    stream = Stream(channel_axis=-1)
    rgb = np.dstack([scene] * 3)
    for frame in rgb, rgb[:99], rgb[:99].astype("u2"), rgb[:99, :, :1].astype("u2"):
        assert_array_equal(stream(frame), histeq.equalize(frame, channel_axis=-1))
        assert stream.cut


def test_a_region_of_interest_sets_the_curve(scene):
    mask = np.zeros(scene.shape, bool)
    mask[64:] = True
    stream = Stream(mask=mask)
    for frame in blinking(scene, 255)[:4]:
        assert_array_equal(stream(frame)[mask], histeq.equalize(scene[64:]).ravel())


@pytest.mark.parametrize("pixel_format", ["nv12", "i420"])
def test_only_the_y_plane_changes_in_limited_range(scene, rng, pixel_format):
    frame = np.vstack([scene + 16, rng.integers(0, 256, (64, 128), np.uint8)])
    expected = np.vstack(
        [histeq.equalize(frame[:128], in_range=(16, 235), out_range=(16, 235)), frame[128:]]
    )
    assert_array_equal(Stream(pixel_format=pixel_format)(frame), expected)
    assert Stream(pixel_format=pixel_format)(frame, out=frame) is frame
    assert_array_equal(frame, expected)


def test_options_change_while_it_runs_and_a_bad_one_changes_nothing(scene):
    stream = Stream("rmshe", recursion=3)
    stream(scene)
    with pytest.raises(ValueError, match="method"):
        stream.update(method="none")
    assert stream.options["recursion"] == 3
    stream.update(method="sqrt")
    assert_array_equal(stream(scene), histeq.equalize(scene, "sqrt"))


@pytest.mark.parametrize("options", KINDS)
def test_it_pickles_with_its_history(scene, options):
    stream, (still, lit) = Stream(**options), blinking(scene, 255)[:2]
    stream(still)
    assert_array_equal(pickle.loads(pickle.dumps(stream))(lit), stream(lit))


@pytest.mark.parametrize(
    "options",
    [
        {"method": "x"},
        {"smoothing": 2},
        {"knots": 3},
        {"tile_size": 9},
        {"pixel_format": "rgb"},
        {"color": "x"},
        {"reference": "uniform", "adaptive": True},
        {"reference": "gauss"},
        {"strength": 2, "reference": "uniform"},
        {"direction": "auto", "reference": "uniform"},
        {"in_range": (5, 5), "reference": "uniform"},
        {"std": -1, "reference": "gaussian"},
        {"knots": 3, "reference": [[1, 2]]},
    ],
)
def test_bad_options_are_refused_before_the_first_frame(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        Stream(**options)


def test_an_earlier_out_does_not_set_later_types(scene):
    stream = Stream()
    stream(scene, out=np.empty(scene.shape, "f4"))
    assert stream(scene).dtype == scene.dtype


def test_a_failed_read_is_named():
    with pytest.raises(TypeError, match=r"frame is None.*fail"):
        Stream()(None)


@pytest.mark.parametrize("shape", [(1080, 1920), (1080, 1920, 3)])
def test_with_out_nothing_of_a_frames_size_is_allocated(rng, shape, threads):
    threads(1)
    frame = rng.integers(0, 256, shape, np.uint8)
    stream, out = Stream("bbhe", channel_axis=-1 if len(shape) == 3 else None), np.empty_like(frame)
    assert peak_bytes(lambda: stream(frame, out=out)) < frame.nbytes / 8


def test_memory_stays_flat(rng):
    frames, stream, held = rng.integers(0, 256, (50, 8, 8), np.uint8), Stream(), []
    tracemalloc.start()
    for _ in range(6):
        for frame in frames:
            stream(frame)
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[1] < 8 * 4 * 50  # less than a pointer a frame
