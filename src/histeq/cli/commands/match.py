"""``histeq match``."""

import contextlib
from pathlib import Path
from typing import Annotated, Any

import typer

from ... import Histogram
from ... import match as match_image
from ...core import SHAPES
from .. import batch, formats, video
from .. import options as declared
from ..arguments import In, Out
from ..counting import midway_of
from ..failures import Failure, about
from ..formats.picture import Picture
from ..operations import Matching
from ..options import Option, takes
from ..outputs import writing
from ..preparation import check_options, prepare
from ..settings import Settings

Reference = Annotated[
    str,
    typer.Argument(
        metavar="REFERENCE",
        help=f"An image, a saved histogram, a shape ({', '.join(SHAPES)}), "
        "or midway: the histogram midway between those of all of IN.",
    ),
]
MATCH = [
    Option("exact", "Hit the histogram exactly, by splitting levels.", type=bool),
    Option("landmarks", "Match a few quantiles only, with straight lines between.", type=bool),
    Option(
        "quantiles",
        "Where the --landmarks lie, from 0 to 1. Default: 0.01, 0.1 to 0.9, 0.99.",
        "X,X",
    ),
    Option("direction", "forward or backward: the end that shares add up from.", "NAME", str),
    Option("rounded", "Round the shares to whole levels first, as textbooks do.", type=bool),
    declared.STRENGTH,
    Option("blend", "The match's share, from 0, IN's own values, to 1 (default).", "X"),
    Option("reference_mask", "As --mask, for a REFERENCE that is an image.", "FILE", Path),
]
SAVE_MIDWAY = Option("save_midway", "Also write the midway, as a REFERENCE.", "FILE", Path)


@takes(
    {
        "Match": MATCH,
        "Pixels": [*declared.PIXELS, *declared.RANGES, declared.DTYPE],
        "Curves and histograms": [*declared.CURVES, SAVE_MIDWAY],
        "Files": declared.FILES,
        "Video": declared.VIDEO,
        "Parameters of the shapes": declared.SHAPE_OPTIONS,
    }
)
def match(sources: In, reference: Reference, destination: Out, **options: Any) -> None:
    """Give IN the histogram of a reference."""
    settings = prepare(options)
    if options.get("exact"):
        settings.refuse_one_curve("--exact splits levels, which no curve can")
    if "quantiles" in options:
        options["landmarks"] = options.pop("quantiles")
    saved = settings.save_midway
    check_options(match_image, options, reference if reference in SHAPES else [0.0, 1.0])
    if reference != "midway" or Path(reference).is_file():
        if saved:
            raise Failure("--save-midway needs the REFERENCE midway. Leave it out.")
        matching = Matching(options, _read_reference(reference, settings))
        batch.run(matching, sources, destination, settings)
        return
    with contextlib.ExitStack() as pending:
        temporary = saved and pending.enter_context(writing(saved, settings.overwrite))
        midway = midway_of(sources, options, settings)
        if temporary:
            midway.save(temporary)
        batch.run(Matching(options, midway), sources, destination, settings)


def _read_reference(reference: str, settings: Settings) -> Picture | Histogram | str:
    path = Path(reference)
    if reference in SHAPES:
        return reference
    if formats.is_image(path):
        return formats.read_one(path, settings)
    if video.is_video(path):
        raise Failure(f"{path}: A video is no reference, but its --save-histogram is.")
    if not path.suffix and not path.exists():
        raise Failure(f"{path}: It is neither a file nor one of {', '.join(SHAPES)}, midway.")
    with about(path):
        return Histogram.load(path)
