"""The names under which pickles find histeq's classes and functions.

A new pickle names only public ones, and holds plain values. An old one, from before the core had
folders, names private ones that are gone. Most of this module loads those as bare records, and
converts the records to today's plain values.
"""

import copyreg
import functools
import importlib
import sys
import types
from collections.abc import Callable, Iterable
from importlib.machinery import ModuleSpec
from typing import Any

from .core.aliases import Array, DType
from .core.curves.curve import Curve
from .core.curves.rows import Ranges
from .core.kernels.grid import Axis, Grid
from .core.pickling import UPGRADES, State
from .core.pixels.layout import Layout
from .core.pixels.levels import Levels
from .core.pixels.output import Output
from .core.pixels.ranges import native

# The names that old pickles may hold, by their module within histeq.core.
_NAMES = {
    "adaptive": "Adaptive _weighed equalize_adaptive",
    "comparison": "Comparison Score compare",
    "curve": "Curve",
    "equalize": "equalize fit",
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
_CORE = "histeq.core."
_TUPLES = "Plan", "Run", "Scale", "_Scene"


class _Record:
    """Takes the place of any private class or function. A field that it lacks reads as None."""

    def __getattr__(self, name: str) -> Any:  # a pickled method is looked up on its object
        if name.startswith("__"):
            raise AttributeError(name)


class _Tuple(tuple[Any, ...]):
    """Takes the place of any private named tuple."""

    def __new__(cls, *fields: Any) -> "_Tuple":
        return super().__new__(cls, fields)


# These convert the record of one old private object.


def _levels(old: Any) -> Levels:
    return Levels(old.dtype, old.low, old.high, old.size, old.focus, old.extent)


def _layout(old: Any) -> dict[str, Any]:
    return {name: getattr(old, name) for name in Layout._fields}


def _ranges(old: Any) -> Ranges:
    output = Output(old.output.dtype, old.output.low, old.output.high)
    identity = old.shares is None
    return Ranges(
        _levels(old.levels), output, old.ties_down, bool(identity or old.is_idle), identity
    )


def _shares(old: Any) -> Array | None:
    return None if _ranges(old).constant else _by_tile(old, old.shares)


def _by_tile(old: Any, tables: Array | None) -> Array | None:
    """Tiles had an axis for each of the grid's, and now have one in all."""
    return tables.reshape(-1, old.levels.size) if old.grid and tables is not None else tables


def _grid(old: Any) -> Grid:
    return tuple(Axis.of(a.starts, a.stops, before=a.tiles[0], weights=a.weights) for a in old.axes)


def _plain_curve(transfers: Array, source: DType, dtype: DType, layout: Any, bare: bool) -> State:
    grid = next((_grid(row.grid) for row in transfers.flat if row.grid), None)
    return {
        "image": (source, transfers.shape, _layout(layout), bare),
        "rows": [(_ranges(row).plain(), _shares(row)) for row in transfers.flat],
        "dtype": native(dtype),
        "grid": grid,
    }


def _smoothed(old: Any) -> tuple[Any, ...]:
    curves = old.curves
    return _ranges(curves).plain(), _shares(curves), old.picture, _by_tile(curves, old.lag)


def _scene(old: Any) -> tuple[Any, ...]:
    glimpse, slices = old
    return (glimpse.samples, glimpse.width), [held and _smoothed(held) for held in slices]


# These take their class's own fields out of an old state, and return them in today's form.


def _histogram(take: Callable[[str], Any]) -> State:
    tallies = take("_tallies")
    return {
        "image": (take("_dtype"), tallies.shape, _layout(take("_layout")), take("_bare")),
        "rows": [(_levels(row.levels).plain(), row.counts) for row in tallies.flat],
    }


def _curve(take: Callable[[str], Any]) -> State:
    return _plain_curve(*map(take, ("_transfers", "_source", "_dtype", "_layout", "_bare")))


def _stream(take: Callable[[str], Any]) -> State:
    options, plan, used = map(take, ("_options", "_plan", "_used"))
    scenes = [scene and _scene(scene) for scene in map(take, ("_scene", "_interrupted"))]
    frames = curve = None
    if used is not None:
        shape, source, dtype, layout = plan[:4]
        frames, curve = (shape, source, dtype), object.__new__(Curve)
        curve._from_plain(_plain_curve(used, source, dtype, layout, bare=False))
    return {"options": options.named | options.params, "history": (frames, curve, scenes)}


def _comparison(take: Callable[[str], Any]) -> State:
    source = take("_source")
    pixels = {"image": source.array, "mask": source.mask, "layout": _layout(source.layout)}
    return {**pixels, "line": take("_line"), "curves": take("_curves"), "scores": take("_scores")}


def _upgraded(field: str, convert: Callable[..., State], state: State) -> State:
    """Return a state in today's form. An old one is known by the `_Record` in its `field`."""
    if not isinstance(state.get(field), _Record):
        return state
    plain = convert(state.pop)
    return {"_plain": plain, **state}


UPGRADES["Histogram"] = functools.partial(_upgraded, "_layout", _histogram)
UPGRADES["Curve"] = functools.partial(_upgraded, "_layout", _curve)
UPGRADES["Stream"] = functools.partial(_upgraded, "_options", _stream)
UPGRADES["Comparison"] = functools.partial(_upgraded, "_source", _comparison)


def _find(module: str, name: str) -> Any:
    """Return what takes the place of a name in one of the old modules."""
    if name not in _NAMES[module].split():
        raise AttributeError(f"module 'histeq.core.{module}' has no attribute {name!r}")
    private = _Tuple if name in _TUPLES else _Record
    package = sys.modules["histeq"]
    return getattr(package, name, None) or getattr(package.metrics, name, private)


def name_publicly(module: str, names: Iterable[str]) -> None:
    """Let pickles name these by their public module, which unlike their file will not change.

    A class keeps its own `__module__`, by which `inspect` finds its source.
    """
    for name in names:
        thing = getattr(sys.modules[module], name)
        if isinstance(thing, type):
            copyreg.pickle(thing, functools.partial(_reduced, module))
        else:
            thing.__module__ = module


def _reduced(module: str, thing: Any) -> Any:
    make, arguments, *rest = thing.__reduce_ex__(2)
    if make not in (copyreg.__newobj__, object.__new__):  # type: ignore[attr-defined]
        return make, arguments, *rest
    return _blank, (module, type(thing).__name__, *arguments[1:]), *rest


def _blank(module: str, name: str, *arguments: Any) -> Any:
    """Return a new object of a public class. Pickles call this as ``histeq._blank``."""
    kind = getattr(importlib.import_module(module), name)
    return kind.__new__(kind, *arguments) if issubclass(kind, tuple) else object.__new__(kind)


class _OldModules:
    """An import hook that makes a module that is gone, when a pickle asks for it."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        is_old = name.startswith(_CORE) and name.removeprefix(_CORE) in _NAMES
        return ModuleSpec(name, self) if is_old else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make a blank module."""

    def exec_module(self, module: types.ModuleType) -> None:
        vars(module)["__getattr__"] = functools.partial(_find, module.__name__.removeprefix(_CORE))


def answer_to_old_names() -> None:
    """Let `pickle` import the old modules, and find their names. A few of those still exist."""
    sys.meta_path.append(hook := _OldModules())
    for name in _NAMES:
        if module := sys.modules.get(_CORE + name):
            hook.exec_module(module)
