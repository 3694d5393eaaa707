"""A run that was stopped is finished by another, and no file is done twice."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import cv2
import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal

import histeq
from histeq.files import formats
from tests.cli.readers import pixels, textbook

HISTEQ = [sys.executable, "-m", "histeq.cli"]


def fill(image, suffix="png", count=6):
    """Write flickering shots into `shots`, and a copy into `whole`."""
    Path("shots").mkdir()
    stack = np.stack([image + image.dtype.type(i * 7 % 5 * 9) for i in range(count)])
    for i, shot in enumerate(stack):
        cv2.imwrite(f"shots/{i}.{suffix}", shot)
    shutil.copytree("shots", "whole")
    return stack


def results(folder):
    return [pixels(path) for path in sorted(Path(folder).iterdir(), key=lambda p: int(p.stem))]


def stopped(cli, line, after=2):
    """Run a command, with a Ctrl-C before it writes one more file."""
    write, left = formats.write, iter(range(after))

    def write_or_stop(*arguments):
        if next(left, None) is None:
            raise KeyboardInterrupt
        write(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(formats, "write", write_or_stop)
        result = cli.run(line)
    assert result.exit_code == 130
    return result.stderr


@pytest.mark.parametrize(
    "line",
    [
        "equalize {0} {0} --method clahe",
        "equalize {0} {0} --one-curve",
        "enhance {0} {0} --one-curve",
        "match {0} midway {0}",
        "deflicker {0} {0}",
    ],
)
@pytest.mark.parametrize("suffix", ["png", "tif", "bmp"])
def test_a_rerun_in_place_gives_what_one_whole_run_does(cli, gray, rng, line, suffix):
    fill(rng.integers(900, 9000, gray.shape, np.uint16) if suffix == "tif" else gray, suffix)
    cli(line.format("whole") + " --overwrite")
    line = line.format("shots") + " --overwrite"
    assert "2 of 6 files were written" in stopped(cli, line)
    assert "would get it twice. Pass --skip-existing" in cli.refuses(line)
    assert "--skip-existing" in stopped(cli, f"{line} --skip-existing", after=1)
    cli(f"{line} --skip-existing")
    assert_array_equal(results("shots"), results("whole"))  # and nothing hidden is left


def test_what_undoes_a_run_is_on_disk_before_any_original_is_replaced(cli, gray):
    stack = fill(gray)
    line = (
        "equalize shots shots --overwrite --one-curve --save-curve c.json --save-histogram h.json"
    )
    stopped(cli, line)
    for _ in range(2):  # the second finds nothing to do
        cli(f"{line} --skip-existing")
    assert_array_equal(results("shots"), textbook(stack))
    assert_array_equal(histeq.Curve.load("c.json")(stack), textbook(stack))
    assert_array_equal(histeq.Histogram.load("h.json").counts, np.bincount(stack.flat, None, 256))


def test_a_series_that_cannot_be_measured_leaves_nothing_behind(cli, gray):
    fill(gray)
    Path("shots/9.png").write_text("no picture")
    assert "9.png: It is damaged" in cli.refuses("deflicker shots shots --overwrite")


def test_a_part_of_a_stopped_run_waits_but_a_run_with_failures_holds_up_none(cli, gray, rng):
    fill(rng.integers(900, 9000, gray.shape, np.uint16))
    Path("shots/9.png").write_text("no picture")
    stopped(cli, "equalize shots shots --overwrite --one-curve")
    flags = "--overwrite --one-curve --skip-existing"
    assert "other options or inputs" in cli.refuses(
        f"equalize shots/0.png shots/1.png shots {flags}"
    )
    for line in (f"equalize shots shots {flags}", "enhance shots shots --overwrite"):
        assert "1 of 7 files failed" in cli.run(line).stderr


@pytest.mark.parametrize("is_deep", [False, True])
def test_the_saved_operation_finishes_a_run_too(cli, gray, rng, is_deep):
    stack = fill(rng.integers(900, 9000, gray.shape, np.uint16) if is_deep else gray)
    stopped(cli, "equalize shots shots --overwrite --one-curve --save-operation o.json")
    cli("apply o.json shots shots --overwrite --skip-existing")
    assert_array_equal(results("shots"), textbook(stack))


def test_a_file_that_another_operation_made_is_not_taken_for_done(cli, gray):
    fill(gray)
    cli("equalize shots shots --overwrite --method stretch")
    stretched = results("shots")
    cli("equalize shots shots --overwrite --skip-existing")
    assert_array_equal(results("shots"), [textbook(image) for image in stretched])


def test_a_format_with_no_record_cannot_be_told_to_be_done(cli, gray):
    fill(gray, "bmp")
    assert "holds no record" in cli.refuses("equalize shots shots --overwrite --skip-existing")


def test_files_with_no_record_are_told_by_their_content_even_after_a_failure(cli, gray):
    stack = fill(gray, "bmp")
    Path("shots/4.bmp").write_bytes(b"BM cut")
    stopped(cli, "equalize shots shots --overwrite")
    Path("shots/3.bmp").touch()
    shutil.copy("whole/0.bmp", "shots")
    Path("shots/5.bmp").rename("shots/6.bmp")
    assert cli.run("equalize shots shots --overwrite --skip-existing").exit_code == 1
    shutil.copy("whole/4.bmp", "shots")
    cli("equalize shots shots --overwrite --skip-existing")
    assert_array_equal(results("shots"), [textbook(image) for image in stack])


@pytest.mark.parametrize(
    ("first", "second", "told"),
    [
        ("equalize", "equalize --method he --strength 1", None),
        ("deflicker", "deflicker --sigma 8", None),
        ("equalize --one-curve", "equalize", "2 of its 6 files were done with other options"),
        ("deflicker", "deflicker --sigma 3", "A run with other options or inputs"),
    ],
)
def test_a_rerun_must_have_the_same_options_however_they_are_spelled(
    cli, gray, first, second, told
):
    fill(gray)
    cli(f"{first} whole whole --overwrite")
    stopped(cli, f"{first} shots shots --overwrite")
    line = f"{second} shots shots --overwrite --skip-existing"
    if told:
        assert told in cli.refuses(line)
    else:
        cli(line)
        assert_array_equal(results("shots"), results("whole"))
        assert Path("shots/0.png").read_bytes() == Path("whole/0.png").read_bytes()


def test_existing_outputs_are_passed_over_and_those_of_other_settings_named(cli, gray):
    stack = fill(gray)
    stopped(cli, "equalize shots out --one-curve --save-curve c.json")
    first = Path("out/0.png").stat()
    cli("equalize shots out --one-curve --save-curve c.json --skip-existing")
    assert os.path.samestat(first, Path("out/0.png").stat())
    assert_array_equal(results("out"), textbook(stack))
    cli("equalize shots out --skip-existing", note="other settings")
    assert_array_equal(results("out"), textbook(stack))
    cli("equalize shots out --skip-existing --overwrite")
    assert_array_equal(results("out"), [textbook(image) for image in stack])
    cli("equalize shots/0.png out/0.png --skip-existing")


def test_results_beside_their_inputs_are_no_new_inputs(cli, gray):
    fill(gray, count=3)
    stopped(cli, "equalize shots shots --format tif")
    cli("equalize shots shots --format tif --skip-existing")
    assert_array_equal(pixels("shots/0.tif"), textbook(pixels("shots/0.png")))
    assert len(list(Path("shots").iterdir())) == 6


def test_a_midway_is_saved_and_used_though_some_files_fail(cli, gray):
    fill(gray, count=3)
    cli("match whole midway meant --save-midway meant.json")
    Path("shots/3.png").write_bytes(Path("shots/0.png").read_bytes()[:300])
    Path("out").mkdir()
    Path("out/0.png").write_text("mine")
    result = cli.run("match shots midway out --save-midway m.json")
    assert (result.exit_code, result.stderr.count("error:")) == (1, 3)
    assert Path("m.json").read_text() == Path("meant.json").read_text()
    assert_array_equal(pixels("out/2.png"), pixels("meant/2.png"))


@pytest.mark.posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_workers_that_are_stopped_leave_a_folder_that_can_be_finished(cli, cam, name):
    stack = fill(cam // 2, count=60)
    line = "equalize shots shots --overwrite --one-curve --jobs 2"
    first = Path("shots/1.png").stat()
    with subprocess.Popen([*HISTEQ, *line.split()], stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and os.path.samestat(first, Path("shots/1.png").stat()):
            time.sleep(0.002)
        process.send_signal(signal.Signals[name])
        told = process.stderr.read()  # which ends when the workers have, too
    if name == "SIGTERM":
        assert "--skip-existing" in told
        assert not list(Path("shots").glob(".*"))
    cli(f"{line.removesuffix(' --jobs 2')} --skip-existing")
    assert_array_equal(results("shots"), textbook(stack))


def test_an_interrupt_while_the_old_store_is_deleted_tells_the_truth(cli, gray, monkeypatch):
    zarr.create_array("in.zarr", data=gray)
    remove = shutil.rmtree

    def interrupted(*arguments, **options):
        signal.raise_signal(signal.SIGINT)
        remove(*arguments, **options)

    monkeypatch.setattr(shutil, "rmtree", interrupted)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    result = cli.run("equalize in.zarr in.zarr --overwrite")
    signal.signal(signal.SIGINT, previous)
    assert result.exit_code == 130
    assert "in.zarr was written whole" in result.stderr
    assert_array_equal(zarr.open_array("in.zarr")[:], textbook(gray))
    assert not list(Path().glob(".*"))


def test_a_store_that_a_killed_run_had_moved_aside_comes_back(cli, gray):
    zarr.create_array(".histeq-0/old", data=gray)
    zarr.create_array(".histeq-0/new", data=gray * 0)
    Path(".histeq-0/lock").write_text("in.zarr")
    Path(".histeq-1.png").write_text("of an earlier release")
    cli("equalize in.zarr out.png", note=".histeq-1.png: A stopped run left it.")
    assert_array_equal(pixels("out.png"), textbook(gray))
    assert [path.name for path in Path().glob(".*")] == [".histeq-1.png"]
