"""The arguments that commands share, and reading the files that options name."""

import dataclasses
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from . import formats
from .options import Options
from .settings import Settings

In = Annotated[
    list[Path],
    typer.Argument(
        metavar="IN", help="Images, videos, Zarr stores or folders of them.", readable=False
    ),
]
Out = Annotated[
    str,  # since a Path would lose its last slash
    typer.Argument(
        metavar="OUT",
        help="A file, whose suffix gives its format, or a folder: end a new one with /",
    ),
]


def prepare(options: Options) -> Settings:
    """Leave only the library's options, with their masks read, and return the settings."""
    settings = Settings.take(options)
    for name in options.keys() & {"mask", "reference_mask"}:
        picture = formats.read_one(options[name], settings)
        selected = picture.pixels != 0
        if "S" in picture.axes:
            samples = np.moveaxis(selected, picture.axes.index("S"), 0)
            selected = samples[:-1].any(0) & samples[-1] if picture.has_alpha else samples.any(0)
        options[name] = selected
        if name == "mask":
            settings = dataclasses.replace(settings, mask_affine=picture.affine)
    return settings
