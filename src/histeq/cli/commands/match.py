"""``histeq match``."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

from ... import Histogram
from ...core import SHAPE_PARAMETERS, STEPS, Step, chain
from ...files import batch, formats, video
from ...files.failures import Failure, about
from ...files.references import with_reference
from ...files.settings import FileSettings
from .. import options as declared
from ..arguments import In, Out
from ..options import Argument, Option, panels_of, takes
from ..preparation import prepare

Reference = Annotated[
    str,
    Argument(
        "REFERENCE",
        f"An image, a saved histogram, a shape ({', '.join(SHAPE_PARAMETERS)}), "
        "or midway: the histogram midway between those of all of IN.",
        str,
    ),
]
PANELS = panels_of("match")
QUANTILES = Option(
    "quantiles", "Where the --landmarks lie, from 0 to 1. Default: 0.01, 0.1 to 0.9, 0.99.", "X,X"
)
SAVE_MIDWAY = Option("save_midway", "Also write the midway, as a REFERENCE.", "FILE", Path)


@takes(
    {
        "Match": [*PANELS["Method"], QUANTILES],
        "Pixels": PANELS["Pixels"],
        "Curves and histograms": [*declared.CURVES, SAVE_MIDWAY],
        "Files": declared.FILES,
        "Video": declared.VIDEO,
        "Parameters of the shapes": declared.SHAPE_OPTIONS,
    }
)
def match(sources: In, reference: Reference, destination: Out, **options: Any) -> None:
    """Give IN the histogram of a reference."""
    settings, path = prepare(options), Path(reference)
    if "quantiles" in options:
        options["landmarks"] = options.pop("quantiles")
    is_midway = reference == "midway" and not path.is_file()
    if settings.save_midway and not is_midway:
        raise Failure("--save-midway needs the REFERENCE midway. Leave it out.")
    is_shape = reference in SHAPE_PARAMETERS
    step = STEPS["match"](options | ({"reference": reference} if is_shape else {}))
    if settings.fits_one_curve:
        step.check_one_mapping()
    if is_midway:
        settings = dataclasses.replace(settings, to_midway=True)
    elif not is_shape:
        step, settings = _with_file(step, path, settings), settings.reading(path)
    batch.run(chain([step]), sources, destination, settings)


def _with_file(step: Step, path: Path, settings: FileSettings) -> Step:
    if formats.is_image(path):
        picture = formats.read_one(path, settings)
        with about(path):
            return with_reference(step, picture)
    if video.is_video(path):
        raise Failure(f"{path}: A video is no reference, but its --save-histogram is.")
    if not path.suffix and not path.exists():
        shapes = ", ".join(SHAPE_PARAMETERS)
        raise Failure(f"{path}: It is neither a file nor one of {shapes}, midway.")
    with about(path):
        return step.but(reference=Histogram.load(path))
