"""``histeq equalize``, which is global, tiled or sliding as its flags say."""

from pathlib import Path
from typing import Any

from ... import Curve
from ...core import STEPS, Step, chain, find_method, layout_of
from ...files import batch
from ...files.failures import Failure, about
from ...files.settings import FileSettings
from .. import options as declared
from ..arguments import In, Out
from ..options import Option, Options, panels_of, takes, without
from ..preparation import prepare
from ..spelling import flags_for

FUNCTIONS = "equalize", "equalize_adaptive", "equalize_sliding"
PANELS = panels_of(
    *FUNCTIONS,
    method="clahe, or one of `histeq methods`. Default: he.",
    tile_size="Pixels per tile: N, or one per axis. Implies --adaptive.",
    window="Equalize each pixel by a sliding window: its odd length, or rows and columns. "
    "With --method 2dhe, that method's own window.",
    clip_limit="The steepest slope: default 3, 0 for any. Without --window, it implies --adaptive.",
)
ADAPTIVE = Option("adaptive", "Fit a curve to each tile, as CLAHE does.", type=bool)
CURVE = Option("curve", "Apply a saved curve, and fit none.", "FILE", Path)


@takes(
    {
        "Method": [*PANELS["Method"], ADAPTIVE],
        "Pixels": PANELS["Pixels"],
        "Curves and histograms": [CURVE, *declared.CURVES],
        "Files": declared.FILES,
        "Video": declared.VIDEO,
        "Parameters of the methods": [p for p in declared.METHOD_OPTIONS if p.name != "window"],
    }
)
def equalize(sources: In, destination: Out, **options: Any) -> None:
    """Equalize images, videos, Zarr stores, or folders of them."""
    settings = prepare(options)
    if path := options.pop("curve", None):
        step, settings = _saved_curve(path, options, settings), settings.reading(path)
    else:
        step = _equalization(options, settings)
    batch.run(chain([step]), sources, destination, settings)


def _equalization(options: Options, settings: FileSettings) -> Step:
    plain, tiled, sliding = map(STEPS.__getitem__, FUNCTIONS)
    is_clahe = options.get("method", "").lower() == "clahe"
    options = without(options, "method") if is_clahe else options
    if "window" in options and "window" not in find_method(options.get("method", "he")).parameters:
        options = without(options, "method") if options.get("method") == "he" else options
        smoothing = ["smoothing"] * (settings.smoothing is not None)
        if others := [*without(options, *sliding.fields()), *smoothing]:
            raise Failure(
                "A sliding window has no tiles, no choice of method and no curve to smooth. "
                f"Leave out {flags_for(others)}, or --window."
            )
        return sliding(options)
    has_tiles = is_clahe or options.keys() & {"adaptive", "tile_size", "clip_limit"}
    return (tiled if has_tiles else plain)(without(options, "adaptive"))


def _saved_curve(path: Path, options: Options, settings: FileSettings) -> Step:
    if settings.fits_one_curve:
        raise Failure("--curve is already fitted. Leave out --one-curve and --save-curve.")
    if others := [*options, *["smoothing"] * (settings.smoothing is not None)]:
        flags = flags_for(others)
        raise Failure(f"A saved curve has its options built in. Leave out {flags}, or --curve.")
    with about(path):
        curve = Curve.load(path)
    # A curve that was fitted to files with --channel-order bgr is for such files.
    is_bgr = layout_of(curve).channel_order == "bgr"
    return STEPS["curve"]({"curve": curve} | ({"channel_order": "bgr"} if is_bgr else {}))
