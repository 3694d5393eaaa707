"""The drop-ins work as modules: with imports of submodules, type checkers and frozen programs."""

import importlib
import re
import subprocess
import sys

import pytest

import histeq


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("histeq.cv2.typing", "cv2.typing"),
        ("histeq.cv2.aruco", "cv2.aruco"),
        ("histeq.cv2.data", "cv2.data"),
        ("histeq.cv2.utils.fs", "cv2.utils.fs"),
        ("histeq.exposure.exposure", "skimage.exposure.exposure"),
        ("histeq.exposure.histogram_matching", "skimage.exposure.histogram_matching"),
    ],
)
def test_a_submodule_is_the_originals(ours, theirs):
    program = f"""
import {ours} as ours, {theirs} as theirs
assert ours is theirs and not getattr(theirs.__spec__, "name", "").startswith("histeq")
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("package", ["histeq.cv2", "histeq.exposure"])
def test_a_submodule_that_the_original_lacks_is_not_found(package):
    with pytest.raises(ModuleNotFoundError, match=f"{package}.nothing"):
        importlib.import_module(f"{package}.nothing")


def test_a_type_checker_accepts_the_originals_names_and_checks_ours(tmp_path):
    program = """
import histeq.cv2.aruco
from histeq import cv2, exposure
from histeq.cv2.typing import MatLike

def use(frame: MatLike, clahe: cv2.CLAHE = cv2.createCLAHE(2.0)) -> MatLike:
    gray: MatLike = cv2.equalizeHist(frame, method="bbhe")
    gray = clahe.apply(gray, mask=gray)
    corners: cv2.typing.Point = "none"
    cv2.createEqualizer().setSmoothing("much")
    exposure.rescale_intensity(gray, no_such_option=1)
    bgr: MatLike = cv2.cvtColor(gray, cv2.COLOR_GRAY2BGR)
    return bgr
"""
    command = [sys.executable, "-m", "mypy", "--strict", "--allow-untyped-calls", "-c", program]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert re.findall(r":(\d+): error", report) == ["9", "10", "11"], report


def test_a_frozen_program_finds_opencv(tmp_path):
    (tmp_path / "frozen.py").write_text("""
import numpy as np
import histeq
from histeq import cv2
from histeq.cv2.typing import MatLike

print(cv2.blur(cv2.equalizeHist(np.uint8([[10, 20, 20, 30]])), (1, 1)).tolist(), histeq.backend())
""")
    unused = "av", "dask", "distributed", "matplotlib", "scipy", "skimage", "tkinter"  # for speed
    build = [sys.executable, "-m", "PyInstaller", "--log-level=ERROR", "frozen.py"]
    subprocess.run(
        [*build, *(f"--exclude-module={name}" for name in unused)], cwd=tmp_path, check=True
    )
    printed = subprocess.check_output([tmp_path / "dist" / "frozen" / "frozen"], text=True)
    assert printed.strip() == f"[[0, 170, 170, 255]] {histeq.backend()}"
