"""What the microscopes' readers share."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ....core import Array, checks
from ...settings import FileSettings
from ..limits import check_memory, check_pixel_count
from ..picture import Color, Picture


def library(module: str, format_name: str) -> Any:
    return checks.extra(module, "microscopy", format_name)


def check_size(shapes: Iterable[Iterable[int]], dtype: Any, settings: FileSettings) -> None:
    count = sum(map(math.prod, shapes))
    check_pixel_count(count, settings.max_pixels)
    check_memory((count,), np.dtype(dtype))


def pictures_along(axis: str, pixels: Array, axes: Sequence[str], *described: Any) -> list[Picture]:
    """Return a picture for each index of an axis, such as that of the stage's positions."""
    parts = np.moveaxis(pixels, axes.index(axis), 0) if axis in axes else [pixels]
    return [picture_of(part, [own for own in axes if own != axis], *described) for part in parts]


def picture_of(
    pixels: Array,
    axes: Sequence[str],
    spacing: Mapping[str, float],
    names: Sequence[str] = (),
    colors: Sequence[Color | None] = (),
) -> Picture:
    """Return a picture without axes of length 1. Any axis that is not of TZCYXS becomes Q."""
    kept = [(a, n) for a, n in zip(axes, pixels.shape, strict=True) if n > 1 or a in "YX"]
    letters = "".join(axis if axis in "TZCYXS" else "Q" for axis, _ in kept)
    count = dict(kept).get("C", 1)
    return Picture(
        pixels.reshape([length for _, length in kept]),
        letters,
        is_rgb="S" in letters,
        spacing={axis: size for axis, size in spacing.items() if size > 0 and axis in letters},
        channels=tuple(names) if len(names) == count and any(names) else (),
        colors=tuple(filter(None, colors)) if len(colors) == count and all(colors) else (),
        holds=frozenset({("microscope's settings", True)}),
    )
