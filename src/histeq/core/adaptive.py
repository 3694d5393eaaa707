"""Adaptive equalization: a curve per tile, blended between the tiles' centers."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import checks
from .job import Job, Painter, Stage
from .kernels.numpy_side import Array
from .layout import Shape
from .levels import Levels
from .plane import Plane
from .ranges import Output, RangeSpec
from .recipe import Recipe, weakened
from .source import Source
from .tally import Tally, counting
from .tiled_transfer import TiledTransfer
from .tiles import Grid, TileCounts, grid_of
from .tiling import Axis, borrow, check_size
from .transfer import Transfer, steady_in_bins
from .weighing import weigh

TILE_LEVELS = 4096  # up to this many are exact
TILE_BINS = 1024  # and deeper data gets this many bins, between which its curves interpolate
BANDS = 256
DEFAULT_TILES = 8
SHORTEST_TILE = 16  # pixels along an axis, unless tile_size asks for fewer


def _axis(length: int, count: int) -> Axis:
    """Lay tiles out symmetrically. A pixel that straddles two of them counts in both."""
    if count == 1:
        return Axis.untiled(length)
    edges = np.arange(count + 1) * length
    # In whole numbers, so that mirrored positions get exactly mirrored weights.
    position = ((2 * np.arange(length) + 1) * count - length).clip(0, 2 * length * (count - 1))
    before, past = np.divmod(position, 2 * length)
    weights = (2 * length - past) / (2 * length), past / (2 * length)
    return Axis.of(edges[:-1] // count, -(-edges[1:] // count), before, weights)


def tiles_for(source: Source, tile_size: Any) -> list[int]:
    """Return the number of tiles along each axis that a curve covers."""
    shape = source.layout.plane_shape(source.shape)[source.layout.pooled :]
    if tile_size is None:
        return [min(max(length // SHORTEST_TILE, 1), DEFAULT_TILES) for length in shape]
    sizes = (
        tile_size if isinstance(tile_size, tuple | list | np.ndarray) else [tile_size] * len(shape)
    )
    if len(sizes) != len(shape):
        raise ValueError(
            f"tile_size={tile_size!r} does not fit the {len(shape)} axes that a curve covers. "
            "Give one length in pixels, or one per axis."
        )
    pairs = zip(shape, sizes, strict=True)
    return [max(round(length / checks.whole("tile_size", size, 1)), 1) for length, size in pairs]


def _clip_limit(value: Any) -> float:
    limit = (
        math.inf
        if value is None or value in (0, math.inf)
        else checks.number("clip_limit", value, 0)
    )
    if limit < 1:
        checks.warn(
            f"clip_limit={value} all but turns equalization off: here it is a slope, as in OpenCV. "
            f"If it is scikit-image's share of a tile, pass {value * BANDS:g}."
        )
    return limit


def clipped(counts: Array, limit: float) -> Array:
    """Cap each band at `limit` times its even share, and spread the excess over all levels."""
    counts, size = counts.astype(np.float64), counts.shape[-1]
    if limit == math.inf:
        return counts
    bands = min(BANDS, size)
    starts = -(-np.arange(bands) * size // bands)
    widths = np.diff(starts, append=size)
    totals = np.add.reduceat(counts, starts, axis=-1) if size > bands else counts
    kept = np.minimum(totals, totals.sum(axis=-1, keepdims=True) * (limit * widths / size))
    excess = (totals - kept).sum(axis=-1, keepdims=True)
    if size > bands:
        kept = counts * np.repeat(kept / np.where(totals > 0, totals, 1), widths, axis=-1)
    return np.asarray(kept + excess / size)


@dataclass(frozen=True, eq=False)
class _Tiles:
    levels: Levels
    counts: Array
    weights: Array | None = None


@dataclass(frozen=True, eq=False)
class Adaptive:
    """A recipe, with the tiles that it runs on."""

    recipe: Recipe
    tile_counts: tuple[int, ...]
    shape: Shape
    clip_limit: float
    fixed: Levels | None

    @classmethod
    def job(cls, source: Source, recipe: Recipe, tiles: list[int], clip_limit: Any) -> Job:
        """Return the job that gives each plane's painter."""
        shape, pooled = source.layout.plane_shape(source.shape), source.layout.pooled
        tile_counts = (1,) * pooled + tuple(tiles)
        how = counting(source.dtype, recipe.in_range, TILE_LEVELS, even=True)
        check_size(tile_counts, how.fixed.size if how.fixed else TILE_LEVELS, "Use larger tiles")
        self = cls(recipe, tile_counts, shape, _clip_limit(clip_limit), how.fixed)
        if not math.prod(shape):
            return recipe.job(source.dtype)
        stages = [*how.ranging(), Stage(self._count, self._counted)]
        if neighbors := recipe.run.method._neighbors:
            stages.append(Stage(self._weigh, _weighed, neighbors.reach(recipe.run.params)))
        return Job(stages, self._painter)

    @property
    def grid(self) -> Grid:
        return grid_of(_axis, *zip(self.shape, self.tile_counts, strict=True))

    def _levels(self, found: Levels) -> Levels:
        levels = self.fixed or found
        return levels if levels.exact else replace(levels, size=min(levels.size, TILE_BINS))

    def _count(self, plane: Plane, found: Levels) -> TileCounts:
        levels = self._levels(found)
        return self.grid.counts(plane, levels.index, levels.size)

    def _counted(self, total: TileCounts, found: Levels) -> _Tiles:
        return _Tiles(self._levels(found), total.counts)

    def _weigh(self, plane: Plane, tiles: _Tiles) -> TileCounts:
        run, reached = self.recipe.run, self.grid.reached(plane)
        assert run.method._neighbors
        found = TileCounts.covering(reached, tiles.levels.size, np.dtype(np.int64))
        for tile in itertools.product(*reached):
            region = tuple(axis[t][0] for axis, t in zip(reached, tile, strict=True))
            weights = weigh(plane, region, tiles.levels, run.method._neighbors, run.params)
            found.add(tuple(slice(t, t + 1) for t in tile), weights)
        return found

    def _tables(self, levels: Levels, counts: Array, limited: Array, output: Output) -> Array:
        """Run the method on a few tiles."""
        recipe = self.recipe
        if recipe.direction == "auto":
            tallies = (Tally(levels, *pair) for pair in zip(counts, limited, strict=True))
            tables = np.array([recipe.shares(tally, output).table for tally in tallies])
        else:
            tables = np.array(
                [recipe.run.candidates(row, recipe.direction)[0].table for row in limited]
            )
            tables /= levels.size - 1
        if not levels.exact:
            steady_in_bins(tables, counts)
        return tables

    def _painter(self, tiles: _Tiles, _: object) -> Painter:
        recipe, levels = self.recipe, tiles.levels
        rows = tiles.counts.reshape(-1, levels.size)
        whole = Tally(levels, rows.sum(axis=0))
        if recipe.is_idle(whole):
            return Transfer.idle(levels, recipe.dtype, recipe.out_range)
        output, known = recipe.output(whole), np.asarray(rows.any(axis=1))
        weights = rows if tiles.weights is None else tiles.weights.reshape(rows.shape)
        shares, step = np.zeros(rows.shape, np.float32), max(1, (1 << 14) // levels.size)
        for start in range(0, len(rows), step):
            batch = slice(start, start + step)
            found = self._tables(
                levels, rows[batch], clipped(weights[batch], self.clip_limit), output
            )
            shares[batch] = weakened(found, levels, recipe.strength) * known[batch, None]
        tables = shares.reshape(tiles.counts.shape)
        borrow(tables, known.reshape(self.tile_counts))
        return TiledTransfer(levels, tables, output, recipe.direction == "backward", self.grid)


def _weighed(total: TileCounts, tiles: _Tiles) -> _Tiles:
    return replace(tiles, weights=total.counts)


def equalize_adaptive(
    image: ArrayLike,
    method: str = "he",
    *,
    tile_size: int | tuple[int, ...] | None = None,
    clip_limit: float | None = 3.0,
    direction: str = "forward",
    modify: bool = False,
    strength: float = 1.0,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: int | tuple[int, ...] | None = None,
    channel_axis: int | None = None,
    color: str = "luma",
    channel_order: str = "rgb",
    has_alpha: bool | None = None,
    in_range: RangeSpec = "auto",
    out_range: RangeSpec = "dtype",
    dtype: DTypeLike | None = None,
    out: Array | None = None,
    **params: Any,
) -> Any:
    """Equalize each tile with any method, and blend between them. With "he" this is CLAHE.

    Parameters
    ----------
    image : array_like
    method : str
    tile_size : int or tuple of int, optional
        About how many pixels a tile spans, along all axes or along each one that a curve covers.
        The default gives eight tiles an axis, and fewer where they would be under 16 pixels.
    clip_limit : float or None
        The most that a 256th of `in_range` may hold, as a multiple of its even share. That is
        about the steepest slope, at any bit depth and tile size. None or 0 sets no limit.
    direction, modify, strength, mask, nodata, axes, channel_axis, color, channel_order
    has_alpha, in_range, out_range, dtype, out, **params
        As for `equalize`. A tile with no counted pixel borrows its neighbors' curves.

    Returns
    -------
    array
        Of the image's shape and kind.

    Examples
    --------
    >>> clear = histeq.equalize_adaptive(data.moon(), tile_size=64)
    >>> bool(clear.std() > 1.3 * data.moon().std())
    True
    """
    source = Source(image, mask, axes, channel_axis, color, channel_order, has_alpha, nodata)
    result = source.result_type(dtype, out)
    recipe = Recipe.of(method, direction, modify, strength, in_range, out_range, result, params)
    work = Adaptive.job(source, recipe, tiles_for(source, tile_size), clip_limit)
    return source.render(work, result, out)
