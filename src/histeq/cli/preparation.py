"""Getting a command's options ready for the library, before any input is read."""

import dataclasses
from typing import Any

import numpy as np

from ..files import formats
from ..files.formats.picture import Picture
from ..files.settings import FileSettings
from .options import Options


def prepare(options: Options) -> FileSettings:
    """Take the settings out of `options` and return them. Replace each mask's path by its array."""
    settings = FileSettings.take(options)
    for name in options.keys() & {"mask", "reference_mask"}:
        settings = settings.reading(options[name])
        picture = formats.read_one(options[name], settings)
        options[name] = _as_mask(picture)
        if name == "mask":
            settings = dataclasses.replace(settings, mask_affine=picture.affine)
    return settings


def _as_mask(picture: Picture) -> Any:
    """Return where a picture is neither black nor transparent."""
    nonzero = picture.pixels != 0
    if "S" not in picture.axes:
        return nonzero
    samples = np.moveaxis(nonzero, picture.axes.index("S"), 0)
    return samples[:-1].any(0) & samples[-1] if picture.has_alpha else samples.any(0)
