"""The passes over pixels and tables. Each is one call of the chosen backend.

The native backends are in src/native. `twin` has the same kernels in NumPy: it defines their
results bit for bit, and stands in where there is no compiler.
"""

import math
import os

import numpy as np

from ..aliases import Array
from ..pixels.levels import Levels
from ..pixels.missing import reserved_values
from ..pixels.output import Output
from ..pixels.ranges import Extent, working_type
from ..pixels.scale import Rule, Scale, level_type
from ..pixels.slices import Slices
from ..threads import threads_for
from .arguments import ColorMap, Detail, Lookup, Window
from .grid import Grid, cropped
from .twin import Backend, ordering
from .twin.opencv import opencv_curve as opencv_curve


class _Backends(dict[str, Backend]):
    def __missing__(self, name: str) -> Backend:
        raise ValueError(
            f"HISTEQ_BACKEND={name!r} is not available with this CPU and build. "
            f"Unset it, or use one of: {', '.join(self)}."
        )


try:
    from ._native import backends as _native_backends
except ModuleNotFoundError:  # installed without a compiler
    BACKENDS = _Backends(numpy=Backend())
else:
    BACKENDS = _Backends(_native_backends(), numpy=Backend())

_chosen = os.environ.get("HISTEQ_BACKEND", "").strip().lower() or next(iter(BACKENDS))
# Some builds of NumPy fuse the multiply-add in `interp`, and so round otherwise than the C++ does.
_INTERP_IS_FUSED = np.interp(0.1, [0, 1], [-1, 9]) != 0


def backend() -> str:
    """Return the name of the code that passes over the pixels.

    It is the fastest that this CPU can run, unless ``HISTEQ_BACKEND`` names another.

    Examples
    --------
    >>> histeq.backend() in ("avx512", "avx2", "neon", "scalar", "numpy")
    True
    """
    BACKENDS[_chosen]  # raises if there is none
    return _chosen


def _backend_for(values: Array, out: Array | None = None) -> Backend:
    """Return the chosen backend, or the twin for types that C++ would lose in a double."""
    out = values if out is None else out
    if values.itemsize >= 8 or out.itemsize > 8:
        types = {(array.dtype.kind, array.itemsize) for array in (values, out)}
        if types == {("i", 8), ("u", 8)} or any(size > 8 for _, size in types):
            return BACKENDS["numpy"]
    return BACKENDS[_chosen]


# Over pixels.


def count(slices: Slices, scales: list[Scale], grid: Grid | None = None) -> Array:
    """Return the counts of the counted pixels, with the shape (slices, [tiles,] levels).

    There is one scale, or one for each slice.
    """
    size = scales[0].level_count if len(scales) == 1 else max(s.level_count for s in scales)
    if grid is None:
        counts = np.zeros((slices.depth, size), np.int64)
    else:
        # A tile's sum can pass 32 bits only if the whole grid's does.
        wide = math.prod([axis.counted for axis in grid]) >> 32
        tiles = math.prod([axis.tiles for axis in grid])
        counts = np.zeros((slices.depth, tiles, size), np.int64 if wide else np.uint32)
    _backend_for(slices.values).count(slices, scales, grid, counts, slices.threads)
    return counts


def survey(slices: Slices) -> list[tuple[Array, Array, Array]]:
    """Return for each slice the count, the least and the greatest value in each occupied cell.

    A value's cell is the top half of its bits as a float32. Cells may repeat, in any order.
    """
    dtype = working_type(slices.dtype)
    return [
        (np.frombuffer(counts, np.int64), np.frombuffer(lows, dtype), np.frombuffer(highs, dtype))
        for counts, lows, highs in _backend_for(slices.values).survey(slices, slices.threads)
    ]


def extent(one: Slices, table: Lookup | None = None) -> Extent:
    """Return the extent of a slice's counted brightness, or of what a tiled table makes of it."""
    ends = np.empty(2, np.uint16 if table else working_type(one.dtype))
    seen = table and _as_seen_by(one, [table])[0]
    found = _backend_for(one.values).extent(one, seen, ends, one.threads)
    return Extent(*ends) if found else Extent()


def read(
    one: Slices, scale: Scale | None = None, *, infinities: bool = False
) -> tuple[Array, Array | None]:
    """Return a slice's brightness, or its levels, and where it is counted: None if everywhere.

    `infinities` counts infinite pixels too.
    """
    gray = np.empty(one.shape, level_type(scale.level_count) if scale else working_type(one.dtype))
    counted = np.empty(one.shape, bool)
    everywhere = _backend_for(one.values).read(one, scale, infinities, gray, counted)
    return gray, None if everywhere else counted


def apply(slices: Slices, tables: list[Lookup], out: Array) -> None:
    """Pass the slices through their tables into `out`, and put color and missing data back.

    `out` is arranged like the values, and may be the same array.
    """
    reserved = None
    if slices.nodata is not None or slices.nan_is_black:
        reserved = [_reserved(slices, table) for table in tables]
    tables = _as_seen_by(slices, tables)
    _backend_for(slices.values, out).apply(slices, tables, reserved, out, slices.threads)


def write(one: Slices, brightness: Array, table: Lookup, out: Array) -> None:
    """Like `apply`, given a slice's new brightness. Color rounds to just that brightness."""
    reserved = reserved_values(one, table.output)
    _backend_for(one.values, out).write(one, brightness, table, reserved, out, one.threads)


def slide(one: Slices, window: Window, line: Lookup, out: Array) -> None:
    """Like `apply`, with each pixel of a plane equalized by the window around it.

    `line` gives the ranges, and the straight line on a scale of two levels. `out` must be apart
    from the values, and only the plane's `region` of it is written.
    """
    reserved, region = reserved_values(one, line.output), one.region[-2:]
    _backend_for(one.values, out).slide(one, window, region, line, reserved, out, one.threads)


def enhance(one: Slices, detail: Detail, ranges: Lookup, out: Array) -> None:
    """Like `apply`, with each plane of a slice smoothed and given local contrast.

    `ranges` needs no entries. `out` must be apart from the values, and only the planes' `region`
    of it is written.
    """
    if len(one.shape) - one.pooled < 2:  # a line is a plane of one row
        row = (slice(None),) * one.pooled + (None,)
        one, out = one.with_axis(one.pooled), out[row]
    region, origin = one.region[-2:], (one.origin or (0, 0))[-2:]
    reserved = reserved_values(one, ranges.output)
    backend = _backend_for(one.values, out)
    backend.enhance(one, detail, region, origin, ranges, reserved, out, one.threads)


def products(one: Slices, scale: Scale) -> Array:
    """Return the sums of the products of each two of a counted pixel's channel levels and 1.

    They are Python's integers, with the shape (4, 4). So the last is the number of pixels.
    """
    halves = np.zeros((4, 4, 2), np.uint64)
    _backend_for(one.values).products(one, scale, halves, one.threads)
    return np.asarray(halves.astype(object) @ np.array([2**32, 1], object))


def map_colors(one: Slices, colors: ColorMap, ranges: Lookup, out: Array) -> None:
    """Like `apply`, with a slice's three channels mapped together. `ranges` needs no entries."""
    reserved = reserved_values(one, ranges.output)
    _backend_for(one.values, out).map_colors(one, colors, ranges, reserved, out, one.threads)


def look_up(indices: Array, results: Array) -> Array:
    """Return ``results[indices]``, without widening the indices if they have 8 or 16 bits."""
    if indices.itemsize > 2:
        return results.take(indices)
    out, scale = np.empty(indices.shape, results.dtype), Scale(results.size, Rule.EXACT)
    table = Lookup(1, scale, results[None], Output(out.dtype, 0, 1), (0, 1), final=True)
    apply(Slices.of(indices), [table], out)
    return out


def _reserved(slices: Slices, table: Lookup) -> Array | None:
    unchanged = table.entries is None and table.output.dtype == slices.dtype
    return None if unchanged else reserved_values(slices, table.output)


def _as_seen_by(slices: Slices, tables: list[Lookup]) -> list[Lookup]:
    """Move the tables' one grid to where the pixels lie, if they are part of larger slices."""
    if slices.origin is None or not (grids := [table.grid for table in tables if table.grid]):
        return tables
    seen = cropped(grids[0], slices.origin, slices.shape)
    return [table._replace(grid=table.grid and seen) for table in tables]


# Over pictures of levels.


def count_weighted(levels: Array, weights: Array, size: int) -> Array:
    """Return the sum of the pixels' weights, bool or uint32, at each of `size` levels."""
    if weights.dtype == bool:
        scale = Levels.of_type(levels.dtype).scale
        return count(Slices.of(levels, mask=weights), [scale])[0, :size]
    counts = np.zeros(256**levels.itemsize, np.int64)
    levels, weights = (np.ascontiguousarray(array).reshape(1, -1) for array in (levels, weights))
    BACKENDS[_chosen].count_weighted(levels, weights, counts)
    return counts[:size]


def contrast(levels: Array, counted: Array | None, radius: int) -> Array:
    """Return each counted pixel's sum of ``|pixel - neighbor| + 1`` over its counted neighbors."""
    sums = np.empty(levels.shape, np.uint32)
    BACKENDS[_chosen].contrast(levels, counted, radius, sums)
    return sums


def split_ranks(gray: Array, counted: Array | None, boundaries: Array, *, pooled: bool) -> Array:
    """Return how many of the rising boundaries lie at or below each pixel's strict rank.

    A pixel that is not counted follows the middle one of the counted pixels with its value.
    """
    picture = gray.ndim == 2 and min(gray.shape) > 1 and not pooled
    if not (picture and gray.dtype.kind != "f" and gray.itemsize <= 2 and boundaries.size < 65536):
        return ordering.split_any_ranks(gray, counted, boundaries, pooled)
    levels = Levels.of_type(gray.dtype).scale.levels(gray)
    bands = np.empty(gray.shape, np.uint16)
    BACKENDS[_chosen].split_ranks(levels, counted, boundaries, bands)
    return bands


# Over tables, along their last axis.


def occupied(counts: Array) -> list[int]:
    """Return how many levels of each row are occupied, up to two."""
    return BACKENDS[_chosen].occupied(counts)


def clip(counts: Array, limit: float) -> Array:
    """Cap each of 256 bands at `limit` times its even share, and spread the excess evenly."""
    out = np.empty(counts.shape)
    BACKENDS[_chosen].clip(np.ascontiguousarray(counts), limit, out)
    return out


def redistribute(counts: Array, limits: Array) -> None:
    """Cap each row at its limit and deal out the excess, in place, by scikit-image's rule."""
    BACKENDS[_chosen].redistribute(counts, limits)


def spend(budget: float, weights: Array, *, least: Array, most: Array) -> Array:
    """Share the budget in proportion to the weights, as far as each share's limits allow."""
    spent = np.empty(weights.size)
    weights, least, most = (np.ascontiguousarray(row, float) for row in (weights, least, most))
    BACKENDS[_chosen].spend(budget, weights, least, most, spent)
    return spent


def cumulate(weights: Array, low: float, high: float) -> Array:
    """Spread the levels from `low` to `high` by their cumulative weight, or evenly if none."""
    out = np.empty(weights.shape)
    BACKENDS[_chosen].cumulate(weights, low, high, out)
    return out


def to_shares(tables: Array, top: float, levels: Levels, counts: Array) -> None:
    """Turn rows of float64 that run from 0 to `top` into shares from 0 to 1, in place.

    Where levels are bins, the curve is made flat across an occupied bin that an empty one follows.
    Such a bin is most often one repeated value, as in 8-bit data stored as floats. Its output must
    not depend on where in the bin that value happens to fall.
    """
    BACKENDS[_chosen].to_shares(tables, top, None if levels.exact else counts)


def match_quantiles(counts: Array, given_counts: Array, given: Array) -> Array:
    """Return what lies among the rising `given` values at each cumulative share of the counts."""
    out = np.empty(counts.shape)
    BACKENDS["numpy" if _INTERP_IS_FUSED else _chosen].match_quantiles(
        counts, given_counts, given, out
    )
    return out


# OpenCV's rules, in its precision and with its rounding.


def opencv_equalize(image: Array, out: Array) -> None:
    """Equalize a picture of bytes into `out`, which may be the picture itself."""
    BACKENDS[_chosen].opencv_equalize(image, out, threads_for(image.size))


def opencv_clahe(one: Slices, table: Lookup, cap: int, out: Array) -> None:
    """Compute OpenCV's table for each tile, and apply them. With ``cap=0`` no count is clipped.

    `table` gives all but the entries. Its tiles hold equally many pixels, under 2**31.
    """
    assert table.scale
    assert table.grid
    rows, columns = table.grid
    entries = np.empty((1, rows.tiles * columns.tiles, table.scale.size), np.uint16)
    BACKENDS[_chosen].opencv_clahe(one, table, entries, cap, out, one.threads)
