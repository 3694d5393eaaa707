"""The commands that make a set of images agree: match to a midway, deflicker, transfer-color."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from skimage import data

import histeq
from tests.benchmarks.measure import peak_bytes
from tests.cli import clips
from tests.cli.readers import distance, pixels
from tests.footage import flickering, footage
from tests.oracles import sliced_distance

CUP = data.coffee()[::4, ::4]


def save_frames(frames):
    """Save the frames as frames/t0.png, frames/t1.png and so on."""
    Path("frames").mkdir()
    for i, frame in enumerate(frames):
        Image.fromarray(frame).save(f"frames/t{i}.png")


@pytest.fixture
def frames(cli, cam, rng):
    return flickering(np.repeat(cam[None, ::8, ::8] // 5 * 4, 24, 0), rng)


@pytest.fixture(scope="module")
def film():
    return footage("Megamind.avi", step=6, gray=False)[20:190, ..., ::-1].copy()


def test_a_folder_is_matched_to_its_midway(cli, frames):
    save_frames(frames[:4])
    cli("match frames midway out --save-midway midway.json")
    midway = histeq.midway(frames[:4])
    assert histeq.Histogram.load("midway.json") == midway
    for i in range(4):
        assert_array_equal(pixels(f"out/t{i}.png"), histeq.match(frames[i], midway))


def test_the_saved_midway_never_takes_the_place_of_an_image(cli, frames):
    save_frames(frames[:2])
    assert "named twice" in cli.refuses(
        "match frames midway out --save-midway frames/t0.png --overwrite"
    )


def test_a_file_named_midway_is_the_reference(cli, frames, cam):
    save_frames(frames[:2])
    histeq.histogram(cam).save("midway")
    cli("match frames midway out")
    assert_array_equal(pixels("out/t1.png"), histeq.match(frames[1], cam))


def test_one_image_is_its_own_midway(cli, gray):
    cli("match gray.png midway same.png", note="its own midway")
    assert_array_equal(pixels("same.png"), gray)


def test_an_image_of_another_type_stays_out_of_the_midway(cli, frames):
    save_frames([frames[0], frames[1].astype("u2"), frames[2]])
    result = cli.run("match frames midway out --save-midway m.json")
    assert result.exit_code == 1
    assert "t1.png: An image of uint16" in result.stderr
    expected = histeq.midway([frames[0], frames[2]]).counts
    assert_array_equal(histeq.Histogram.load("m.json").counts, expected)


@pytest.mark.parametrize(
    ("flags", "landmarks"), [("--landmarks", True), ("--quantiles .1,.9", (0.1, 0.9))]
)
def test_landmarks_match_as_in_the_library(cli, gray, cam, flags, landmarks):
    Image.fromarray(cam).save("model.png")
    cli(f"match gray.png model.png out.png {flags} --save-curve curve.json")
    assert_array_equal(pixels("out.png"), histeq.match(gray, cam, landmarks=landmarks))


def test_a_folder_of_frames_goes_in_natural_order(cli, frames):
    save_frames(frames)
    cli("deflicker frames out --sigma 2")
    assert_array_equal(
        [pixels(f"out/t{i}.png") for i in range(24)], histeq.deflicker(frames, sigma=2)
    )


def test_one_bad_frame_stops_a_folder_before_any_is_written(cli, frames):
    save_frames([*frames[:3], frames[3].astype("u2")])
    assert "t3.png: An image of uint16" in cli.refuses("deflicker frames out")
    Path("frames/t3.png").write_bytes(b"\x89PNG")
    assert "t3.png" in cli.refuses("deflicker frames out")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compression": "zlib"},
        {"tile": (32, 32), "byteorder": ">"},
        {"imagej": True, "truncate": True, "byteorder": ">", "metadata": {"axes": "TYX"}},
        {"ome": True, "metadata": {"axes": "TYX"}},
    ],
)
def test_a_tiff_stack_is_deflickered_however_it_is_stored(cli, frames, options):
    deep = frames * np.uint16(16)
    tifffile.imwrite("in.tif", deep, **options)
    cli("deflicker in.tif out.tif --cuts 9")
    assert_array_equal(tifffile.imread("out.tif"), histeq.deflicker(deep, cuts=[9]), strict=True)


@pytest.mark.parametrize("axes", ["TZCYX", "CZTYX", "ZTCYX"])
def test_time_may_be_any_axis_of_a_hyperstack(cli, frames, axes):
    stack = np.stack([frames, frames[::-1]], 1)[:, :, None] // np.uint8([1, 2])[:, None, None]
    order = ["TZCYX".index(letter) for letter in axes]
    tifffile.imwrite("in.tif", stack.transpose(order), ome=True, metadata={"axes": axes})
    cli("deflicker in.tif out.tif --axes YX")
    expected = histeq.deflicker(stack, axes=(-2, -1), channel_axis=2)
    assert_array_equal(tifffile.imread("out.tif"), expected.transpose(order))


def test_a_stack_may_have_a_mask_for_each_frame(cli, frames):
    tifffile.imwrite("in.tif", frames)
    tifffile.imwrite("masks.tif", frames // 99)
    cli("deflicker in.tif out.tif --mask masks.tif")
    assert_array_equal(tifffile.imread("out.tif"), histeq.deflicker(frames, mask=frames >= 99))


def test_separate_pages_and_stores_are_deflickered_as_a_stack_is(cli, frames):
    expected = histeq.deflicker(frames)
    for frame in frames:
        tifffile.imwrite("pages.tif", frame, append=True)
    cli("deflicker pages.tif out.tif")
    assert_array_equal(tifffile.imread("out.tif", key=slice(None)), expected)
    zarr.create_array("in.zarr", data=frames, chunks=(5, 40, 40))
    cli("deflicker in.zarr out.zarr")
    assert_array_equal(zarr.open("out.zarr")[...], expected)
    tifffile.imwrite("stack.tif", frames)
    cli("deflicker stack.tif other.zarr")
    assert_array_equal(zarr.open("other.zarr")[...], expected)


def test_a_stack_is_never_in_memory_whole(cli, cam, rng, monkeypatch):
    monkeypatch.setattr("histeq.files.formats.tiff.bands.BAND", 1 << 22)
    monkeypatch.setattr("histeq.files.formats.tiff.bands.THREADS", 1)
    stack = np.tile(flickering(np.repeat(cam[None], 64, 0), rng), (2, 4, 2))
    tifffile.imwrite("in.tif", stack)
    assert peak_bytes(lambda: cli("deflicker in.tif out.tif --overwrite")) < stack.nbytes / 8


def test_a_single_image_cannot_be_deflickered(cli, rgb):
    assert "single image" in cli.refuses("deflicker rgb.png out.png")


def test_a_bad_sigma_is_refused_by_its_flag(cli, rgb):
    assert "--sigma must be" in cli.refuses("deflicker rgb.png out.png --sigma -1")


@pytest.mark.debian
@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv444p10le", "bgr0"])
def test_a_video_loses_its_flicker_and_a_clean_one_stays(cli, film, rng, pix_fmt):
    clips.write_frames("clean.mkv", film, pix_fmt)
    clips.write_frames("in.mkv", flickering(film, rng), pix_fmt)
    cli("deflicker in.mkv out.mkv")
    cli("deflicker clean.mkv same.mkv")
    clean, spoiled, result, same = (
        clips.read_rgb(f"{n}.mkv") for n in ("clean", "in", "out", "same")
    )
    assert distance(result, clean) < distance(spoiled, clean) / 3
    assert distance(same, clean) < 1
    before, after = clips.read("in.mkv"), clips.read("out.mkv")
    assert (after.form, after.color_ranges) == (before.form, before.color_ranges)


def test_a_video_keeps_its_sound_and_times(cli):
    clips.write("in.mkv", "ffv1", sound="aac", times=[0, 40, 95, 120, 200])
    cli("deflicker in.mkv out.mkv")
    before, after = clips.read("in.mkv"), clips.read("out.mkv")
    assert (after.sound, after.times) == (before.sound, before.times)
    assert_array_equal(clips.read_rgb("out.mkv"), clips.read_rgb("in.mkv"))


@pytest.mark.parametrize("method", ["iterative", "linear"])
def test_a_photograph_takes_on_colors_wherever_its_samples_lie(cli, rgb, method):
    Image.fromarray(CUP).save("cup.png")
    cli(f"transfer-color rgb.png cup.png out.png -m {method} --blend 0.8")
    expected = histeq.transfer_color(rgb, CUP, method, blend=0.8)
    assert_array_equal(pixels("out.png"), expected)
    tifffile.imwrite("planes.tif", np.moveaxis(rgb, -1, 0), photometric="rgb")
    cli(f"transfer-color planes.tif cup.png out.tif -m {method} --blend 0.8")
    assert_array_equal(np.moveaxis(tifffile.imread("out.tif"), 0, -1), expected)


def test_gray_has_no_colors_to_transfer(cli, rgb, gray):
    for files in "gray.png rgb.png", "rgb.png gray.png":
        assert "gray.png: It does not have three" in cli.refuses(f"transfer-color {files} out.png")


@pytest.mark.debian
@pytest.mark.parametrize("method", ["iterative", "linear"])
def test_color_transfer_of_a_video_is_steady_and_follows_a_cut(cli, film, method):
    Image.fromarray(CUP).save("cup.png")
    frames = film[58:98]
    clips.write_frames("in.mkv", frames, "bgr0")
    cli(f"transfer-color in.mkv cup.png out.mkv -m {method}")
    result, alone = (
        clips.read_rgb("out.mkv"),
        histeq.transfer_color(frames, CUP, method, axes=(1, 2)),
    )
    still = (frames[1:] == frames[:-1]).all(axis=-1)
    still[19] = False  # the cut
    ours, theirs = (distance(x[1:][still], x[:-1][still]) for x in (result, alone))
    assert ours < theirs / 4
    for first in 0, 20:
        assert sliced_distance(result[first], CUP) < sliced_distance(alone[first], CUP) + 1


def test_a_cut_between_equally_bright_colors_is_followed(cli):
    Image.fromarray(CUP).save("cup.png")
    cat = data.chelsea()[::4, ::4]
    other = histeq.match(data.astronaut()[:300:4, :451:4], cat, channel_axis=-1)
    clips.write_frames("in.mkv", np.array([cat, cat, other]), "bgr0")
    cli("transfer-color in.mkv cup.png out.mkv -m linear")
    assert_array_equal(clips.read_rgb("out.mkv")[2], histeq.transfer_color(other, CUP, "linear"))


@pytest.mark.parametrize("matrix", ["ITU601", "ITU709"])
@pytest.mark.parametrize("pix_fmt", ["yuv444p", "yuv444p10le"])
def test_a_video_takes_on_colors_through_its_own_matrix(cli, matrix, pix_fmt):
    Image.new("RGB", (4, 4), (200, 40, 90)).save("pink.png")
    clips.write_frames("in.mkv", CUP[None], pix_fmt, matrix)
    cli("transfer-color in.mkv pink.png out.mkv")
    red, blue = (0.299, 0.114) if matrix == "ITU601" else (0.2126, 0.0722)
    luma = red * 200 + (1 - red - blue) * 40 + blue * 90
    (frame,) = clips.read("out.mkv").frames
    found = np.median(clips.plane(frame)) / (4 if "10" in pix_fmt else 1)
    assert_allclose(found, 16 + luma * 219 / 255, atol=1)
