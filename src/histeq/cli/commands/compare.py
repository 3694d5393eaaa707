"""``histeq compare``."""

import io
import json
import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from ... import Comparison
from ... import compare as compare_methods
from ...core import OF_THE_IMAGE, STEPS, checks
from ...files import formats, pairs, video
from ...files.failures import Failure, about
from ...files.formats.limits import check_memory
from ...files.outputs import check_free, check_overlaps, identity, writing
from ...files.settings import FileSettings
from .. import options as declared
from .. import terminal
from ..options import Argument, Option, panels_of, takes
from ..preparation import prepare

Image = Annotated[Path, Argument("IN", "An image or a small Zarr store.")]
SHEET_SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf", ".svg")
PANELS = panels_of(
    "equalize_adaptive",
    direction="forward, backward, auto or both.",
    tile_size="For clahe: pixels per tile, N or one per axis.",
    clip_limit="For clahe: the steepest slope. Default: 3.",
)
METHODS = Option(
    "methods",
    "With commas between them. Default: all but clahe.",
    "NAMES",
    str,
    ("--methods", "--method", "-m"),
)
REPORT = [
    Option("json", "Print the scores as JSON, and not as a table.", type=bool),
    Option("sheet", f"Draw every result on a sheet: {' '.join(SHEET_SUFFIXES)}", "FILE", Path),
    declared.OVERWRITE,
    declared.PIXEL_LIMIT,
]


@takes(
    {
        "Methods": [METHODS, *(option for option in PANELS["Method"] if option.name != "method")],
        "Report": REPORT,
        "Pixels": [option for option in PANELS["Pixels"] if option.name != "dtype"],
        "Parameters of the methods": declared.METHOD_OPTIONS,
    }
)
def compare(source: Image, **options: Any) -> None:
    """Score the methods on an image, to choose between them."""
    settings = prepare(options)
    as_json, sheet = options.pop("json", False), options.pop("sheet", None)
    if "methods" in options:
        options["methods"] = options["methods"].replace(",", " ").split() or None
    if sheet:
        _check_sheet(sheet, source, settings)
    with about(source), terminal.progress(source.name):
        if video.is_video(source) or pairs.is_folder(source):
            raise ValueError("compare takes one image, and not a video or a folder.")
        picture = formats.read_one(source, settings)
        check_memory(picture.pixels.shape, np.dtype(float))
        stated = {name: options[name] for name in OF_THE_IMAGE if name in options}
        layout = picture.described_to(STEPS["equalize"](stated)).given
        scores = compare_methods(np.asarray(picture.pixels), **options | layout)
    if sheet:
        with about(sheet), writing(sheet, settings.overwrite) as temporary:
            encoded = io.BytesIO()  # so that a full disk cannot go unnoticed
            scores.plot().savefig(encoded, format=sheet.suffix[1:].lower())
            temporary.write_bytes(encoded.getbuffer())
    terminal.console().print(_as_json(scores) if as_json else repr(scores), soft_wrap=True)


def _check_sheet(sheet: Path, source: Path, settings: FileSettings) -> None:
    with about(sheet):
        checks.extra("matplotlib", "plot", "The sheet")
        if sheet.suffix.lower() not in SHEET_SUFFIXES:
            raise ValueError(f"For a sheet, use one of {' '.join(SHEET_SUFFIXES)}")
        if identity(sheet) == identity(source):
            raise Failure(f"{sheet}: It is the input. Give the sheet a name of its own.")
        check_overlaps([source, *settings.also_read], [sheet])
        check_free(sheet, settings.overwrite)


def _as_json(scores: Comparison) -> str:
    def finite(value: Any) -> Any:  # JSON has neither infinity nor NaN
        return value if isinstance(value, str) or math.isfinite(value) else None

    rows = [{name: finite(value) for name, value in score._asdict().items()} for score in scores]
    return json.dumps(rows, indent=2)
