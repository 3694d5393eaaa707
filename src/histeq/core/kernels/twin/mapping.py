"""From brightness to results: through one table, or through a blend of the tiles' tables."""

import math

import numpy as np

from ...aliases import Array, Box, DType
from ...pixels.output import Output
from ...pixels.ranges import capacity, clamp, share_of
from ...pixels.scale import Rule, Scale
from ..arguments import Lookup
from ..grid import Grid
from .writer import Mapping

_NUDGE = 2**-15  # of an output level: more than float32 loses in 8 bits, so halves round one way
_WORDS = np.dtype(np.uint8), np.dtype(np.uint16)


def mapping_of(table: Lookup, row: int) -> Mapping | None:
    """Return what one of a table's slices goes through."""
    if table.entries is None or table.scale is None:
        return None
    scale = table.scale
    entries = table.entries[row % len(table.entries), ..., : scale.level_count]
    between = scale.rule == Rule.LINEAR and not table.final
    if table.grid:
        return _blending(table, table.grid, scale, entries, between)
    if between:
        return _interpolating(table, scale, entries)
    results = entries if table.final else table.output.cast(entries, table.ties_down)
    return lambda _, gray: results[scale.levels(gray)]


def _fits(output: Output) -> bool:
    least, most = capacity(output.dtype)
    return least <= output.low and output.high <= most and math.isfinite(output.high - output.low)


def _interpolating(table: Lookup, scale: Scale, shares: Array) -> Mapping:
    output, knots = table.output, np.append(shares, shares[-1])
    # For the common types, interpolating the results themselves saves a step per pixel.
    scaled = output.dtype in (*_WORDS, np.float32, np.float64) and _fits(output)
    if scaled and output.dtype.kind == "u":
        knots = output.unrounded(knots, table.ties_down)
    elif scaled:
        knots = output._replace(dtype=knots.dtype).cast(knots)

    def interpolate(_: Box, gray: Array) -> Array:
        x = scale.positions(gray)
        level = x.astype(np.intp)
        low, high = knots[level], knots[level + 1]
        found: Array = np.minimum(low + (high - low) * (x - level), high)
        if not scaled:
            return output.cast(found.clip(0, 1), table.ties_down)
        return found.clip(*capacity(output.dtype)).astype(output.dtype)

    return interpolate


def _blending(table: Lookup, grid: Grid, scale: Scale, entries: Array, between: bool) -> Mapping:
    output, sides = table.output, [axis.sides() for axis in grid]
    # Bytes and words are blended in their own units.
    scaled = not table.final and output.dtype in _WORDS and _fits(output)
    if scaled:
        entries = entries * np.float32(output.high - output.low)
        entries += np.float32(output.low + (-_NUDGE if table.ties_down else _NUDGE))

    def blend(region: Box, gray: Array) -> Array:
        x = scale.positions(gray).astype(np.float32) if between else scale.levels(gray)
        mixed = _mix(entries, grid, sides, region, x)
        if table.stretch:
            return output.cast(share_of(*table.stretch, _rounded(mixed, _WORDS[1])).clip(0, 1))
        if table.final or scaled:
            return _rounded(mixed, output.dtype)
        return output.cast(mixed.astype(np.float64).clip(0, 1), table.ties_down)

    return blend


def _mix(entries: Array, grid: Grid, sides: list[Array], region: Box, x: Array) -> Array:
    """Return the weighted sum of the tiles' entries at levels, or at positions between them.

    The order of operations is OpenCV's: along the last axis first, and rows of tiles in pairs.
    """
    *outer, last = np.ix_(*(np.arange(part.start, part.stop) for part in region))
    rows: list[tuple[Array, Array]] = [(np.zeros((), np.intp), np.ones((), np.float32))]
    for axis, tiles, at in zip(grid, sides, outer, strict=False):
        if axis.tiles > 1 or (at is outer[-1] and len(rows) == 1):
            pairs = list(zip(tiles[:, at], axis.weights[:, at], strict=True))
            rows = [(row * axis.tiles + t, weight * w) for row, weight in rows for t, w in pairs]

    def along(pair: list[tuple[Array, Array]], level: Array) -> Array:
        terms, (of_left, of_right) = [], grid[-1].weights[:, last]
        for row, weight in pair:
            left, right = (entries[row * grid[-1].tiles + t[last], level] for t in sides[-1])
            terms.append((left * of_left + right * of_right) * weight)
        return np.asarray(sum(terms))

    low, mixed = x.astype(np.intp), np.zeros(x.shape, np.float32)
    for k in range(0, len(rows), 2):
        found = along(rows[k : k + 2], low)
        if x.dtype.kind == "f":
            high = np.minimum(low + 1, entries.shape[-1] - 1)
            found += (along(rows[k : k + 2], high) - found) * (x - np.floor(x))
        mixed += found
    return mixed


def _rounded(values: Array, dtype: DType) -> Array:
    """Round to the nearest value of an unsigned type, halves to even."""
    return np.asarray(np.rint(clamp(values, *capacity(dtype))), dtype)
