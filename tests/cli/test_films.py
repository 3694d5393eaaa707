"""Deep video made ordinary, and films of stacks and of frames."""

from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageSequence
from skimage import data

import histeq
from tests.cli import clips
from tests.cli.readers import distance, textbook


@pytest.fixture
def scenes(cam):
    """Five frames of a pan, in a thermal camera's counts."""
    return np.stack([cam[100:196:2, 4 * i : 4 * i + 256 : 4] + np.uint16(7900) for i in range(5)])


def played(path):
    """The frames in RGB, as OpenCV plays them."""
    capture, frames = cv2.VideoCapture(path), []
    while (found := capture.read())[0]:
        frames.append(found[1][..., ::-1])
    return np.array(frames)


def form(path):
    with av.open(path) as file:
        stream = file.streams.video[0]
        return stream.codec_context.name, stream.codec_context.pix_fmt, stream.average_rate


def write_deep(frames, codec, pixel_format):
    with av.open("in.mkv", "w") as file:
        quiet = {"x265-params": "log-level=none:lossless=1"} if codec == "libx265" else {}
        video = file.add_stream(codec, 25, quiet, pix_fmt=pixel_format)
        video.codec_context.height, video.codec_context.width = frames.shape[1:3]
        for pixels in frames:
            frame = av.VideoFrame.from_ndarray(pixels, "rgb24" if pixels.ndim == 3 else "gray16le")
            file.mux(video.encode(frame.reformat(format=pixel_format)))
        file.mux(video.encode())


@pytest.mark.parametrize("flags", ["--smoothing 0", "--one-curve"])
def test_thermal_video_becomes_an_ordinary_mp4(cli, scenes, flags):
    write_deep(scenes, "ffv1", "gray16le")
    cli(f"equalize in.mkv out.mp4 --dtype uint8 --crf 1 {flags}")
    expected = histeq.equalize(scenes, dtype="uint8", axes=None if "one" in flags else (1, 2))
    assert form("out.mp4") == ("h264", "yuv420p", 25)
    assert distance(played("out.mp4")[..., 1], expected) < 1.5


@pytest.mark.parametrize(("codec", "name"), [("libx265", "yuv420p10le"), ("ffv1", "yuv444p12le")])
@pytest.mark.parametrize("command", ["equalize", "enhance"])
def test_deep_color_looks_in_8_bits_as_it_does_in_its_own(cli, codec, name, command):
    write_deep(np.stack([data.chelsea()[100:164, 200:280] // 2] * 3), codec, name)
    cli(f"{command} in.mkv deep.mkv --codec ffv1")
    cli(f"{command} in.mkv out.mp4 --dtype uint8 --crf 1")
    assert form("out.mp4")[:2] == ("h264", "yuv420p")
    assert distance(played("out.mp4"), played("deep.mkv")) < 2.5
    assert "becomes uint8" in cli.refuses(f"{command} in.mkv other.mp4 --dtype float32")


@pytest.mark.parametrize("count", [1, 2, 5])
def test_hevc_stays_hevc_however_short(cli, count):
    write_deep(np.stack([data.chelsea()[:64, :64]] * 3), "libx265", "yuv420p10le")
    clips.write("short.mkv", "ffv1", "yuv420p10le", (64, 64), count=count)
    cli("equalize in.mkv out.mp4")
    cli("equalize short.mkv short.mp4 --codec libx265")
    assert form("out.mp4")[:2] == ("hevc", "yuv420p10le")
    assert_allclose(clips.read("short.mp4").times, clips.read("short.mkv").times, atol=1e-3)


def test_a_stack_becomes_a_film(cli, scenes):
    tifffile.imwrite("in.tif", scenes, imagej=True, metadata={"axes": "TYX"})
    cli("equalize in.tif out.mp4 --fps 29.97 --dtype uint8 --crf 1")
    assert form("out.mp4") == ("h264", "yuv420p", Fraction(2997, 100))
    assert distance(played("out.mp4")[..., 0], histeq.equalize(scenes, dtype="uint8")) < 1.5
    cli("equalize in.tif out.mkv")
    assert_array_equal([clips.plane(f) for f in clips.read("out.mkv").frames], textbook(scenes))
    cli("equalize in.tif scaled.mp4", note="scaled to uint8")


def test_channels_play_in_their_colors(cli, scenes):
    both = np.stack([scenes, np.zeros_like(scenes)], 1)
    tifffile.imwrite("in.tif", both, imagej=True, metadata={"axes": "TCYX", "mode": "composite"})
    cli("equalize in.tif out.mp4 --dtype uint8 --crf 1")
    red, green, blue = played("out.mp4").mean(axis=(0, 1, 2))
    assert (abs(red - 128) < 8, green < 8, blue < 8) == (True, True, True)


def test_frames_go_by_their_numbers_and_through_a_stream(cli, scenes):
    Path("frames").mkdir()
    for number, frame in zip([1, 2, 10, 11, 100], scenes, strict=True):
        cv2.imwrite(f"frames/{number}.png", frame)
    cli("equalize frames frames/out.mkv --fps 7")
    cli("equalize frames frames/out.mkv --fps 7 --overwrite")
    stream, clip = histeq.Stream(), clips.read("frames/out.mkv")
    assert_array_equal([clips.plane(f) for f in clip.frames], [stream(frame) for frame in scenes])
    assert_allclose(clip.times, np.arange(5) / 7, atol=1e-3)
    cli("deflicker frames steady.mkv", note="out.mkv")
    found = [clips.plane(frame) for frame in clips.read("steady.mkv").frames]
    assert_array_equal(found, histeq.deflicker(scenes))
    Path("frames/out.mkv").unlink()
    cv2.imwrite("frames/5.png", scenes[0, 2:])
    assert "5.png: It is uint16 of shape (46, 64)" in cli.refuses("equalize frames other.mkv")


def durations(path):
    with Image.open(path) as file:
        return [frame.info["duration"] for frame in ImageSequence.Iterator(file)]


def test_an_animation_keeps_its_frames_and_its_length(cli, scenes):
    still, *frames = (Image.fromarray((frame - 7900).astype("u1")) for frame in scenes)
    still.save("in.png", save_all=True, append_images=frames, default_image=True, duration=17)
    cli("equalize in.png out.png")
    assert_allclose(durations("out.png"), [17] * 4)
    cli("equalize in.png out.gif", note="Browsers slow down")
    assert durations("out.gif") == [20, 10, 20, 20]
    cli("equalize in.png out.mkv")
    assert_allclose(clips.read("out.mkv").times, [0, 0.017, 0.034, 0.051])
    tifffile.imwrite("in.tif", scenes)
    cli("equalize in.tif stack.gif --fps 5 --dtype uint8")
    assert durations("stack.gif") == [200] * 5


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("gray.png out.mp4", "a single image"),
        ("gray.png out.jpg --fps 3", "--fps is for a stack"),
        ("in.mkv out.mp4 --fps 3", "--fps is for a stack"),
        ("in.tif out.mp4", "cannot hold its axes TZYX"),
        ("in.mkv in.mkv in.mkv --overwrite", "the last name must be a folder's"),
    ],
)
def test_what_makes_no_film_is_refused(cli, gray, line, told):
    clips.write("in.mkv", "ffv1", count=2)
    tifffile.imwrite("in.tif", np.zeros((2, 5, 8, 8), "u1"), metadata={"axes": "TZYX"})
    assert told in cli.refuses(f"equalize {line}")
