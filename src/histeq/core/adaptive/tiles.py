"""Counting tiles, and what every kind of CLAHE does with those counts."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import kernels
from ..aliases import Array, Shape
from ..curves.neighbors import weigh
from ..kernels.grid import Axis, Grid, cropped
from ..methods.registry import Neighbors
from ..pixels.levels import Levels
from ..pixels.scale import Scale
from ..pixels.slices import Slices

MOST_ENTRIES = 1 << 28  # in all of a slice's tables together
MOST_TILED_AXES = 10


def check_size(tiles: Sequence[int], levels: int, remedy: object) -> None:
    """Refuse a grid whose tables would not fit in memory."""
    if math.prod(tiles) * levels > MOST_ENTRIES or len(tiles) - tiles.count(1) > MOST_TILED_AXES:
        raise ValueError(
            f"{' x '.join(map(str, tiles))} tiles of {levels} levels are too many: the limit is "
            f"{MOST_ENTRIES} entries and {MOST_TILED_AXES} tiled axes. {remedy}"
        )


@dataclass(slots=True, eq=False)
class TileCounts:
    """The counts of a box of tiles. Those of a slice's chunks add up to the whole grid's."""

    corner: Shape  # the box's first tile
    counts: Array  # (slices, *tiles, levels)

    def rows(self) -> Array:
        """Return the counts with the shape (slices, tiles, levels)."""
        return self.counts.reshape(len(self.counts), -1, self.counts.shape[-1])

    def __add__(self, other: "TileCounts") -> "TileCounts":
        corner = np.minimum(self.corner, other.corner)
        ends = [np.add(part.corner, part.counts.shape[1:-1]) - corner for part in (self, other)]
        shape = len(self.counts), *np.maximum(*ends), self.counts.shape[-1]
        total = np.zeros(shape, np.promote_types(self.counts.dtype, other.counts.dtype))
        for part, end in zip((self, other), ends, strict=True):
            total[:, *map(slice, part.corner - corner, end)] += part.counts
        return TileCounts(tuple(corner.tolist()), total)


def count_tiles(slices: Slices, grid: Grid, scales: list[Scale]) -> TileCounts:
    """Count the tiles that the slices reach, each slice on its own scale."""
    corner, box = _reached(slices, grid)
    counts = kernels.count(slices, scales, box)
    return TileCounts(corner, counts.reshape(slices.depth, *[axis.tiles for axis in box], -1))


def weigh_tiles(
    slices: Slices,
    grid: Grid,
    levels: list[Levels],
    neighbors: Neighbors,
    params: Mapping[str, Any],
) -> TileCounts:
    """Like `count_tiles`, with what a method that looks at neighbors counts."""
    corner, box = _reached(slices, grid)
    tiles = [axis.tiles for axis in box]
    weights = np.zeros((slices.depth, *tiles, max(own.size for own in levels)), np.int64)
    for i, own in enumerate(levels):
        one = slices.single(i)
        for tile in np.ndindex(*tiles):
            for runs in itertools.product(*map(Axis.runs_of, box, tile)):
                pairs = zip(runs, one.region, strict=True)
                region = tuple(slice(r.start + s.start, r.stop + s.start) for r, s in pairs)
                weights[i, *tile, : own.size] += weigh(one, region, own, neighbors, params)
    return TileCounts(corner, weights)


def _reached(slices: Slices, grid: Grid) -> tuple[Shape, Grid]:
    """Return the first tile that counts any of the slices' own pixels, and the grid from there."""
    if slices.origin is None:
        return (0,) * len(grid), grid
    origin = [at + part.start for at, part in zip(slices.origin, slices.region, strict=True)]
    corner, box = [], []
    for axis in cropped(grid, origin, [part.stop - part.start for part in slices.region]):
        first, last = axis.runs[[0, -1], 0].tolist() if axis.runs.size else (0, 0)
        runs, cells = axis.runs - [first, 0, 0], axis.cells * [1, 1, 0, 0]  # for counting only
        corner.append(first)
        box.append(axis._replace(tiles=last - first + 1, runs=runs, cells=cells))
    return tuple(corner), tuple(box)


def borrow(tables: Array, counts: Array, grid: Grid) -> None:
    """Give each tile with no counts the mean of its nearest neighbors' tables. A row is a tile."""
    occupied = kernels.occupied(counts)
    if 0 not in occupied:
        return
    known = np.array(occupied, bool).reshape([axis.tiles for axis in grid])
    tables = tables.reshape(*known.shape, -1)
    tables[~known] = 0
    both_ways = np.s_[1:, :-1], np.s_[:-1, 1:]
    while not known.all():
        sums, votes = np.zeros(tables.shape), np.zeros(known.shape)
        for axis, (here, there) in itertools.product(range(known.ndim), both_ways):
            to, source = (*[slice(None)] * axis, here), (*[slice(None)] * axis, there)
            sums[to] += tables[source]
            votes[to] += known[source]
        reached = ~known & (votes > 0)
        tables[reached] = sums[reached] / votes[reached, None]
        known = known | reached
