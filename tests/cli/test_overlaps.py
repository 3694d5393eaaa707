"""No output is anything else that the run needs, and no two runs write one name."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal

from histeq.files import outputs
from histeq.files.formats import accounting
from tests.cli.readers import pixels, textbook


@pytest.mark.parametrize(
    "line",
    [
        "equalize t/t t --recursive",
        "match gray.png rgb.png out.png --save-histogram rgb.png",
        "match gray.png rgb.png rgb.png",
        "match t/t/t t/t/t/a.png t/t/t",
        "transfer-color t/a.png rgb.png ./t/../rgb.png",
        "equalize t/a.png gray.png --mask gray.png",
        "equalize gray.png out.png --save-curve same.json --save-histogram same.json",
        "equalize in.zarr out.png --save-curve in.zarr/zarr.json",
        "equalize in.zarr in.zarr/inner.zarr",
        "equalize gray.png in.zarr --save-histogram in.zarr/h.json",
        "apply done.png gray.png done.png",
        "compare rgb.png --mask gray.png --sheet gray.png",
    ],
)
def test_an_output_that_the_run_needs_is_refused_before_any_work(cli, gray, rgb, line):
    Path("t/t/t").mkdir(parents=True)
    for name in ("t/a.png", "t/t/a.png", "t/t/t/a.png"):
        shutil.copy("gray.png", name)
    zarr.create_array("in.zarr", data=gray)
    cli("equalize gray.png done.png")
    message = cli.refuses(f"{line} --overwrite")
    assert "named twice" in message or "lies inside" in message


@pytest.mark.posix
def test_a_link_does_not_turn_a_run_into_one_in_place(cli, gray):
    Path("picks").mkdir()
    Path("picks/gray.png").symlink_to("../gray.png")
    for line in ("picks .", "gray.png picks"):
        assert "named twice" in cli.refuses(f"equalize {line} --overwrite")
    cli("equalize picks picks --overwrite")
    assert Path("picks/gray.png").is_symlink()
    assert_array_equal(pixels("gray.png"), textbook(gray))


def test_an_original_in_an_inner_output_folder_is_not_replaced(cli, gray, rgb):
    Path("a/day2").mkdir(parents=True)
    Path("gray.png").rename("a/0.png")
    Path("rgb.png").rename("a/day2/0.png")
    assert "may be an original" in cli.refuses("equalize a a/day2 --recursive --overwrite")


def test_notes_inside_an_array_survive_its_replacement(cli, gray):
    zarr.create_array("in.zarr", data=gray)
    Path("in.zarr/notes.txt").write_text("mine")
    cli("equalize in.zarr in.zarr --overwrite")
    assert Path("in.zarr/notes.txt").read_text() == "mine"
    assert_array_equal(zarr.open_array("in.zarr")[:], textbook(gray))


def test_a_hard_link_is_a_file_of_its_own(cli, gray):
    os.link("gray.png", "copy.png")
    cli("equalize gray.png copy.png --overwrite")
    assert_array_equal([pixels("gray.png"), pixels("copy.png")], [gray, textbook(gray)])


@pytest.mark.posix
def test_what_cannot_be_opened_in_a_folder_is_skipped(cli, gray):
    Path("loop.png").symlink_to("loop.png")
    Path("gone.png").symlink_to("nowhere")
    os.mkfifo("pipe.png")
    cli("equalize . out", note="gone.png, loop.png and pipe.png")
    assert "Too many levels of symbolic links" in cli.run("equalize loop.png a.png").stderr


@pytest.mark.parametrize("name", ["out.png", "out.zarr"])
@pytest.mark.parametrize("has_links", [True, False])
def test_of_two_runs_onto_one_new_name_the_slower_fails(cli, gray, monkeypatch, name, has_links):
    def check_and_lose_the_race(*arguments):
        monkeypatch.setattr(accounting, "check", check)
        cli(f"equalize gray.png {name} --method stretch")  # which leaves our workspace alone
        monkeypatch.setattr(outputs, "check_free", lambda *a, **k: None)
        quicker.update((path, data) for path, data in cli.files().items() if name in path.parts)

    def refuse(*_):
        raise PermissionError

    check, quicker = accounting.check, {}
    monkeypatch.setattr(accounting, "check", check_and_lose_the_race)
    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    assert f"{name}: It exists" in cli.run(f"equalize gray.png {name}").stderr
    assert quicker == {path: data for path, data in cli.files().items() if path.name != "gray.png"}


def test_only_inputs_are_patterns_and_a_name_that_exists_is_none(cli, gray):
    for name in ("out1.png", "a1.png", "a2.png"):
        shutil.copy("gray.png", name)
    shutil.copy("gray.png", "a[1].png")
    line = ["equalize", "a[1].png", "out[1].png", "--overwrite", "--"]  # the last is for typer
    subprocess.run([sys.executable, "-m", "histeq.cli", *line], check=True)
    assert_array_equal([pixels("out1.png"), pixels("out[1].png")], [gray, textbook(gray)])
    cli("equalize a?.png some")
    cli("equalize a[1].png one/")
    assert {path.name for path in Path("some").iterdir()} == {"a1.png", "a2.png"}
    assert [path.name for path in Path("one").iterdir()] == ["a[1].png"]


@pytest.mark.parametrize(
    ("side", "chunk", "told"),
    [(10**9, 1024, "chunks"), (10**9, 10**9, "GB"), (4 * 10**6, 20_000, "GB")],
)
def test_a_store_that_claims_too_much_is_refused_at_once(cli, side, chunk, told):
    zarr.create_array("in.zarr", shape=(side, side), chunks=(chunk, chunk), dtype=np.uint8)
    assert told in cli.refuses("equalize in.zarr out.png")


def test_a_users_text_stays_as_it_is(cli, gray):
    Path("gray.png").rename("mask=1.png")
    Path("mask=1.pgw").write_text("1")
    cli("equalize mask=1.png out.png", note="side file mask=1.pgw.")
