"""The commands and their options."""

import json
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
import zarr
from numpy.testing import assert_array_equal
from PIL import Image
from skimage import data

import histeq
from tests.cli.readers import distance, pixels, textbook
from tests.oracles import hist_local


def test_the_demo_replaces_only_its_own_picture(cli, gray):
    cli("demo")
    cli("demo")
    Path("gray.png").replace("histeq-demo.png")
    assert "--overwrite" in cli.refuses("demo")
    Path("histeq-demo.png").write_text("notes")
    assert "--overwrite" in cli.refuses("demo")
    cli("demo --overwrite")


def test_methods_lists_every_method_with_its_parameters(cli):
    listing = " ".join(cli("methods").split())
    for name, method in histeq.methods().items():
        assert f"{name} {method.title} ({method.citation})" in listing
        assert all(f"--{p.replace('_', '-')} " in listing for p in method.parameters)
    assert "Did you mean 'bbhe'" in cli.refuses("methods bbh")


@pytest.mark.parametrize("command", ["methods", "demo"])
def test_a_command_without_files_has_help(cli, command):
    assert "Usage" in cli(f"{command} --help")


@pytest.mark.parametrize(
    "command", ["", "equalize", "match", "transfer-color", "deflicker", "restore", "compare"]
)
def test_help_shows_examples_and_formats_in_plain_words(cli, command):
    text = cli(f"{command} --help")
    assert all(word in text for word in ("Usage", "Examples", "DICOM", ".mp4"))
    assert not set("{}<>") & set(text)


@pytest.mark.parametrize("method", histeq.methods().values(), ids=lambda method: method.name)
def test_every_method_takes_its_parameters_as_options(cli, gray, method):
    params = {
        name: p.choices[-1] if p.choices else p.low if p.default is None else p.default
        for name, p in method.parameters.items()
    }
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in params.items())
    cli(f"equalize gray.png out.png -m {method.name} {flags}")
    assert_array_equal(pixels("out.png"), histeq.equalize(gray, method.name, **params))


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--direction backward --modify", {"direction": "backward", "modify": True}),
        ("--strength 0.5 --color value", {"strength": 0.5, "color": "value"}),
        ("--in-range 10,90 --out-range 16,235", {"in_range": (10, 90), "out_range": (16, 235)}),
        ("--dtype uint16 --out-range uint12", {"dtype": "uint16", "out_range": "uint12"}),
        ("--nodata 60 --color each", {"nodata": 60, "color": "each"}),
        ("--channel-order bgr", {"channel_order": "bgr"}),
        ("--adaptive", {"clip_limit": 3}),
        ("--tile-size 16,32 --clip-limit 2", {"tile_size": (16, 32), "clip_limit": 2}),
    ],
)
def test_options_mean_what_they_mean_in_the_library(cli, rgb, flags, options):
    cli(f"equalize rgb.png out.png {flags}")
    function = histeq.equalize_adaptive if "clip_limit" in options else histeq.equalize
    assert_array_equal(pixels("out.png"), function(rgb, channel_axis=-1, **options))


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("--method bbh", "--method 'bbh' is not known. Did you mean 'bbhe'?"),
        ("--recursion 3", "parameter of 'he'"),
        ("-m rmshe --recursion 99", "--recursion must be a number from 0 to 12"),
        ("--strength much", "--strength must be a number"),
        ("--in-range 9,1", "--in-range 9,1 has no width"),
        ("--smoothing 2", "--smoothing must be"),
        ("--quality 0", "--quality must be"),
        ("--adaptive --one-curve", "a curve for each tile"),
        ("--mask rgb.png", "gray.png: mask has shape"),
        ("--curve c.json --strength 1", "Leave out --strength"),
        ("--save-curve out.png", "named twice"),
    ],
)
def test_a_bad_option_is_refused_by_its_flag(cli, gray, rgb, flags, remedy):
    assert remedy in cli.refuses(f"equalize gray.png out.png {flags}")


def test_a_mask_selects_the_pixels_that_are_counted(cli, gray):
    inside = np.indices(gray.shape)[1] < 30
    Image.fromarray(inside).convert("RGBA").save("mask.png")
    cli("equalize gray.png out.png --mask mask.png")
    assert_array_equal(pixels("out.png")[inside], textbook(gray[inside]))


def test_a_saved_curve_serves_the_library_and_other_images(cli, gray, rgb):
    cli("equalize gray.png a.png -m hma --save-curve curve.json")
    assert_array_equal(pixels("a.png"), histeq.equalize(gray, "hma"))
    assert_array_equal(histeq.Curve.load("curve.json")(gray), pixels("a.png"))
    Image.fromarray(np.dstack([gray, gray, gray, gray])).save("rgba.png")
    cli("equalize rgba.png b.png --curve curve.json")
    assert_array_equal(pixels("b.png"), np.dstack([pixels("a.png")] * 3 + [gray]))
    cli("equalize rgb.png c.png --save-curve color.json")
    cli("equalize gray.png d.png --curve color.json")
    assert_array_equal(pixels("d.png"), histeq.fit(rgb, channel_axis=-1).table[gray])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_saved_files_open_in_other_encodings_and_line_ends(cli, gray, encoding):
    cli("equalize gray.png a.png --save-curve c.json --save-histogram h.json")
    for path in (Path("c.json"), Path("h.json")):
        path.write_text(path.read_text(), encoding, newline="\r\n")
    cli("equalize gray.png b.png --curve c.json")
    cli("restore b.png h.json back.png")
    assert_array_equal(np.sort(pixels("back.png"), None), np.sort(gray, None))
    assert distance(pixels("back.png"), gray) < 0.1


def test_a_newer_damaged_or_mistaken_file_is_refused_by_name(cli, gray):
    cli("equalize gray.png a.png --save-curve c.json")
    text = Path("c.json").read_text()
    Path("new.json").write_text(json.dumps({**json.loads(text), "version": 99}))
    Path("cut.json").write_text(text[:200])
    assert "new.json has format version 99" in cli.refuses("equalize a.png b.png --curve new.json")
    assert "cut.json is damaged" in cli.refuses("equalize a.png b.png --curve cut.json")
    assert "c.json holds a curve" in cli.refuses("restore a.png c.json b.png")
    assert "none.json: No such file" in cli.refuses("match a.png none.json b.png")
    assert "one of uniform" in cli.refuses("match a.png gauss b.png")


def test_match_takes_an_image_or_its_saved_histogram(cli, gray, deep):
    cv2.imwrite("deep.png", deep)
    cli("equalize deep.png unused.png --save-histogram deep.json")
    cli("match gray.png deep.png a.png --save-curve curve.json")
    cli("match gray.png deep.json b.png")
    cli("equalize gray.png c.png --curve curve.json")
    for name in "abc":
        assert_array_equal(pixels(f"{name}.png"), histeq.match(gray, deep), strict=True)


def test_match_takes_a_shape(cli, gray):
    cli("match gray.png uniform flat.png --exact")
    assert np.ptp(np.bincount(pixels("flat.png").ravel())) <= 1
    cli("match gray.png gaussian bell.png --mean 0.3 --std 0.05")
    assert pixels("bell.png").mean() == pytest.approx(0.3 * 255, abs=2)


def test_gray_and_color_match_each_other_by_brightness(cli, gray, rgb):
    cli("match gray.png rgb.png a.png")
    cli("match rgb.png gray.png b.png")
    luma = np.array([0.299, 0.587, 0.114])
    assert pixels("a.png").mean() == pytest.approx((rgb @ luma).mean(), abs=1)
    assert (pixels("b.png") @ luma).mean() == pytest.approx(gray.mean(), abs=1)


def test_restore_takes_the_color_options_from_the_histogram(cli, rgb):
    cli("equalize rgb.png a.png --color each --save-histogram h.json")
    cli("restore a.png h.json back.png --estimate blended")
    assert distance(pixels("back.png"), rgb) < 0.1


def test_compare_prints_a_table_or_strict_json(cli, gray):
    table = cli("compare gray.png").splitlines()
    assert [line.split()[0] for line in table[1:]] == list(histeq.methods())
    printed = cli("compare gray.png --methods he,rmshe --direction both --recursion 1 --json")
    rows = json.loads(printed)
    assert [row["method"] for row in rows] == ["he", "he", "rmshe", "rmshe"]
    assert rows[0]["ambe"] == pytest.approx(textbook(gray).mean() - gray.mean())
    (unchanged,) = json.loads(cli("compare gray.png --methods he --strength 0 --json"))
    assert unchanged["psnr"] is None


def test_the_sheet_replaces_no_file_unasked(cli, gray, rgb):
    assert "--overwrite" in cli.refuses("compare rgb.png --sheet gray.png")
    assert "It is the input" in cli.refuses("compare rgb.png --sheet rgb.png --overwrite")


def test_blend_gives_part_of_a_match(cli):
    tifffile.imwrite("in.tif", np.uint16([[100, 200, 300]]))
    tifffile.imwrite("model.tif", np.uint16([[5000, 6000, 7000]]))
    cli("match in.tif model.tif out.tif --blend 0.5 --save-curve half.json")
    cli("equalize in.tif again.tif --curve half.json")
    for name in "out.tif", "again.tif":
        assert tifffile.imread(name).tolist() == [[2550, 3100, 3650]]
    assert "--blend must be" in cli.refuses("match in.tif model.tif bad.tif --blend 50")


def test_the_librarys_remedies_name_flags(cli, cam):
    zarr.create_array("in.zarr", data=cam, chunks=(256, 256))
    message = cli.refuses("match in.zarr uniform out.zarr --exact")
    assert "--axes -2,-1" in message
    assert "compute" not in message
    tifffile.imwrite("in.tif", cam + np.uint16(999))
    cli("equalize in.tif out.tif --in-range 0,255", note="Pass --in-range LOW,HIGH")


class TestSlidingWindow:
    def test_it_agrees_with_libvips(self, cli, gray):
        cli("equalize gray.png out.png --window 31,33 --clip-limit 0 -m he")
        assert distance(pixels("out.png"), hist_local(gray, (31, 33), 0)) <= 1

    def test_a_stack_goes_plane_by_plane_wherever_its_planes_lie(self, cli):
        stack = np.random.default_rng(0).integers(0, 999, (20, 30, 5), np.uint16)
        zarr.create_array("in.zarr", data=stack, chunks=(9, 9, 2), dimension_names=["y", "x", "z"])
        cli("equalize in.zarr out.zarr --window 7")
        for z in range(5):
            assert_array_equal(
                zarr.open("out.zarr")[..., z], histeq.equalize_sliding(stack[..., z], 7)
            )

    def test_color_is_treated_as_in_the_library(self, cli):
        Image.fromarray(rgb := data.chelsea()).save("cat.png")
        cli("equalize cat.png out.png --window 31")
        assert_array_equal(pixels("out.png"), histeq.equalize_sliding(rgb, 31, channel_axis=-1))

    def test_with_2dhe_the_flag_is_that_methods_parameter(self, cli, gray):
        cli("equalize gray.png out.png -m 2dhe --window 3 --adaptive")
        assert_array_equal(pixels("out.png"), histeq.equalize_adaptive(gray, "2dhe", window=3))

    @pytest.mark.parametrize(
        ("flags", "message"),
        [
            ("64", "Make it odd: --window 65"),
            ("0", "--window must be a number from 1 to 32767"),
            ("9 -m quiet", "Leave out --method"),
            ("9 --tile-size 9", "Leave out --tile-size"),
            ("9 --save-curve c.json", "a curve for each pixel"),
        ],
    )
    def test_a_bad_size_or_a_conflicting_flag_is_refused(self, cli, gray, flags, message):
        assert message in cli.refuses(f"equalize gray.png out.png --window {flags}")


def test_the_method_clahe_means_adaptive(cli, gray):
    cli("equalize gray.png out.png --method CLAHE --clip-limit 2")
    assert_array_equal(pixels("out.png"), histeq.equalize_adaptive(gray, clip_limit=2))
