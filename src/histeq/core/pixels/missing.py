"""The values that stand for missing data in a result, which no valid pixel may take."""

from typing import cast

import numpy as np

from ..aliases import Array, DType
from .output import Output
from .ranges import saturate
from .slices import Slices


def loses_nan(source: DType, result: DType) -> bool:
    """Whether NaN needs a value of its own in the result."""
    return source.kind == "f" and result.kind != "f"


def in_result(missing: Array, output: Output) -> Array:
    """Return missing values in the result's type, or its bottom where it cannot hold them."""
    with np.errstate(all="ignore"):
        stored = missing.astype(output.dtype)
    held = (stored == missing) | ((stored != stored) & (missing != missing))
    return np.where(held, stored, output.cast(np.zeros(1)))


def reserved_values(slices: Slices, output: Output) -> Array | None:
    """Return pairs of a value that stands for missing data, and what valid pixels take instead."""
    values = [output.cast(np.zeros(1))] if slices.nan_is_black else []
    if slices.nodata is not None:
        values.append(in_result(slices.nodata, output))
    if not values:
        return None
    taken = [value.item() for value in values]
    return np.array([(value, _neighbor(value, output, taken)) for value in taken], output.dtype)


def _neighbor(value: float, output: Output, taken: list[float]) -> float:
    """Return the nearest value inside the range that is not taken."""
    low, high = output.gamut
    if output.dtype.kind != "f":
        near = value + 1, value - 1, value + 2
        return next((n for n in near if n not in taken and low <= n <= high), value)
    limits = np.finfo(output.dtype)
    step = max(abs(value) or high - low, float(limits.tiny)) * float(limits.eps)
    moved = np.array([value + step if value < high else value - step])
    return cast(float, saturate(moved, output.dtype)[0])
