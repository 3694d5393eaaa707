"""``histeq restore``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ... import Histogram
from ...core import ESTIMATES, checks
from .. import batch
from .. import options as declared
from ..arguments import In, Out
from ..failures import about
from ..flags import speaking_in_flags
from ..operations import Restoration
from ..options import Option, takes
from ..preparation import prepare

Original = Annotated[
    Path,
    typer.Argument(metavar="HISTOGRAM", help="What --save-histogram wrote.", readable=False),
]
ESTIMATE = Option(
    "estimate",
    "ordered (default) gives back the histogram exactly; blended is nearer to the pixels.",
    "NAME",
    str,
)


@takes(
    {
        "Restoration": [ESTIMATE],
        "Pixels": [*declared.PIXELS, declared.DTYPE],
        "Files": declared.FILES,
    }
)
def restore(sources: In, original: Original, destination: Out, **options: Any) -> None:
    """Undo an equalization, from the histogram that the image had before."""
    settings = prepare(options)
    with speaking_in_flags():
        checks.choice("estimate", options.get("estimate", ESTIMATES[0]), ESTIMATES)
    with about(original):
        histogram = Histogram.load(original)
    batch.run(Restoration(options, histogram), sources, destination, settings)
