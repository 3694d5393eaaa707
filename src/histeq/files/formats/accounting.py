"""Comparing a written file with its source, so that nothing is lost in silence.

Wrong pixels are an error. Missing metadata gets a note.
"""

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from ...core import Array, type_range
from ..failures import ReadBackError
from ..inventory import Inventory, note_losses, present
from . import exif
from .interface import Written
from .picture import Picture

_NO_RESOLUTION = ((1, 1), (72, 72), (96, 96))  # what programs write when they know none


def check(sources: Sequence[Picture], meant: Written, found: Sequence[Picture]) -> None:
    """Compare what was `found` in a new file with what was meant, and with its sources."""
    if _plane_shapes(meant.pictures) != _plane_shapes(found):
        raise ReadBackError("it reads back with other pages or another size")
    pictures = (*meant.pictures, *found)
    if meant.is_lossless and all(isinstance(picture.pixels, np.ndarray) for picture in pictures):
        pairs = zip(_planes(meant.pictures), _planes(found), strict=True)
        if not all(itertools.starmap(_look_alike, pairs)):
            raise ReadBackError("it reads back with other pixels")
    note_losses(_inventory(sources), _inventory(found))


def _inventory(pictures: Sequence[Picture]) -> Inventory:
    found = set[tuple[str, Hashable]]()
    for picture in pictures:
        dpi = picture.dpi and tuple(map(round, picture.dpi))
        has_size = picture.spacing or (dpi and dpi not in _NO_RESOLUTION)
        fields = {
            "color profile": picture.icc_profile,
            "XMP": picture.xmp and picture.xmp.strip(b"\0"),
            "pixel size": bool(has_size),
            "slice spacing": "Z" in picture.spacing and "Z" in picture.axes,
            "place in space": picture.affine is not None,
            "channel names": picture.channels,
            "channel colors": any(color != (255, 255, 255) for color in picture.colors),
            "mask": picture.mask is not None,
            "frame times": len(picture.durations) > 1,
        }
        found |= present(fields)
        found |= picture.holds | exif.inventory(picture.exif)
    return Inventory(found)


def _plane_shapes(pictures: Sequence[Picture]) -> list[tuple[int, ...]]:
    """Return the rows and columns of each plane."""
    shapes = (p.pixels.shape[: -1 if p.axes.endswith("S") else None] for p in pictures)
    return [shape[-2:] for shape in shapes for _ in range(math.prod(shape[:-2]))]


def _planes(pictures: Sequence[Picture]) -> Iterator[tuple[Array, Array | None]]:
    """Yield each plane's colors, with their samples last, and any alpha."""
    for picture in pictures:
        has_samples = picture.axes.endswith("S")
        pixels = picture.pixels if has_samples else picture.pixels[..., None]
        for index in np.ndindex(pixels.shape[:-3]):
            plane = pixels[index]
            has_alpha = has_samples and picture.has_alpha
            yield (plane[..., :-1], plane[..., -1]) if has_alpha else (plane, None)


def _look_alike(meant: tuple[Array, Array | None], found: tuple[Array, Array | None]) -> bool:
    """Whether two planes show the same picture.

    A format may store gray as RGB, leave out an opaque alpha, and change transparent pixels.
    """
    (old, old_alpha), (new, new_alpha) = meant, found
    if old_alpha is None and new_alpha is None and np.array_equal(old, new):
        return True  # as it nearly always is
    if old.shape[-1] != new.shape[-1] and {old.shape[-1], new.shape[-1]} != {1, 3}:
        return False
    opaque = np.array(type_range(old.dtype)[1])
    alphas = [opaque if alpha is None else alpha for alpha in (old_alpha, new_alpha)]
    differs = _differs(old, new) if old_alpha is None else _differs(old, new)[old_alpha > 0]
    return not differs.any() and not _differs(*alphas).any()


def _differs(old: Array, new: Array) -> Array:
    differs = np.asarray(old != new)
    return differs & ~(np.isnan(old) & np.isnan(new)) if old.dtype.kind == "f" else differs
