"""``histeq deflicker``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...core import COLORS
from .. import deflickering
from .. import options as declared
from ..arguments import Out
from ..options import Option, takes
from ..preparation import prepare

Frames = Annotated[
    list[Path],
    typer.Argument(
        metavar="IN",
        help="A video, a stack, frames, or a folder of them (2 before 10).",
        readable=False,
    ),
]
TIME = [
    Option("sigma", "How far in time a frame is averaged, in frames. Default: 8.", "X"),
    Option("cuts", "The frames at which scenes begin, from 0, or none. Default: found.", "N,N"),
]
_CHANGED_HELP = {
    "axes": "The axes that one curve covers. Default: a whole frame. YX works plane by plane.",
    "color": f"{', '.join(COLORS)}. Default: each, which steadies the white balance too.",
}


@takes(
    {
        "Time": TIME,
        "Pixels": [o._replace(help=_CHANGED_HELP.get(o.name, o.help)) for o in declared.PIXELS],
        "Files": [o for o in declared.FILES if o is not declared.RECURSIVE],
        "Video": declared.ENCODING,
    }
)
def deflicker(sources: Frames, destination: Out, **options: Any) -> None:
    """Remove flicker from a video or a time-lapse, and keep its fades."""
    settings = prepare(options)
    if options.get("cuts") == "none":
        options["cuts"] = ()
    deflickering.run(sources, destination, options, settings)
