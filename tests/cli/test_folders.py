"""Folders and several names as IN."""

from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import histeq
from tests.cli.readers import pixels, textbook

NAMES = ["a.png", "b.TIF", "c.png"]


@pytest.fixture
def shots(cli, gray):
    """Three exposures of one scene in the folder `in`, the last of them stored as color."""
    stack = np.stack([gray, gray // 2, gray + 90])
    Path("in").mkdir()
    for name, image, mode in zip(NAMES, stack, ["L", "L", "RGB"], strict=True):
        Image.fromarray(image).convert(mode).save(f"in/{name}")
    return stack


def results(folder):
    return [np.atleast_3d(pixels(f"{folder}/{name}"))[..., 0] for name in NAMES]


def test_each_file_gets_its_own_curve_and_others_are_skipped(cli, shots):
    Path("in/notes.txt").write_text("f/8")
    Path("in/._a.png").write_text("a resource fork")
    cli("equalize in new/out", note="notes.txt")
    assert_array_equal(results("new/out"), [textbook(image) for image in shots])
    assert sorted(path.name for path in Path("new/out").iterdir()) == NAMES


def test_one_curve_covers_the_whole_folder(cli, shots):
    cli("equalize in out --one-curve --save-curve c.json --save-histogram h.json")
    assert_array_equal(results("out"), textbook(shots))
    assert_array_equal(
        histeq.Histogram.load("h.json").counts, np.bincount(shots.ravel(), None, 256)
    )
    cli("equalize in again --curve c.json")
    assert_array_equal(results("again"), textbook(shots))


@pytest.mark.parametrize("flags", ["", "--one-curve"])
def test_one_bad_file_is_reported_and_the_rest_are_done(cli, shots, flags):
    Path("in/0 bad.png").write_bytes(Path("in/a.png").read_bytes()[:300])
    result = cli.run(f"equalize in out {flags}")
    reported, summary = result.stderr.splitlines()
    assert result.exit_code == 1
    assert "0 bad.png: It is truncated" in reported
    assert "1 of 4 files failed" in summary
    assert sorted(path.name for path in Path("out").iterdir()) == NAMES


def test_a_file_of_another_depth_stays_out_of_the_one_curve(cli, shots, deep):
    cv2.imwrite("in/deep.png", deep)
    assert "deep.png: It is uint16" in cli.run("equalize in out --one-curve").stderr
    assert_array_equal(results("out"), textbook(shots))


def test_a_second_run_fills_in_what_is_missing_with_the_same_curve(cli, shots):
    cli("equalize in out --one-curve")
    Path("out/a.png").unlink()
    assert "2 of 3 files failed" in cli.run("equalize in out --one-curve").stderr
    assert_array_equal(results("out"), textbook(shots))


def test_a_file_keeps_its_name_in_a_folder(cli, shots):
    cli("equalize in/a.png .")
    assert_array_equal(pixels("a.png"), textbook(shots[0]))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("equalize in out --method nope", "not known"),
        ("match in uniform out --strength 7", "--strength"),
        ("equalize in out.png", "must be one too"),
        ("equalize in out --save-curve c.json", "--one-curve"),
        ("equalize in out --one-curve -m clahe", "a curve for each tile"),
        ("equalize empty out", "holds no image"),
    ],
)
def test_a_mistake_is_told_once_and_not_for_each_file(cli, shots, line, cause):
    Path("empty").mkdir()
    assert cause in cli.refuses(line)


def test_several_inputs_go_into_a_new_folder(cli, gray, rgb):
    cli("equalize gray.png rgb.png new/deeper/")
    assert {path.name for path in Path("new/deeper").iterdir()} == {"gray.png", "rgb.png"}
    cli("equalize gray.png one/")
    assert_array_equal(pixels("one/gray.png"), textbook(gray))
    cli("match gray.png rgb.png midway met/")
    assert len(list(Path("met").iterdir())) == 2


def test_a_pattern_with_no_folder_after_it_replaces_nothing(cli, gray, rgb):
    line = "equalize gray.png gray.png rgb.png --overwrite"
    assert "the last name must be a folder's" in cli.refuses(line)


def test_names_that_differ_only_in_case_are_one_on_macos(cli, gray, monkeypatch):
    monkeypatch.setattr("histeq.files.outputs.sys", SimpleNamespace(platform="darwin"))
    Path("other").mkdir()
    Path("other/GRAY.png").write_bytes(Path("gray.png").read_bytes())
    assert "Rename one" in cli.refuses("equalize gray.png other/GRAY.png o/ --overwrite")
    assert "named twice" in cli.refuses("equalize gray.png o.png --save-curve GRAY.png --overwrite")
    assert "is the input" in cli.refuses("compare gray.png --sheet GRAY.png --overwrite")


def test_two_inputs_of_one_name_are_refused(cli, gray):
    Path("other").mkdir()
    Path("other/gray.png").write_bytes(Path("gray.png").read_bytes())
    assert f"result of gray.png and {Path('other/gray.png')}" in cli.refuses(
        "equalize gray.png other/gray.png o/"
    )


def test_subfolders_are_mirrored_on_request(cli, gray):
    Path("in/day/1").mkdir(parents=True)
    Path("gray.png").rename("in/day/1/a.png")
    Path("in/day/loop").symlink_to("..")
    assert "--recursive" in cli.refuses("equalize in out")
    for _ in range(2):  # the results inside it are no inputs
        cli("equalize in in/out --recursive --overwrite", note="Skipped")
    assert list(Path("in/out").rglob("*.png")) == [Path("in/out/day/1/a.png")]
    assert_array_equal(pixels("in/out/day/1/a.png"), textbook(gray))
