"""Several files at once, and a quick start."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import cloudpickle
import cv2
import numpy as np
import psutil
import pytest
import zarr
from numpy.testing import assert_array_equal

from histeq.cli import app, parsing, running
from histeq.files import workers
from histeq.files.failures import Failure
from histeq.files.formats import limits
from tests.cli import clips
from tests.cli.readers import pixels, textbook


def in_a_process(line, *flags):
    command = [sys.executable, *flags, "-m", "histeq.cli", *line.split()]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("line", "run"),
    [
        ("enhance in {} --one-curve", "as the command"),
        ("deflicker frames {}", "as the command"),
        ("equalize in {} --one-curve --method quiet", "inside a program"),
    ],
)
def test_workers_give_the_same_files_and_messages_in_the_same_order(cli, gray, cam, line, run):
    for folder in ("in", "frames"):
        Path(folder).mkdir()
        for i in range(9):  # the first is the slowest
            cv2.imwrite(f"{folder}/{i}.png", gray + 9 * (i % 3) if i else cam)
            Path(f"{folder}/.keep").touch()
    for i in (0, 1, 7):
        Path(f"in/{i}.pgw").write_text("1")
    Path("in/3.png").write_bytes(b"\x89PNG cut")
    cv2.imwrite("in/4.png", gray.astype(np.uint16))
    clips.write_frames("in/5.mkv", np.stack([gray[:48, :64]] * 3), "gray")
    alone = cli.run(line.format("one") + " --jobs 1")
    together = (in_a_process if run == "as the command" else cli.run)(line.format("two") + " -j 3")
    assert together.stderr == alone.stderr
    assert "frames" in line or alone.stderr.count("\n") >= 7
    found = [{p.name: p.read_bytes() for p in Path(name).glob("*.png")} for name in ("one", "two")]
    assert len(found[0]) >= 7
    assert found[0] == found[1]


def work(item):
    if item == "fatal":
        os._exit(9)
    if item == "large":
        limits.check_memory((psutil.virtual_memory().total // 20,), np.dtype("u1"))
    return os.getpid()


def test_a_worker_that_dies_fails_its_file_and_a_large_file_is_done_alone(monkeypatch):
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    monkeypatch.setattr(workers, "_pickled", cloudpickle.dumps)
    with workers.results(work, ["small", "fatal", "large", "small"], 2) as results:
        first, died, large, last = results
    assert isinstance(died, Failure)
    assert str(died).startswith("fatal: The process")
    assert os.getpid() not in (first, last)
    assert large == os.getpid()


def test_a_folder_takes_another_format(cli, gray, rgb):
    Path("in").mkdir()
    Path("gray.png").rename("in/v1.2.png")
    cli("equalize in/v1.2.png in/b.nii.gz --strength 0")
    zarr.create_array("in/c.zarr", data=gray)
    clips.write("in/d.mkv", "ffv1", count=3)
    result = cli.run("equalize in out --format .TIF")
    assert result.exit_code == 0
    assert {p.name for p in Path("out").iterdir()} == {"v1.2.tif", "b.tif", "c.tif", "d.mkv"}
    assert_array_equal(pixels("out/c.tif"), textbook(gray))
    cli("equalize in/d.mkv films/ --format mp4")
    assert len(clips.read("films/d.mp4").frames) == 3
    assert "is not one that histeq writes" in cli.refuses("equalize in other --format dcm")
    assert "is for a folder" in cli.refuses("equalize rgb.png a.png --format jpg")
    assert "--jobs must be" in cli.refuses("equalize in other --jobs 0")


@pytest.mark.parametrize(
    ("line", "unused"),
    [
        ("--version", "typer rich histeq.files"),
        ("equalize gray.png out.png", "typer rich PIL tifffile dask skimage av multiprocessing"),
        ("equalize in.tif out.tif", "typer rich PIL dask skimage"),
    ],
)
def test_a_command_loads_only_what_it_needs(cli, gray, line, unused):
    cv2.imwrite("in.tif", gray)
    finished = in_a_process(line, "-X", "importtime")
    loaded = {row.rpartition("|")[2].strip() for row in finished.stderr.splitlines()}
    assert finished.returncode == 0
    assert "numpy" in loaded
    assert not loaded & set(unused.split())


def read_by_typer(cli, words, monkeypatch):
    seen = []
    monkeypatch.setattr(app, "run", lambda command, values: seen.append(values))
    cli.run(words)
    return {name: value for name, value in seen[0].items() if value is not None} if seen else None


@pytest.mark.parametrize("name", running.COMMANDS)
def test_every_flag_is_read_as_typer_reads_it(cli, monkeypatch, name):
    command = running.command_named(name)
    arguments = [
        f"in {i}"
        for i, own in enumerate(command.arguments.values())
        for _ in range(1 + own.is_many)
    ]
    flags = [(flag, own) for own in command.options for flag in "/".join(own.spellings).split("/")]
    for joined in (False, True):
        words = arguments[:1]
        for flag, option in flags[:: -1 if joined else 1]:
            is_joined = joined and flag.startswith("--")
            words += (
                [flag] if option.type is bool else [f"{flag}=-3"] if is_joined else [flag, "-3"]
            )
        words += arguments[1:]
        expected = read_by_typer(cli, [name, *words], monkeypatch)
        assert expected is not None
        assert parsing.values_in(words, command) == expected


@pytest.mark.parametrize(
    "line", ["a", "a b --help", "a b -h", "a b --nope", "a b --jobs", "a b -j x", "a b --modify=1"]
)
def test_any_other_line_is_left_to_typer(line):
    assert parsing.values_in(shlex.split(line), running.command_named("equalize")) is None
