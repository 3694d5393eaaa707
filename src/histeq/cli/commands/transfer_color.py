"""``histeq transfer-color``."""

from pathlib import Path
from typing import Annotated, Any

from ...core import STEPS, chain
from ...files import batch, formats
from ...files.failures import about
from ...files.references import with_reference
from .. import options as declared
from ..arguments import In, Out
from ..options import Argument, panels_of, takes
from ..preparation import prepare

Reference = Annotated[Path, Argument("REFERENCE", "A color image.")]


@takes({**panels_of("transfer_color"), "Files": declared.FILES, "Video": declared.VIDEO})
def transfer_color(sources: In, reference: Reference, destination: Out, **options: Any) -> None:
    """Give IN the colors of a reference."""
    settings = prepare(options).reading(reference)
    step = STEPS["transfer_color"](options)
    picture = formats.read_one(reference, settings)
    with about(reference):
        step = with_reference(step, picture)
    batch.run(chain([step]), sources, destination, settings)
