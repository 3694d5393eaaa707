import contextlib
import io
import os
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image, ImageCms
from skimage import data
from typer.main import get_command

from histeq.cli.app import app

COMMAND = get_command(app)  # typer's own runner would build this anew for every call


class Shell:
    """Runs `histeq` in this process, in an empty folder."""

    def run(self, line):
        """Run a command, and return its exit code and what it prints."""
        arguments = shlex.split(line) if isinstance(line, str) else line
        with (
            contextlib.redirect_stdout(io.StringIO()) as out,
            contextlib.redirect_stderr(io.StringIO()) as errors,
            pytest.raises(SystemExit) as ended,
        ):
            COMMAND.main(arguments, "histeq")
        return SimpleNamespace(
            exit_code=ended.value.code, stdout=out.getvalue(), stderr=errors.getvalue()
        )

    def __call__(self, line, note=None):
        """Run a command that succeeds with this note or with none, and return what it prints."""
        result = self.run(line)
        assert result.exit_code == 0, result.stderr
        assert note in result.stderr if note else not result.stderr, result.stderr
        return result.stdout

    def refuses(self, line):
        """Run a command that fails in one line and changes no file, and return that line."""
        before = self.files()
        result = self.run(line)
        assert result.exit_code == 1, result.stderr
        assert self.files() == before
        (message,) = result.stderr.splitlines()
        return message

    def files(self):
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", Image.MAX_IMAGE_PIXELS)
    for name in {"FORCE_COLOR", "TTY_COMPATIBLE"} & os.environ.keys():
        monkeypatch.delenv(name)
    return Shell()


@pytest.fixture
def gray(cli, cam):
    """A dull gray photograph, saved as gray.png."""
    pixels = cam[::8, ::6] // 3 + 40
    Image.fromarray(pixels).save("gray.png")
    return pixels


@pytest.fixture(scope="session")
def _cat():
    return data.chelsea()[::6, ::6] // 2


@pytest.fixture
def rgb(cli, _cat):
    """A dark color photograph, saved as rgb.png."""
    Image.fromarray(_cat).save("rgb.png")
    return _cat.copy()


@pytest.fixture
def deep(rng):
    """A thermal camera's counts."""
    return rng.integers(7900, 8300, (48, 64), np.uint16)


@pytest.fixture(scope="session")
def profile():
    """The ICC profile of sRGB."""
    return ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
