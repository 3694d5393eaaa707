"""``histeq apply``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ... import Operation
from ...core import (
    OF_THE_IMAGE,
    chain,
    steps_of,
)
from ...files import batch
from ...files.failures import about
from .. import options as declared
from ..arguments import In, Out
from ..options import panels_of, takes
from ..preparation import prepare

Saved = Annotated[
    Path,
    typer.Argument(
        metavar="OPERATION", help="What --save-operation or Operation.save wrote.", readable=False
    ),
]


@takes(
    {
        "Pixels": [o for o in panels_of("equalize")["Pixels"] if o.name in OF_THE_IMAGE],
        "Files": [declared.ONE_CURVE, *declared.FILES],
        "Video": declared.VIDEO,
    }
)
def apply(operation: Saved, sources: In, destination: Out, **options: Any) -> None:
    """Run a saved operation on images, videos, Zarr stores, or folders of them."""
    settings = prepare(options).reading(operation)
    with about(operation):
        steps = steps_of(Operation.load(operation))
    batch.run(chain(step.for_image(**options) for step in steps), sources, destination, settings)
