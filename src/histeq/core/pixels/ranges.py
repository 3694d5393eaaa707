"""Ranges of values: those of the types, those that options name, and converting between them."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..aliases import Array, DType, Range, RangeSpec
from ..wording import OptionTypeError, OptionValueError

IN_WORDS = ("auto", "dtype", "image")

_NAMED: dict[str, Range] = {
    "bool": (0, 1),
    **{f"uint{bits}": (0, 2**bits - 1) for bits in (8, 10, 12, 14, 16, 32, 64)},
    **{f"int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 32, 64)},
    **dict.fromkeys(("float", "float16", "float32", "float64"), (0.0, 1.0)),
}


@functools.cache
def native(dtype: DType) -> DType:
    """Return the type in this machine's byte order."""
    return np.dtype(f"{dtype.kind}{dtype.itemsize}")


def working_type(dtype: DType) -> DType:
    """Return the type in which the kernels see pixels of this type."""
    if dtype.kind == "f":
        return np.dtype(np.float32 if dtype.itemsize <= 4 else np.float64)
    return np.dtype(np.uint8) if dtype.kind == "b" else native(dtype)


@functools.cache
def type_range(dtype: DType) -> Range:
    """Return the range of a type: (0, 1) for floats."""
    return _NAMED["float" if dtype.kind == "f" else native(dtype).name]


@functools.cache
def capacity(dtype: DType) -> Range:
    """Return the least and the greatest value that a type can hold, as far as float64 goes."""
    if dtype.kind != "f":
        return type_range(dtype)
    most = float(np.finfo(dtype if dtype.itemsize < 8 else np.float64).max)
    return -most, most


def parse(name: str, spec: Any, words: tuple[str, ...]) -> RangeSpec:
    """Return one of `words`, or the pair that `spec` is or names."""
    if isinstance(spec, str):
        return spec if spec in words else _NAMED[checks.choice(name, spec, (*words, *_NAMED))]
    if isinstance(spec, type | np.dtype):
        return type_range(checks.pixel_type(name, spec))
    if not isinstance(spec, tuple | list | np.ndarray) or np.shape(spec) != (2,):
        wanted = f"a pair (low, high) or a name such as {words[0]!r} or 'uint12'"
        raise OptionTypeError(name, f"must be {wanted}, not {spec!r:.80}.")
    low, high = (plain_number(name, end) for end in spec)
    if not low < high:
        remedy = "Give (low, high) with low < high."
        raise OptionValueError(name, "has no width.", remedy, value=(low, high))
    return low, high


def plain_number(name: str, value: Any) -> float:
    """Return a finite number as a Python int where it is one of 64 bits, else as a float."""
    checked = checks.number(name, value)
    return int(value) if isinstance(value, int | np.integer) and abs(checked) <= 2**64 else checked


def between(low: float, high: float, shares: Array) -> Array:
    """Return the floats that lie `shares` of the way from `low` to `high`."""
    if not math.isfinite(high - low):
        return 2 * between(low / 2, high / 2, shares)
    values = float(low) + shares * float(high - low)
    return np.where(shares >= 1, float(high), np.minimum(values, float(high)))


def share_of(low: float, high: float, values: Array) -> Array:
    """Return how far along the way from `low` to `high` the values lie."""
    if not math.isfinite(high - low):
        return share_of(low / 2, high / 2, values / 2)
    return np.asarray((values.astype(np.float64) - float(low)) / (float(high - low) or 1.0))


def nodata_in(dtype: DType, nodata: float | None) -> float | None:
    """Return what marks missing data in a result: `nodata`, or else the type's least value."""
    if nodata is None or dtype.kind == "f":
        return nodata
    return type_range(dtype)[0] if as_stored(nodata, dtype) is None else nodata


def as_stored(value: float | None, dtype: DType) -> float | None:
    """Return a number as an image of this type stores it, or None if it cannot."""
    if value is None:
        return None
    if dtype.kind != "f":
        low, high = type_range(dtype)
        return int(value) if low <= value <= high and value == int(value) else None
    with np.errstate(over="ignore", under="ignore"):
        stored = float(dtype.type(value))
    return stored if math.isinf(stored) == math.isinf(value) else None


def clamp(x: Array, low: Any, high: Any) -> Array:
    """Clip, and turn NaN into `low`."""
    return np.asarray(np.fmin(np.fmax(x, low), high))


def saturate(values: Array, dtype: DType) -> Array:
    """Return the values in another type, rounded, and clipped to what it holds."""
    if np.can_cast(values.dtype, dtype):
        return values.astype(dtype, copy=False)
    low, high = capacity(dtype)
    if values.dtype.kind != "f" and dtype.kind != "f":
        least, most = capacity(values.dtype)
        return np.clip(values, max(low, least), min(high, most)).astype(dtype)
    wide = values.astype(np.float64)
    if dtype.kind == "f":
        return np.clip(wide, low, high).astype(dtype)
    top = float(high) if float(high) <= high else math.nextafter(high, 0)
    held = clamp(np.floor(wide + 0.5), float(low), top).astype(dtype)
    held[wide >= float(high)] = high
    return held


def bounded(values: Array, span: Range) -> Array:
    """Return the values with NaN and infinities at the ends of a range."""
    if values.dtype.kind != "f":
        return values
    low, high = saturate(np.array(span, np.float64), values.dtype)
    return np.asarray(np.nan_to_num(values, nan=low, neginf=low, posinf=high))


@dataclass(frozen=True)
class Extent:
    """The least and the greatest of some values. Extents add up. An empty one is false."""

    low: Any = math.inf
    high: Any = -math.inf

    @classmethod
    def of(cls, values: Array, counted: Array | None = None) -> "Extent":
        chosen = values if counted is None else values[counted]
        return cls(chosen.min(), chosen.max()) if chosen.size else cls()

    def __bool__(self) -> bool:
        return bool(self.low <= self.high)

    def __add__(self, other: "Extent") -> "Extent":
        if not self or not other:
            return self or other
        return Extent(min(self.low, other.low), max(self.high, other.high))
