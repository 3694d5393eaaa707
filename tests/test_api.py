"""The public surface is pinned, and importing it is light."""

import inspect
import re
import runpy
import subprocess
import sys
from pathlib import Path

import typer
import yaml

import histeq
from histeq import core
from histeq.cli.app import app
from histeq.core.equalize import OUT_WORDS
from histeq.core.pixels.ranges import IN_WORDS
from histeq.core.video.stream import PIXEL_FORMATS

ROOT = Path(__file__).parents[1]
TABLES = runpy.run_path(str(ROOT / "docs" / "scripts" / "tables.py"))


def choices(function, option):
    return core.STEPS[function].fields()[option].parameter.choices


WORDS = {
    **{name: choices("equalize", name) for name in ("color", "channel_order", "direction")},
    "estimate": choices("restore", "estimate"),
    "in_range": IN_WORDS,
    "out_range": OUT_WORDS,
    "pixel_format": PIXEL_FORMATS,
    "transfer_color's method": choices("transfer_color", "method"),
    "Method.family": dict.fromkeys(entry.family for entry in histeq.methods().values()),
}


def surface():
    """Yield a line for each public function, member, named choice, plugin command and flag."""
    for name, thing in TABLES["public"]():
        yield f"{name}{TABLES['signature'](thing)}" if inspect.isfunction(thing) else name
        members = {**vars(thing), **thing.__annotations__} if inspect.isclass(thing) else {}
        for key in members:
            member, called = getattr(thing, key, None), thing in TABLES["BUILT"]
            if key[0] != "_" or key == "__call__" or (key == "__init__" and called):
                arguments = TABLES["signature"](member) if inspect.isroutine(member) else ""
                yield f"{name}.{key}{arguments}"
    for name, entry in histeq.methods().items():
        defaults = (f"{p.name}={p.default!r}" for p in entry.parameters.values())
        yield f"method {name}({', '.join(defaults)})"
    for name, parameters in core.SHAPE_PARAMETERS.items():
        yield f"shape {name}({', '.join(f'{p.name}={p.default!r}' for p in parameters.values())})"
    for option, words in WORDS.items():
        yield " ".join([f"values of {option}:", *words])
    attributes = (name for name in vars(histeq.Stream()) if name[0] != "_")
    yield from (f"histeq.Stream.{name}" for name in sorted(attributes))
    for command in yaml.safe_load((ROOT / "napari.yaml").read_text())["contributions"]["commands"]:
        yield f"napari {command['id']}"
    for name, command in typer.main.get_command(app).commands.items():
        flags = sorted(flag for p in command.params for flag in p.opts + p.secondary_opts)
        yield " ".join(["histeq", name, *flags])


def test_the_public_surface_is_as_pinned():
    assert list(surface()) == (ROOT / "tests" / "data" / "api.txt").read_text().splitlines()


def test_importing_loads_numpy_and_nothing_heavier():
    program = """
import sys, numpy
before = set(sys.modules)
import histeq, histeq.cv2, histeq.exposure, histeq.metrics
added = {name.partition(".")[0] for name in set(sys.modules) - before}
print(*added - sys.stdlib_module_names - {"numpy"})
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["histeq"]


def test_a_type_checker_knows_what_comes_back(tmp_path):
    program = """
import dask.array as da, numpy as np, xarray as xr
import histeq
from histeq import exposure

def use(plain: np.ndarray, lazy: da.Array, labeled: xr.DataArray) -> None:
    reveal_type(histeq.equalize(plain, "bbhe", strength=0.5))
    reveal_type(histeq.match(lazy, plain))
    reveal_type(exposure.equalize_hist(labeled))
    reveal_type(histeq.fit(plain)(labeled))
    reveal_type(histeq.restore(labeled, histeq.histogram(plain), estimate="blended"))
    histeq.equalize(plain, strength="half")
"""
    command = [sys.executable, "-m", "mypy", "-c", program]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    found = re.findall(r'Revealed type is "[a-z._]*\.(\w+)', report)
    assert found == ["ndarray", "Array", *["DataArray"] * 3]
    assert re.findall(r":(\d+): error", report) == ["12"]
