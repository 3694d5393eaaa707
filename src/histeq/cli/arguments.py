"""The arguments IN and OUT, which most commands share."""

from pathlib import Path
from typing import Annotated

from .options import Argument

In = Annotated[
    list[Path], Argument("IN", "Images, videos, Zarr stores or folders of them.", is_many=True)
]
Out = Annotated[
    str,  # a Path would drop the trailing slash that marks a folder
    Argument(
        "OUT", "A file, whose suffix gives its format, or a folder: end a new one with /", str
    ),
]
