"""``histeq restore``."""

from pathlib import Path
from typing import Annotated, Any

from ... import Histogram
from ...core import STEPS, chain
from ...files import batch
from ...files.failures import about
from .. import options as declared
from ..arguments import In, Out
from ..options import Argument, panels_of, takes
from ..preparation import prepare

Original = Annotated[Path, Argument("HISTOGRAM", "What --save-histogram wrote.")]


@takes({**panels_of("restore"), "Files": declared.FILES})
def restore(sources: In, original: Original, destination: Out, **options: Any) -> None:
    """Undo an equalization, from the histogram that the image had before."""
    settings = prepare(options).reading(original)
    step = STEPS["restore"](options)
    with about(original):
        step = step.but(original=Histogram.load(original))
    batch.run(chain([step]), sources, destination, settings)
