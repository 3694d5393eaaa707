"""``histeq deflicker``."""

from pathlib import Path
from typing import Annotated, Any

from ...core import STEPS, chain
from ...files import batch
from .. import options as declared
from ..arguments import Out
from ..options import Argument, panels_of, takes
from ..preparation import prepare

Frames = Annotated[
    list[Path],
    Argument("IN", "A video, a stack, frames, or a folder of them (2 before 10).", is_many=True),
]
AXES = "The axes that one curve covers. Default: a whole frame. YX works plane by plane."


@takes(
    {
        **panels_of("deflicker", axes=AXES),
        "Files": [option for option in declared.FILES if option is not declared.RECURSIVE],
        "Video": declared.ENCODING,
    }
)
def deflicker(sources: Frames, destination: Out, **options: Any) -> None:
    """Remove flicker from a video or a time-lapse, and keep its fades."""
    settings = prepare(options)
    if options.get("cuts") == "none":
        options["cuts"] = ()
    batch.run(chain([STEPS["deflicker"](options)]), sources, destination, settings)
