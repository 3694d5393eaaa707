"""Equalizing and matching a video's frames, in each codec and container."""

from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import histeq
from tests.cli import clips
from tests.cli.readers import distance, textbook
from tests.oracles import hist_local

UNEVEN = [0, 33, 67, 200, 210, 250, 700, 733, 900]  # frame times, in ms
FULL_RANGE = 2  # FFmpeg's code


@pytest.mark.parametrize(
    ("name", "codec", "pix_fmt", "size", "extras"),
    [
        ("a.mp4", "libx264", "yuv420p", (64, 48), {"sound": "aac"}),
        pytest.param("12:30.mp4", "libx264", "yuv420p", (64, 48), {}, marks=pytest.mark.posix),
        ("a.MOV", "libx264", "yuv420p", (64, 48), {"rotation": 90, "sound": "pcm_s16le"}),
        ("a.mkv", "libx264", "yuv420p", (64, 48), {"rotation": -90, "times": UNEVEN}),
        ("a.mp4", "libx264", "yuv420p", (64, 48), {"times": UNEVEN}),
        ("a.mp4", "libx264", "yuvj420p", (64, 48), {"color_range": FULL_RANGE}),
        ("a.mp4", "libx265", "yuv420p10le", (64, 48), {"color_range": 1}),
        ("a.mp4", "mpeg4", "yuv420p", (65, 49), {}),
        (
            "a.webm",
            "libvpx-vp9",
            "yuv420p",
            (65, 49),
            {"sound": "libopus", "color_range": FULL_RANGE},
        ),
        ("a.mov", "prores_ks", "yuv422p10le", (64, 48), {}),
        ("a.mkv", "ffv1", "gray16le", (65, 49), {"sound": "flac"}),
        ("a.mkv", "ffv1", "bgr0", (65, 49), {}),
        ("a.avi", "mpeg4", "yuv420p", (64, 48), {"sound": "libmp3lame"}),
        ("a.avi", "mjpeg", "yuvj422p", (64, 48), {"color_range": FULL_RANGE}),
        ("a.mov", "png", "rgba64be", (65, 49), {}),
        ("a.ts", "libx264", "yuv420p", (64, 48), {"sound": "aac"}),
    ],
    ids=str,
)
def test_all_but_the_contrast_is_kept(cli, name, codec, pix_fmt, size, extras):
    source, result = Path(name).absolute(), Path(f"out {name}")
    clips.write(source, codec, pix_fmt, size, **extras)
    cli(["equalize", name, str(result)])
    before, after = clips.read(source), clips.read(result.absolute())
    assert after.form == before.form
    assert (after.color_ranges[0] == FULL_RANGE) == (before.color_ranges[0] == FULL_RANGE)
    assert_allclose(after.times, before.times, atol=1e-4)
    assert after.seconds == pytest.approx(before.seconds, abs=0.002) or "times" in extras
    assert after.sound == before.sound
    spreads = [clip.frames[-1].to_ndarray(format="gray").std() for clip in (before, after)]
    assert spreads[1] > 3 * spreads[0]


@pytest.mark.parametrize(
    ("pix_fmt", "color_range", "black", "white"),
    [
        ("yuv420p", 0, 16, 235),
        ("yuv420p", FULL_RANGE, 0, 255),
        ("yuv422p10le", 1, 64, 940),
        ("gray", 0, 0, 255),
        ("gray16le", 0, 0, 65535),
    ],
)
def test_luma_fills_its_range_and_chroma_is_untouched(cli, pix_fmt, color_range, black, white):
    clips.write("in.mkv", "ffv1", pix_fmt, color_range=color_range)
    cli("equalize in.mkv out.mkv")
    before, after = (clips.read(name).frames[-1] for name in ("in.mkv", "out.mkv"))
    luma = clips.plane(before)
    expected = black + textbook(luma.astype(np.uint16)) / 65535 * (white - black)
    assert_allclose(clips.plane(after), expected, atol=0.51)
    for index in range(1, len(before.planes)):
        assert_array_equal(clips.plane(after, index), clips.plane(before, index))


@pytest.mark.parametrize("flags", ["", "--one-curve", "--one-curve --detail 0"])
def test_enhance_gives_a_dark_clip_its_colors(cli, flags):
    dark = np.ascontiguousarray(data.coffee()[::2, ::2] // 4)
    with av.open("in.mkv", "w") as file:
        stream = file.add_stream("ffv1", 25, width=300, height=200, pix_fmt="yuv444p")
        for _ in range(3):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(dark, "rgb24")))
        file.mux(stream.encode())
    cli(f"enhance in.mkv out.mkv {flags}")
    expected = histeq.enhance(dark, channel_axis=-1, detail=int("--detail" not in flags))
    result = clips.read("out.mkv").frames[-1].to_ndarray(format="rgb24")
    assert np.abs(result - expected.astype(int)).mean() < 6


@pytest.mark.parametrize(
    ("codec", "pix_fmt"), [("rawvideo", "yuyv422"), ("png", "gray16be"), ("png", "rgb24")]
)
def test_packed_pixels_come_through_unharmed(cli, codec, pix_fmt):
    clips.write("in.mov", codec, pix_fmt)
    cli("equalize in.mov out.mkv --strength 0 --in-range dtype --out-range dtype")
    before, after = (clips.read(name).frames[0] for name in ("in.mov", "out.mkv"))
    assert_array_equal(after.to_ndarray(format=pix_fmt), before.to_ndarray())


@pytest.mark.parametrize(
    ("pix_fmt", "output"),
    [
        ("bgr0", "out.mp4"),
        ("gray", "out.webm"),
        ("yuv420p", "out.mov --codec mjpeg"),
        ("yuv420p", "out.mov --codec png"),
    ],
)
def test_another_pixel_format_looks_the_same(cli, pix_fmt, output):
    clips.write("in.mkv", "ffv1", pix_fmt)
    cli("equalize in.mkv same.mkv")
    assert cli.run(f"equalize in.mkv {output}").exit_code == 0
    same, other = (clips.read(name).frames[0] for name in ("same.mkv", output.split()[0]))
    shown = [
        frame.to_ndarray(format="rgb24", src_color_range=frame.color_range)
        for frame in (same, other)
    ]
    assert shown[1].std() == pytest.approx(shown[0].std(), rel=0.04)


@pytest.mark.debian
def test_a_real_clip_keeps_its_frames_and_its_sound(cli):
    source = f"{clips.EXAMPLES}/Megamind.avi"
    cli(f"equalize {source} out.avi --method bbhe")
    before, after = clips.read(source), clips.read("out.avi")
    assert after.sound == before.sound
    assert_allclose(after.times, sorted(before.times), atol=1e-3)
    capture = cv2.VideoCapture("out.avi")
    assert sum(iter(capture.grab, False)) == capture.get(cv2.CAP_PROP_FRAME_COUNT) == 270
    capture.release()


def test_sound_that_the_container_cannot_hold_is_encoded_again(cli):
    clips.write("in.mp4", sound="aac")
    cli("equalize in.mp4 out.webm", note="its aac sound, so that became libopus")
    assert len(clips.read("out.webm").sound) >= 20


def test_what_a_container_cannot_hold_is_told(cli):
    clips.write("in.mp4", times=UNEVEN, rotation=90)
    cli("equalize in.mp4 out.avi", note="lacks its rotation")
    assert len(clips.read("out.avi").frames) == len(UNEVEN)
    clips.write("in.mkv", "ffv1", "gray16le")
    cli("equalize in.mkv out.mp4 --codec libx264 --crf 10", note="10le for libx264")


def test_one_curve_serves_a_whole_video_and_can_be_saved(cli, gray):
    frames = np.stack([gray, gray // 2, gray + 90])
    clips.write_frames("in.mkv", frames, "gray")
    assert "--one-curve" in cli.refuses("equalize in.mkv a.mkv --save-curve curve.json")
    cli("equalize in.mkv a.mkv --one-curve --save-curve curve.json")
    cli("equalize in.mkv b.mkv --curve curve.json")
    for name in ("a.mkv", "b.mkv"):
        assert_array_equal(list(map(clips.plane, clips.read(name).frames)), textbook(frames))


def test_without_smoothing_each_frame_gets_its_own_curve(cli, gray):
    frames = np.stack([gray, gray + 1, gray + 2])  # too alike for a cut
    clips.write_frames("in.mkv", frames, "gray")
    cli("equalize in.mkv out.mkv --smoothing 0")
    found = list(map(clips.plane, clips.read("out.mkv").frames))
    assert_array_equal(found, list(map(textbook, frames)))


@pytest.mark.parametrize("options", ["", "--exact"])
def test_a_video_takes_on_a_photograph_in_its_own_range(cli, rgb, options):
    clips.write("in.mkv", "ffv1", "yuv420p10le")
    cli(f"match in.mkv rgb.png out.mkv {options}")
    luma = clips.plane(clips.read("out.mkv").frames[-1])
    assert distance((luma.mean() - 64) / 876 * 255, (rgb @ [0.299, 0.587, 0.114]).mean()) < 2


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.mp4", {}), ("a.mp4", {"movflags": "faststart"}), ("a.mkv", {}), ("a.avi", {})],
)
def test_a_truncated_video_is_refused(cli, name, options):
    clips.write(name, "mpeg4", count=60, options=options)
    whole = Path(name).read_bytes()
    Path(name).write_bytes(whole[: len(whole) * 3 // 4])
    assert f"{name}: It is truncated" in cli.refuses(f"equalize {name} out.mkv")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("equalize in.mp4 out.png", "use one of .mp4"),
        ("equalize in.mp4 out.mp4 --codec nope", "no video encoder"),
        ("equalize in.mp4 out.webm --codec libx264", "cannot write 64x48"),
        ("equalize in.mp4 out.mp4 --dtype uint16", "keeps its depth"),
        ("equalize in.mp4 out.mp4 --max-pixels 1000", "claims 3,072 pixels"),
        ("compare in.mp4", "one image"),
    ],
)
def test_what_a_video_cannot_do_is_refused(cli, line, cause):
    clips.write("in.mp4")
    assert cause in cli.refuses(line)


def test_a_sliding_window_takes_each_frame_alone(cli, gray):
    frames = np.stack([gray, gray[::-1]])
    clips.write_frames("in.mkv", frames, "gray")
    cli("equalize in.mkv out.mkv --window 31 --clip-limit 0")
    for old, new in zip(frames, clips.read("out.mkv").frames, strict=True):
        assert distance(clips.plane(new), hist_local(old, (31, 31), 0)) <= 1
