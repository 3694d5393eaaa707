"""``histeq transfer-color``."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from ... import transfer_color as transfer_image
from ...core import COLOR_METHODS
from .. import batch, formats
from .. import options as declared
from ..arguments import In, Out
from ..failures import about
from ..flags import speaking_in_flags
from ..operations import ColorTransfer, colors_last
from ..options import Option, only, takes
from ..preparation import prepare

Reference = Annotated[
    Path, typer.Argument(metavar="REFERENCE", help="A color image.", readable=False)
]
TRANSFER = [
    Option(
        "method",
        f"{' or '.join(COLOR_METHODS)}. linear is gentler. Default: iterative.",
        "NAME",
        str,
        ("--method", "-m"),
    ),
    Option("blend", "The transfer's share, from 0, IN's own colors, to 1 (default).", "X"),
    Option("reference_mask", "As --mask, for the REFERENCE.", "FILE", Path),
]
PIXELS = [
    *(o for o in declared.PIXELS if o.name in ("mask", "nodata", "axes", "channel_axis")),
    Option("out_range", "Black and white: LOW,HIGH, dtype, or reference (default).", "RANGE"),
    declared.DTYPE,
]


@takes({"Transfer": TRANSFER, "Pixels": PIXELS, "Files": declared.FILES, "Video": declared.VIDEO})
def transfer_color(sources: In, reference: Reference, destination: Out, **options: Any) -> None:
    """Give IN the colors of a reference."""
    settings = prepare(options)
    with speaking_in_flags():  # refuse a bad option once, and not for each file
        pixel = np.zeros((1, 1, 3))
        transfer_image(pixel, pixel, **only(options, "method", "blend", "out_range", "dtype"))
    picture = formats.read_one(reference, settings)
    with about(reference):
        colors = colors_last(picture, options)
    batch.run(ColorTransfer(options, colors), sources, destination, settings)
