"""Which pixels are missing. Readers say what their files declare, and it is decided here.

A picture has one `nodata` value, and perhaps a `mask`. The rules are those of GDAL.
"""

import functools
import math
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core import Array, DType, as_stored, is_lazy, type_range

if TYPE_CHECKING:
    from .picture import Picture

DECLARED = ("nodata value", True)  # in the inventory of a file that has one
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?")


def parsed(text: str, dtype: DType) -> float | None:
    """Return the value that GDAL's tag marks in pixels of this type. One beyond it marks none."""
    if (value := _number(text.strip().lower())) is None:
        return None
    if dtype.kind != "f":
        low, high = type_range(dtype)
        return int(value) if low <= value <= high else None
    with np.errstate(over="ignore"):
        stored = float(dtype.type(value))
    return value if math.isfinite(stored) else stored


def _number(text: str) -> float | None:
    """Read a number as any locale and any version of C's printf may have written it."""
    if re.search("nan|#ind", text):
        return math.nan
    if "inf" in text:
        return -math.inf if text.startswith("-") else math.inf
    if not (number := _NUMBER.match(text)):
        return 0 if text else None
    is_whole = number[0].lstrip("+-").isdigit()
    return int(number[0]) if is_whole else float(number[0].replace(",", "."))


def by_tag(picture: "Picture", nodata: float | None) -> "Picture":
    """Return a picture with the nodata that was `parsed`. Floats need only be close to it."""
    pixels = picture.pixels
    if nodata is None:
        return picture
    if pixels.dtype.kind == "f" and nodata and math.isfinite(nodata):
        snap = functools.partial(_snapped, nodata=pixels.dtype.type(nodata))
        pixels = pixels.map_blocks(snap, dtype=pixels.dtype) if is_lazy(pixels) else snap(pixels)
    return picture.but(pixels=pixels, nodata=nodata, holds=picture.holds | {DECLARED})


def _snapped(pixels: Array, nodata: Any) -> Array:
    """Give the nodata value to the floats that GDAL takes for it."""
    with np.errstate(over="ignore", invalid="ignore"):  # near the type's end, the sum overflows
        tolerance = 2 * np.finfo(np.float32).eps * np.abs(pixels + nodata)
        return np.where(np.abs(pixels - nodata) < tolerance, nodata, pixels)


def by_values(picture: "Picture", values: Iterable[float]) -> "Picture":
    """Return a picture in which each of these values is missing. The first stands for them all."""
    pixels = picture.pixels
    stored = (as_stored(value, pixels.dtype) for value in values if value == value)
    if not (fills := list(dict.fromkeys(value for value in stored if value is not None))):
        return picture
    for other in fills[1:]:
        pixels = np.where(pixels == other, pixels.dtype.type(fills[0]), pixels)
    return picture.but(pixels=pixels, nodata=fills[0], holds=picture.holds | {DECLARED})


def by_mask(picture: "Picture", is_missing: Array | None) -> "Picture":
    """Return a picture in which these pixels are NaN, or the least value, which no other has."""
    if is_missing is None:
        return picture
    dtype = picture.pixels.dtype
    nodata = None if dtype.kind == "f" else type_range(dtype)[0]
    filler = dtype.type(np.nan if nodata is None else nodata)
    return picture.but(pixels=np.where(is_missing, filler, picture.pixels), nodata=nodata)


def kept_in_each_band(source: "Picture", result: Any, nodata: float | None) -> Any:
    """Return a color result with nodata in each band that had it, though the others are valid.

    Black and white are exempt: a single band at either is a saturated color, and no hole.
    """
    dtype, stored = source.pixels.dtype, as_stored(nodata, result.dtype)
    if stored is None or (dtype.kind == "u" and source.nodata in type_range(dtype)):
        return result
    is_missing = source.pixels == source.nodata
    if source.has_alpha:
        axis = source.channel_axis or -1
        count = result.shape[axis]
        is_missing &= (np.arange(count) < count - 1).reshape(-1, *[1] * (-axis - 1))
    return np.where(is_missing, result.dtype.type(stored), result)
