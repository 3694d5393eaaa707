"""The names under which pickles find histeq's classes and functions.

A pickle names only public ones, and holds plain arrays. Those from before the core had folders
name private ones, and most of this module stands in for those.
"""

import functools
import sys
import types
from collections.abc import Callable, Iterable
from typing import Any

from . import metrics
from .core.curves.curve import Curve
from .core.curves.histogram import Histogram
from .core.curves.shares import Ranges
from .core.pixels.layout import Layout
from .core.pixels.levels import Levels
from .core.pixels.output import Output
from .core.quality.comparison import Comparison
from .core.video.stream import Stream

# The names that those pickles may hold, by their module within histeq.core.
_NAMES = {
    "adaptive": "Adaptive _weighed equalize_adaptive",
    "comparison": "Comparison Score compare",
    "curve": "Curve",
    "equalize": "fit",
    "histogram": "Histogram histogram",
    "job": "Job Stage _keep_total",
    "kernels.numpy_side": "Scale",
    "kernels.threads": "set_num_threads",
    "layout": "Layout",
    "levels": "Levels",
    "matching": "Matcher match",
    "methods.operators": "Run",
    "metrics": "ambe asnr background_level contrast_gain entropy flicker pixel_distance psnr ssim",
    "ordering": "Ordering order",
    "ranges": "Output",
    "recipe": "Recipe _with_weights",
    "restoration": "restore",
    "scenes": "Glimpse",
    "smoothing": "Smoothed",
    "source": "Source",
    "stream": "Stream _Scene",
    "stream_plan": "Options Plan",
    "tally": "Counting Tally _survey",
    "target": "Target",
    "tiled_transfer": "TiledTransfer",
    "tiles": "Grid",
    "tiling": "Axis",
    "transfer": "Transfer",
}


class _Record:
    """Takes the place of any private class or function, and just holds its fields."""

    def __new__(cls, *_: Any) -> "_Record":
        return object.__new__(cls)

    def __getattr__(self, name: str) -> Any:  # a pickled method is looked up on its object
        if name.startswith("__"):
            raise AttributeError(name)


def _levels(old: Any) -> Levels:
    return Levels(old.dtype, old.low, old.high, old.size, old.focus, old.extent)


def _layout(old: Any) -> dict[str, Any]:
    return {name: getattr(old, name) for name in Layout._fields}


def _histogram(old: dict[str, Any]) -> dict[str, Any]:
    tallies = old["_tallies"]
    return {
        "image": (old["_dtype"], tallies.shape, _layout(old["_layout"]), old["_bare"]),
        "rows": [(_levels(row.levels).plain(), row.counts) for row in tallies.flat],
    }


def _curve(state: tuple[None, dict[str, Any]]) -> dict[str, Any]:
    old, rows = state[1], []
    for row in old["_transfers"].flat:
        output = Output(row.output.dtype, row.output.low, row.output.high)
        keeps = row.shares is None
        ranges = Ranges(_levels(row.levels), output, row.ties_down, constant=keeps, keeps=keeps)
        rows.append((ranges.plain(), row.shares))
    image = old["_source"], old["_transfers"].shape, _layout(old["_layout"]), old["_bare"]
    return {"image": image, "rows": rows, "dtype": old["_dtype"], "grid": None}


def _stream(old: dict[str, Any]) -> dict[str, Any]:
    """A stream keeps its options, and starts its history afresh."""
    fresh = Stream(**old["_options"].named, **old["_options"].params)
    fresh.locked = old["locked"]
    return fresh.__getstate__()


def _comparison(old: dict[str, Any]) -> dict[str, Any]:
    source = old["_source"]
    pixels = {"image": source.array, "mask": source.mask, "layout": _layout(source.layout)}
    return {**pixels, "line": old["_line"], "curves": old["_curves"], "scores": old["_scores"]}


_CONVERTED: dict[type, Callable[[Any], Any]] = {
    Histogram: _histogram,
    Curve: _curve,
    Stream: _stream,
    Comparison: _comparison,
}


@functools.cache
def _converting(kind: Any) -> type:
    """Return a class whose objects take an old state, and then become objects of `kind`."""

    def __setstate__(self: Any, state: Any) -> None:
        self.__class__ = kind
        self.__setstate__(_CONVERTED[kind](state))

    return type(kind.__name__, (kind,), {"__slots__": (), "__setstate__": __setstate__})


def _find(module: str, name: str) -> Any:
    """Return what takes the place of a name in one of the old modules."""
    if name not in _NAMES[module].split():
        raise AttributeError(f"module 'histeq.core.{module}' has no attribute {name!r}")
    public = getattr(sys.modules["histeq"], name, None) or getattr(metrics, name, _Record)
    return _converting(public) if public in _CONVERTED else public


def name_publicly(module: str, names: Iterable[str]) -> None:
    """Let pickles name these by their public module, which unlike their file will not change."""
    for name in names:
        getattr(sys.modules[module], name).__module__ = module


def answer_to_old_names() -> None:
    """Let `pickle` import the old modules, and find their names. A few of those still exist."""
    for module in _NAMES:
        name = f"histeq.core.{module}"
        found = sys.modules.setdefault(name, types.ModuleType(name))
        vars(found)["__getattr__"] = functools.partial(_find, module)
