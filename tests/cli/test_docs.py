"""The pages on the command line tell the truth."""

import re
import shutil
from pathlib import Path

import cv2
import nibabel
import numpy as np
import pydicom
import pytest
import tifffile
import typer.main
import zarr
from astropy.io import fits
from PIL import Image

from histeq.cli.app import app
from histeq.files.settings import MAX_PIXELS
from tests.cli import clips

DOCS = Path(__file__).parents[2] / "docs"
PAGE, FORMATS = ((DOCS / name).read_text("utf-8") for name in ("command-line.md", "formats.md"))


@pytest.mark.parametrize(
    ("page", "least", "result"),
    [
        ("command-line.md", 16, "sheet.png"),
        ("formats.md", 7, "steady.mp4"),
        ("sets.md", 8, "warm.jpg"),
        ("operations.md", 4, "clear.mp4"),
    ],
)
def test_every_command_on_a_page_runs(cli, rgb, deep, page, least, result):
    Path("shots").mkdir()
    for name, gain in {"photo": 1, "daylight": 2, "shots/a": 1, "shots/b": 2}.items():
        Image.fromarray(rgb * gain).save(f"{name}.jpg")
    cv2.imwrite("thermal.png", deep)
    stack = np.stack([deep, deep // 2])
    tifffile.imwrite("cells.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    zarr.create_array("volume.zarr", data=stack, chunks=(1, 32, 32))
    nibabel.save(nibabel.Nifti1Image(stack.T, np.eye(4)), "head.nii.gz")
    fits.writeto("sky.fits", deep)
    clips.write("clip.mp4", sound="aac")
    clips.write("thermal.mkv", "ffv1", "gray16le")
    Path("series").mkdir()
    shutil.copy(Path(pydicom.__file__).parent / "data" / "test_files" / "CT_small.dcm", "series")

    text = (DOCS / page).read_text(encoding="utf-8")
    lines = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines()
    assert len(lines) >= least
    for line in lines:
        cli(line.removeprefix("histeq "), note="DICOM tags" if " series " in line else None)
    assert cv2.VideoCapture(result).read()[1].std() > 10


def test_every_flag_on_the_page_exists():
    commands = typer.main.get_command(app).commands.values()
    flags = {f for c in commands for p in c.params for f in (*p.opts, *p.secondary_opts)}
    assert set(re.findall(r"--[a-z][a-z-]+", PAGE + FORMATS)) <= {*flags, "--help"}
    assert f"{MAX_PIXELS:,}" in PAGE
