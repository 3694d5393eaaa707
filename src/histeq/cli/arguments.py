"""The arguments IN and OUT, which most commands share."""

from pathlib import Path
from typing import Annotated

import typer

In = Annotated[
    list[Path],
    typer.Argument(
        metavar="IN", help="Images, videos, Zarr stores or folders of them.", readable=False
    ),
]
Out = Annotated[
    str,  # a Path would drop the trailing slash that marks a folder
    typer.Argument(
        metavar="OUT",
        help="A file, whose suffix gives its format, or a folder: end a new one with /",
    ),
]
