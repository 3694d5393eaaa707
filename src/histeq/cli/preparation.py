"""Getting a command's options ready for the library, before any input is read."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import Stream
from . import formats
from .flags import speaking_in_flags
from .formats.picture import Picture
from .options import Options, only, without
from .settings import Settings


def prepare(options: Options) -> Settings:
    """Take the settings out of `options` and return them. Replace each mask's path by its array."""
    settings = Settings.take(options)
    for name in options.keys() & {"mask", "reference_mask"}:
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


def check_options(function: Callable[..., Any], options: Options, *arguments: Any) -> None:
    """Refuse bad options once, and not for each file, by trying them on one pixel."""
    shape_dependent = ("mask", "reference_mask", "axes", "channel_axis", "tile_size")
    with speaking_in_flags(), warnings.catch_warnings(action="ignore"):
        Stream(**only(options, "smoothing"))  # which only video takes
        function(np.zeros((1, 1)), *arguments, **without(options, *shape_dependent, "smoothing"))
