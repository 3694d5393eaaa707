"""Every example in the README, the manual and the docstrings runs."""

import doctest
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import cv2 as opencv
import numpy as np
import pytest
from skimage import data

import histeq
from histeq import cv2, exposure
from histeq.core.methods import registry

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TABLES = runpy.run_path(str(ROOT / "docs" / "scripts" / "tables.py"))
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def folder_with_a_clip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_METHODS", histeq.methods())  # one page adds a method
    writer = opencv.VideoWriter("clip.mp4", opencv.VideoWriter.fourcc(*"mp4v"), 25, (128, 96))
    for x in range(8):
        writer.write(np.ascontiguousarray(data.chelsea()[:96, x : x + 128]))
    writer.release()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pages
def test_a_page_runs_is_current_and_links_to_what_exists(page):
    text = page.read_text()
    exec("\n".join(blocks(page, "python")), {"__name__": "__main__"})
    assert TABLES["filled"](text) == text, "Run python docs/scripts/tables.py"
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_the_readme_lists_every_page_and_its_demo_runs():
    text = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text] == []
    (command,) = re.findall(r"\.venv/bin/(histeq demo)$", text, re.MULTILINE)
    name, *arguments = shlex.split(command)
    subprocess.run([Path(sys.executable).with_name(name), *arguments], check=True)
    assert Path("histeq-demo.png").exists()


@pytest.mark.parametrize(
    ("name", "thing"),
    list(TABLES["public"]()),
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_public_name_has_an_example_that_works(name, thing):
    names = {"histeq": histeq, "np": np, "data": data, "exposure": exposure, "cv2": cv2}
    example = doctest.DocTestParser().get_doctest(thing.__doc__, names, name, None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted
    assert not result.failed


def test_the_script_draws_the_manuals_pictures(tmp_path):
    subprocess.run(
        [sys.executable, ROOT / "docs" / "scripts" / "pictures.py", tmp_path], check=True
    )
    assert {p.name for p in tmp_path.glob("*.jpg")} == {
        p.name for p in (ROOT / "docs" / "images").glob("*.jpg")
    }


def test_the_player_shows_both_pictures_and_obeys_its_keys(monkeypatch):
    """The tests' OpenCV has no windows, so these two calls stand in for one."""
    shown, keys = [], iter("nasl q")
    monkeypatch.setattr(cv2, "imshow", lambda _, picture: shown.append(picture))
    monkeypatch.setattr(cv2, "waitKey", lambda _: ord(next(keys)))
    monkeypatch.setattr(cv2, "putText", lambda *_: None)
    runpy.run_path(str(ROOT / "docs" / "examples" / "player.py"))["play"]("clip.mp4")
    assert len(shown) == 6
    for picture, method in zip(shown, ["quiet", "stretch"], strict=False):
        assert np.array_equal(picture[:, 128:], cv2.equalizeHist(picture[:, :128], method=method))
