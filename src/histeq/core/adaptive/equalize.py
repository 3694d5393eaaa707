"""Adaptive equalization: a curve per tile, blended between the tiles' centers."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..aliases import Array, Shape
from ..curves.counting import fixed_levels
from ..curves.curve import Curve, apply_curve
from ..curves.histogram import Histogram
from ..curves.noise import measure_patches, noise_of
from ..curves.patches import Statistics
from ..curves.rows import ImageInfo, Ranges
from ..equalize import Equalization
from ..kernels.grid import Axis, Grid
from ..methods.registry import Noise
from ..pixels.levels import MOST_LEVELS, Levels
from ..pixels.pixels import Pixels
from ..pixels.plan import GROUP_ENTRIES, Plan
from ..pixels.slices import Slices
from ..wording import OptionValueError, Remedy
from .bins import TILE_LEVELS, tile_levels
from .tiles import TileCounts, borrow, check_size, count_tiles, weigh_tiles

DEFAULT_TILES = 8
SHORTEST_TILE = 16  # pixels along an axis, unless tile_size asks for fewer
BATCH = 1 << 14  # entries: few enough that the method's temporaries stay in the cache


def adaptive_plan(
    pixels: Pixels, equalization: Equalization, tiles: list[int], clip_limit: float
) -> Plan:
    """Return the plan for so many tiles along each axis that a curve covers."""
    shape, tiles = pixels.stack.slice_shape, [1] * pixels.layout.pooled + tiles
    fixed = fixed_levels(pixels.dtype, equalization.in_range, TILE_LEVELS)
    size = fixed.size if fixed else TILE_LEVELS
    check_size(tiles, size, Remedy.LARGER_TILES)
    if not math.prod(shape):
        return Plan(equalization.fit, apply_curve)
    adaptive = Adaptive(equalization, tuple(map(_axis, shape, tiles)), clip_limit)
    entries = max(math.prod(tiles) * size, 0 if fixed else MOST_LEVELS)  # to find a slice's range
    return Plan(adaptive.fit, apply_curve, group=max(4 * GROUP_ENTRIES // entries, 1))


class Adaptive(NamedTuple):
    """An equalization, with the tiles that it runs on."""

    equalization: Equalization
    grid: Grid
    clip_limit: float

    def fit(self, slices: Slices) -> Curve:
        """Count the tiles of some slices, and return their curve."""
        variant, in_range, grid = self.equalization.variant, self.equalization.in_range, self.grid
        levels = tile_levels(slices, in_range, limited=self.clip_limit < math.inf)
        counts = weights = slices.sum(_count, grid, levels)
        if neighbors := variant.method._neighbors:
            params, margin = variant.params, neighbors.reach(variant.params)
            weights = slices.sum(weigh_tiles, grid, levels, neighbors, params, margin=margin)
        whole = slices.then(_whole, levels, counts)
        patches = measure_patches(slices, whole) if variant.method._noise else None
        return slices.then(self._curve, whole, counts, weights, patches)

    def _curve(
        self,
        whole: Histogram,
        counted: TileCounts,
        weighed: TileCounts,
        patches: list[Statistics] | None,
    ) -> Curve:
        counts, weights = counted.rows(), weighed.rows()
        shares, each = np.empty(counts.shape, np.float32), []
        for ranges, start, stop in self.equalization.ranges(whole):
            for row in () if ranges.constant else range(start, stop):
                tiles = np.s_[row, :, : ranges.levels.size]
                own = noise_of(patches[row], whole, row) if patches else None
                self._write_shares(ranges, counts[tiles], weights[tiles], own, shares[tiles])
            each += [ranges] * (stop - start)
        return Curve._of(shares, each, whole._image, self.equalization.dtype, self.grid)

    def _write_shares(
        self, ranges: Ranges, counts: Array, weights: Array, noise: Noise | None, out: Array
    ) -> None:
        """Run the method on each tile of one slice."""
        step = max(1, BATCH // ranges.levels.size)
        for start in range(0, len(counts), step):
            batch = slice(start, start + step)
            out[batch], _ = self.equalization.shares(
                ranges, counts[batch], weights[batch], noise, self.clip_limit
            )
        borrow(out, counts, self.grid)


def _whole(levels: list[Levels], tiles: TileCounts) -> Histogram:
    image = ImageInfo.of_slices(levels[0].dtype, len(levels))
    counts = tiles.rows().sum(axis=1, dtype=tiles.counts.dtype)  # which holds the whole grid's
    return Histogram._of(counts.astype(np.int64), levels, image)


def _count(slices: Slices, grid: Grid, levels: list[Levels]) -> TileCounts:
    return count_tiles(slices, grid, [own.scale for own in levels])


@functools.lru_cache(maxsize=16)
def _axis(length: int, count: int) -> Axis:
    """Lay tiles out symmetrically. A pixel that straddles two of them counts in both."""
    if count == 1:
        return Axis.untiled(length)
    edges = np.arange(count + 1) * length
    # In whole numbers, so that mirrored positions get exactly mirrored weights.
    position = ((2 * np.arange(length) + 1) * count - length).clip(0, 2 * length * (count - 1))
    before, past = np.divmod(position, 2 * length)
    weights = (2 * length - past) / (2 * length), past / (2 * length)
    return Axis.of(edges[:-1] // count, -(-edges[1:] // count), before=before, weights=weights)


def stretched_over(curve: Curve, shape: Shape) -> Curve:
    """Return a curve with any tiles laid over a slice of another shape."""
    grid = curve._grid and tuple(map(_axis, shape, (axis.tiles for axis in curve._grid)))
    return Curve._of(curve._shares, curve._ranges, curve._image, curve._dtype, grid)


def tiles_in(shape: Shape, tile_size: int | Shape | None) -> list[int]:
    """Return the number of tiles along each axis of a slice."""
    if tile_size is None:
        return [min(max(length // SHORTEST_TILE, 1), DEFAULT_TILES) for length in shape]
    sizes = [tile_size] * len(shape) if isinstance(tile_size, int) else tile_size
    if len(sizes) != len(shape):
        raise OptionValueError(
            "tile_size",
            f"does not fit the {len(shape)} axes that a curve covers.",
            "Give one length in pixels, or one per axis.",
            value=tile_size,
        )
    return [max(round(length / size), 1) for length, size in zip(shape, sizes, strict=True)]
