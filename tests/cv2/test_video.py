"""Real clips through a real ``cv2.VideoCapture``."""

import pickle
import sys

import av
import cv2 as opencv
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from skimage import data

import histeq
from histeq import cv2, metrics
from tests.footage import footage


def write(folder, frames, pixel_format):
    """Write a lossless clip of BGR or deep gray frames, and return its path."""
    big_endian = pixel_format.endswith("be")  # which FFV1 cannot hold
    name, codec = ("clip.nut", "rawvideo") if big_endian else ("clip.mkv", "ffv1")
    with av.open(folder / name, "w") as container:
        height, width = frames[0].shape[:2]
        stream = container.add_stream(codec, 25, width=width, height=height, pix_fmt=pixel_format)
        for pixels in frames:
            if pixels.ndim == 3:
                frame = av.VideoFrame.from_ndarray(pixels, "bgr24")
            else:
                frame = av.VideoFrame(width, height, pixel_format)
                rows = np.frombuffer(frame.planes[0], ">u2" if big_endian else "<u2")
                rows.reshape(height, -1)[:, :width] = pixels
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return folder / name


@pytest.fixture
def movie(tmp_path):
    frames = [np.ascontiguousarray(data.chelsea()[50:146, x : x + 128]) for x in range(0, 24, 3)]
    return write(tmp_path, frames, "bgr0"), frames


@pytest.mark.debian
@pytest.mark.parametrize(
    ("name", "cuts"),
    [
        ("Megamind.avi", [1, 98, 154, 200]),
        ("Megamind_bugy.avi", [1, 98, 154, 200]),
        ("vtest.avi", []),
        ("tree.avi", []),
        ("cup.mp4", []),
        ("box.mp4", []),
        ("cockatoo.mp4", []),
    ],
)
def test_real_clips_flicker_less_lag_little_and_have_their_cuts_found(name, cuts):
    frames = footage(name)
    for method in "he", "bbhe":
        equalizer, alone = cv2.createEqualizer(method), [histeq.equalize(f, method) for f in frames]
        smoothed, found = zip(
            *((equalizer.apply(f), equalizer.isCut()) for f in frames), strict=True
        )
        ratio = metrics.flicker(frames, smoothed) / metrics.flicker(frames, alone)
        lag = np.mean([opencv.absdiff(a, b).mean() for a, b in zip(smoothed, alone, strict=True)])
        print(f"{name}, {method}: flicker {ratio:.2f}, distance {lag:.1f}")
        assert np.flatnonzero(found).tolist() == [0, *cuts]
        assert ratio <= 0.7
        assert lag <= 10


@pytest.mark.debian
def test_a_color_clip_with_fast_motion_flickers_less():
    frames, equalizer = footage("cockatoo.mp4", step=4, gray=False), cv2.createEqualizer()
    smoothed = metrics.flicker(frames, map(equalizer.apply, frames))
    assert smoothed <= 0.7 * metrics.flicker(frames, map(cv2.equalizeHist, frames))


def test_a_capture_gives_the_streams_frames_and_releases_its_file(movie):
    path, frames = movie
    stream = histeq.Stream("balanced", channel_axis=-1, channel_order="bgr")
    with cv2.EqualizedCapture(path, "balanced") as capture:
        assert capture.get(cv2.CAP_PROP_FRAME_WIDTH) == 128
        assert_array_equal(list(capture), [stream(frame) for frame in frames])
        assert capture.read() == (False, None)
    assert not capture.isOpened()
    assert not capture._capture.isOpened()


def test_an_open_capture_stays_the_callers(movie):
    own = opencv.VideoCapture(str(movie[0]))
    with cv2.EqualizedCapture(own) as capture:
        assert capture.read()[0]
    assert_array_equal(own.read()[1], movie[1][1])


def test_a_capture_grabs_seeks_changes_method_and_pickles(movie):
    path, frames = movie
    capture, dst = cv2.EqualizedCapture(path), np.empty_like(frames[0])
    assert capture.grab()
    assert capture.retrieve(dst)[1] is dst
    capture.setMethod("rmshe", recursion=3)
    assert_array_equal(capture.read()[1], cv2.equalizeHist(frames[1], method="rmshe", recursion=3))
    assert capture.set(cv2.CAP_PROP_POS_FRAMES, 5)
    assert_array_equal(capture.read()[1], cv2.equalizeHist(frames[5], method="rmshe", recursion=3))
    assert_array_equal(pickle.loads(pickle.dumps(capture)).read()[1], capture.read()[1])


def test_16_bit_sources_stay_16_bit(tmp_path, rng):
    frames = list(rng.integers(7900, 8300, (3, 49, 65), np.uint16))
    path = write(tmp_path, frames, "gray16le")
    assert_array_equal(
        next(iter(cv2.EqualizedCapture(path))), histeq.equalize(frames[0]), strict=True
    )
    assert_array_equal(
        cv2.EqualizedCapture(path, dtype="uint8").read()[1],
        histeq.equalize(frames[0], dtype="u1"),
        strict=True,
    )


@pytest.mark.parametrize(
    "pixel_format", ["gray9le", "gray10le", "gray12le", "gray12be", "gray16be"]
)
def test_all_deep_gray_keeps_its_depth(tmp_path, rng, pixel_format):
    frames = list(rng.integers(100, 500, (6, 49, 65), np.uint16))
    expected = [histeq.equalize(frame) for frame in frames]
    with cv2.EqualizedCapture(write(tmp_path, frames, pixel_format), smoothing=0) as capture:
        assert_array_equal(list(capture), expected, strict=True)
        for index in 2, 4:
            capture.set(cv2.CAP_PROP_POS_FRAMES, index)
            assert_array_equal(capture.read()[1], expected[index])
        assert_array_equal(pickle.loads(pickle.dumps(capture)).read()[1], expected[5])


def test_deep_gray_without_pyav_is_the_picture_in_8_bits(tmp_path, cam, monkeypatch):
    path = write(tmp_path, [cam * np.uint16(4)], "gray10le")
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.warns(UserWarning, match="8 bits.*PyAV"):
        frame = cv2.EqualizedCapture(path).read()[1]
    assert np.abs(frame[..., 1] - histeq.equalize(cam).astype(int)).mean() < 2


def test_a_source_that_cannot_be_opened_is_named(tmp_path):
    with pytest.raises(OSError, match=r"gone\.mp4") as caught:
        cv2.EqualizedCapture(tmp_path / "gone.mp4")
    assert isinstance(caught.value, cv2.error)


def test_an_equalizer_takes_gray_bgr_and_bgra_in_turn(cam):
    equalizer, bgr = cv2.createEqualizer("bbhe"), data.chelsea()
    for frame in cam, bgr, np.dstack([bgr, bgr[..., 0]]), cam[..., None]:
        assert_array_equal(equalizer.apply(frame), cv2.equalizeHist(frame, method="bbhe"))
    with pytest.raises(cv2.error, match=r"frame is None.*fail"):
        equalizer.apply(None)


def test_an_equalizers_curve_can_be_locked(cam):
    equalizer = cv2.createEqualizer(smoothing=0.5)
    equalizer.apply(cam)
    equalizer.setLocked(True)
    equalizer.setSmoothing(0.9)
    assert (equalizer.getLocked(), equalizer.getSmoothing()) == (True, 0.9)
    assert_array_equal(equalizer.apply(data.moon()), opencv.LUT(data.moon(), histeq.fit(cam).table))
    assert equalizer.getCurve() == histeq.fit(cam, channel_order="bgr")


def test_numbered_deep_pictures_keep_their_depth(tmp_path, rng):
    frames = rng.integers(7900, 8300, (3, 48, 64), np.uint16)
    for number, frame in enumerate(frames):
        cv2.imwrite(tmp_path / f"{number:04}.png", frame)
    found = list(cv2.EqualizedCapture(tmp_path / "%04d.png", smoothing=0))
    assert_array_equal(found, [histeq.equalize(frame) for frame in frames], strict=True)


def test_an_open_capture_that_cuts_the_depth_gets_a_remedy_that_works(tmp_path, rng):
    frames = list(rng.integers(7900, 8300, (3, 48, 64), np.uint16))
    capture = cv2.VideoCapture(write(tmp_path, frames, "gray16le"))
    with pytest.warns(UserWarning, match="8 bits.*CAP_PROP_CONVERT_RGB to 0"):
        cv2.EqualizedCapture(capture)
    capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)
    assert_array_equal(cv2.EqualizedCapture(capture).read()[1], histeq.equalize(frames[0]))


@pytest.mark.parametrize("pixel_format", ["gray12le", "gray16le"])
@pytest.mark.parametrize("degrees", [90, 180, -90])
def test_deep_gray_is_turned_as_opencv_turns_it(tmp_path, cam, pixel_format, degrees):
    with av.open(path := tmp_path / "clip.mkv", "w") as container:
        stream = container.add_stream("ffv1", 25, width=64, height=48, pix_fmt=pixel_format)
        stream.set_display_rotation(degrees)
        frame = av.VideoFrame.from_ndarray(cam[::8, ::8][:48] * np.uint16(257), "gray16le")
        container.mux([*stream.encode(frame.reformat(format=pixel_format)), *stream.encode()])
    theirs = cv2.VideoCapture(path).read()[1][..., 0]
    ours = cv2.EqualizedCapture(path, strength=0, in_range="image").read()[1]
    assert ours.shape == theirs.shape
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.999
