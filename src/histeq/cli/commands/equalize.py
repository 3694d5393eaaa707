"""``histeq equalize``."""

import inspect
from pathlib import Path
from typing import Any

from ... import Curve, equalize_adaptive, equalize_sliding
from ... import equalize as equalize_image
from ...core import DIRECTIONS, find_method
from .. import batch
from .. import options as declared
from ..arguments import In, Out
from ..failures import Failure, about
from ..flags import flags_for
from ..operations import Equalization, Lookup, Operation, Sliding
from ..options import Option, Options, takes, without
from ..preparation import check_options, prepare
from ..settings import Settings

METHOD = [
    Option(
        "method", "clahe, or one of `histeq methods`. Default: he.", "NAME", str, ("--method", "-m")
    ),
    Option("direction", f"{', '.join(DIRECTIONS)}. backward keeps black black.", "NAME", str),
    declared.MODIFY,
    declared.STRENGTH,
    Option("adaptive", "Fit a curve to each tile, as CLAHE does.", type=bool),
    Option("tile_size", "Pixels per tile: N, or one per axis. Implies --adaptive.", "N[,N]"),
    Option(
        "window",
        "Equalize each pixel by a sliding window: its odd length, or rows and columns. "
        "With --method 2dhe, that method's own window.",
        "N[,N]",
    ),
    Option(
        "clip_limit",
        "The steepest slope: default 3, 0 for any. Without --window, it implies --adaptive.",
        "X",
    ),
]
CURVE = Option("curve", "Apply a saved curve, and fit none.", "FILE", Path)


@takes(
    {
        "Method": METHOD,
        "Pixels": [*declared.PIXELS, *declared.RANGES, declared.DTYPE],
        "Curves and histograms": [CURVE, *declared.CURVES],
        "Files": declared.FILES,
        "Video": declared.VIDEO,
        "Parameters of the methods": [p for p in declared.METHOD_OPTIONS if p.name != "window"],
    }
)
def equalize(sources: In, destination: Out, **options: Any) -> None:
    """Equalize images, videos, Zarr stores, or folders of them."""
    settings = prepare(options)
    operation = (_saved_curve if "curve" in options else _equalization)(options, settings)
    batch.run(operation, sources, destination, settings)


def _equalization(options: Options, settings: Settings) -> Operation:
    """Return the global, tiled or sliding equalization that the options ask for."""
    if options.get("method", "").lower() == "clahe":
        options = {**options, "method": "he"}
        if "window" not in options:
            options["adaptive"] = True
    if "window" in options and "window" not in find_method(options.get("method", "he")).parameters:
        return _sliding_window(options, settings)
    if not options.keys() & {"adaptive", "tile_size", "clip_limit"}:
        check_options(equalize_image, options)
        return Equalization(options)
    settings.refuse_one_curve("--adaptive has a curve for each tile")
    check_options(equalize_adaptive, without(options, "adaptive"))
    return Equalization({**options, "adaptive": True})


def _sliding_window(options: Options, settings: Settings) -> Operation:
    settings.refuse_one_curve("--window has a curve for each pixel")
    options = without(options, "method") if options.get("method") == "he" else options
    if others := without(options, *inspect.signature(equalize_sliding).parameters):
        raise Failure(
            "A sliding window has no tiles, no choice of method and no curve to smooth. "
            f"Leave out {flags_for(others)}, or --window."
        )
    check_options(equalize_sliding, options)
    return Sliding(options)


def _saved_curve(options: Options, settings: Settings) -> Operation:
    path = options.pop("curve")
    settings.refuse_one_curve("--curve is already fitted")
    if options:
        flags = flags_for(options)
        raise Failure(f"A saved curve has its options built in. Leave out {flags}, or --curve.")
    with about(path):
        return Lookup({}, Curve.load(path))
