"""Streams and equalizers take any operation that works on a frame."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import histeq
from histeq import Operation, Stream, cv2
from tests.core.operations.examples import EXAMPLES, GRAY, RGB, WARM, example
from tests.footage import flickering, footage


@pytest.fixture(scope="module")
def clip():
    return flickering(footage("vtest.avi", step=8, gray=False, most=16), np.random.default_rng(0))


@pytest.mark.parametrize("key", [key for key in EXAMPLES if key != "flicker"])
def test_without_smoothing_each_frame_gets_the_operations_result(key):
    operation, image, expected = example(key)
    stream = Stream(operation, smoothing=0)
    stream(np.flip(image, 1))
    found = stream(image)
    assert found.dtype == expected.dtype
    # A stream draws the lines between landmarks over a narrower range, which may round otherwise.
    assert np.abs(found.astype(float) - expected).max() <= (key == "histogram")


@pytest.mark.parametrize(
    ("operation", "arguments"),
    [
        (Operation("equalize", method="quiet"), {"method": "quiet"}),
        (Operation("equalize_adaptive", clip_limit=2), {"adaptive": True, "clip_limit": 2}),
        (Operation("match", reference=WARM, blend=0.5), {"reference": WARM, "blend": 0.5}),
    ],
)
def test_it_smooths_as_the_same_arguments_do(clip, operation, arguments):
    ours, named = Stream(operation, channel_axis=-1), Stream(**arguments, channel_axis=-1)
    for frame in clip:
        assert_array_equal(ours(frame), named(frame))
    assert not np.array_equal(ours(clip[3]), operation(clip[3], channel_axis=-1))


def test_a_chain_is_a_stream_for_each_step_and_goes_on_after_a_pickle(clip):
    steps = [
        Operation("transfer_color", reference=WARM),
        Operation("equalize_sliding", window=15),
        Operation("equalize_adaptive"),
    ]
    chain = Stream(steps[0].then(steps[1]).then(steps[2]), channel_axis=-1)
    first, second, third = (Stream(step, channel_axis=-1) for step in steps)
    for index, frame in enumerate(clip[:8]):
        chain = pickle.loads(pickle.dumps(chain)) if index == 4 else chain
        assert_array_equal(chain(frame), third(second(first(frame))))
        assert (chain.cut, chain.curve) == (first.cut, None)


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(16), np.float32(1 / 255)])
def test_a_color_map_holds_still_within_a_scene_and_follows_a_cut(clip, scale):
    operation = Operation("transfer_color", reference=WARM, method="linear")
    stream, frame = Stream(operation), clip[0] * scale
    covered = frame.copy()
    covered[:20] = frame[-1, -1]  # something comes into view
    before = stream(frame)[20:].astype(int)
    jumps = [np.abs(f(covered)[20:] - before).mean() for f in (stream, operation)]
    assert jumps[0] < jumps[1] / 10
    other = np.resize(RGB // 2, frame.shape) * scale
    assert_array_equal(stream(other), operation(other))
    assert stream.cut


def test_a_stream_without_curves_still_finds_the_cuts(cam):
    stream, scenes = Stream(Operation("equalize_sliding", window=9)), [GRAY, cam[::-8, ::6]]
    frames = [scenes[0], scenes[0] + 1, scenes[1], scenes[1]]
    assert [(stream(frame), stream.cut)[1] for frame in frames] == [True, False, True, False]


def test_a_stream_keeps_an_operations_own_order_through_a_pickle():
    operation = Operation("equalize", channel_axis=-1, channel_order="bgr")
    stream = pickle.loads(pickle.dumps(Stream(operation)))
    stream.update(smoothing=0.5)
    assert_array_equal(stream(RGB), operation(RGB))


def test_the_y_plane_has_the_limited_range():
    buffer = np.vstack([GRAY, GRAY[:32]])
    found = Stream(Operation("equalize_sliding", window=9), pixel_format="nv12")(buffer)
    expected = histeq.equalize_sliding(GRAY, 9, in_range=(16, 235), out_range=(16, 235))
    assert_array_equal(found, np.vstack([expected, GRAY[:32]]))


def test_an_equalizer_takes_gray_and_bgr():
    look = Operation("equalize", method="quiet").then("equalize_sliding", window=9, dtype="f4")
    equalizer = cv2.createEqualizer(look)
    assert_array_equal(equalizer.apply(GRAY), look(GRAY), strict=True)
    assert_array_equal(equalizer.apply(RGB), look(RGB, channel_axis=-1, channel_order="bgr"))
    assert equalizer.getMethod() == look
    equalizer.setMethod(alike := Operation("equalize").fit([GRAY, GRAY // 2]))
    assert_array_equal(equalizer.apply(GRAY), alike(GRAY))
    assert_array_equal(equalizer.getCurve()(GRAY), alike(GRAY))
    equalizer.setMethod("bbhe")
    assert_array_equal(equalizer.apply(GRAY), histeq.equalize(GRAY, "bbhe"))


def test_what_cannot_stream_is_refused():
    with pytest.raises(ValueError, match="deflicker needs the whole clip"):
        Stream(Operation("equalize").then("deflicker"))
    with pytest.raises(TypeError, match="strength cannot be added to an Operation"):
        Stream(Operation("equalize"), strength=0.5)


def test_a_gray_frame_switches_an_operations_channel_axis_off():
    equalizer = cv2.createEqualizer(Operation("equalize", channel_axis=-1, color="each"))
    for frame, axis in (GRAY, None), (RGB, -1), (GRAY, None):
        expected = histeq.equalize(frame, channel_axis=axis, color="each")
        assert_array_equal(equalizer.apply(frame), expected)
        assert_array_equal(pickle.loads(pickle.dumps(equalizer)).apply(frame), expected)
    fitted = Operation("equalize").fit(RGB, channel_axis=-1)
    assert_array_equal(cv2.createEqualizer(fitted).apply(GRAY), fitted(GRAY, channel_axis=None))


def test_a_stream_that_starts_afresh_measures_its_reference_again():
    class Counting(Stream):
        resets = 0

        def reset(self):
            self.resets += 1
            super().reset()

    stream = Counting(reference=(reference := GRAY.copy()))
    stream(GRAY)
    reference //= 4
    assert_array_equal(stream(GRAY[:40]), histeq.match(GRAY[:40], reference))
    assert stream.resets == 3
    assert {type(value) for value in Stream().options.values()} <= {str, float, bool, type(None)}
