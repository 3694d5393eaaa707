"""The page on the command line tells the truth."""

import re
from pathlib import Path

import cv2
import numpy as np
import tifffile
import typer.main
import zarr
from PIL import Image

from histeq.cli.app import app
from histeq.cli.settings import MAX_PIXELS
from tests.cli import clips

PAGE = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")


def test_every_command_on_the_page_runs(cli, rgb, deep):
    Path("shots").mkdir()
    for name, gain in {"photo": 1, "daylight": 2, "shots/a": 1, "shots/b": 2}.items():
        Image.fromarray(rgb * gain).save(f"{name}.jpg")
    cv2.imwrite("thermal.png", deep)
    stack = np.stack([deep, deep // 2])
    tifffile.imwrite("cells.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    zarr.create_array("volume.zarr", data=stack, chunks=(1, 32, 32))
    clips.write("clip.mp4", sound="aac")

    lines = "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)).splitlines()
    assert len(lines) > 15
    for line in lines:
        cli(line.removeprefix("histeq "))
    assert cv2.imread("sheet.png").std() > 10


def test_every_flag_on_the_page_exists():
    commands = typer.main.get_command(app).commands.values()
    flags = {f for c in commands for p in c.params for f in (*p.opts, *p.secondary_opts)}
    assert set(re.findall(r"--[a-z][a-z-]+", PAGE)) <= {*flags, "--help"}
    assert f"{MAX_PIXELS:,}" in PAGE
