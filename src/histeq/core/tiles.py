"""The tile engine: count each tile, and blend the tiles' tables at each pixel.

What differs between libraries is given from outside: where tiles lie, how pixels weigh them, how
values become levels, and how counts become tables.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .kernels import passes
from .kernels.numpy_side import Array
from .kernels.threads import each
from .plane import Block, Plane, Region, split
from .tiling import Axis

Index = Callable[[Array], Array]  # from values to levels
Reached = list[dict[int, list[slice]]]


def _shift(region: Sequence[slice], by: Sequence[int], sign: int) -> Region:
    return tuple(
        [slice(s.start + sign * n, s.stop + sign * n) for s, n in zip(region, by, strict=True)]
    )


class _Window(NamedTuple):
    """Where a plane, or a region of it, lies in the grid. It keys the plans that are remembered."""

    bounds: tuple[tuple[int, int], ...]
    origin: tuple[int, ...]

    @classmethod
    def of(cls, plane: Plane, region: Region) -> "_Window":
        return cls(tuple([(s.start, s.stop) for s in region]), plane.origin or (0,) * len(region))

    @property
    def held(self) -> Region:
        """The region in the grid's coordinates."""
        return _shift([slice(*pair) for pair in self.bounds], self.origin, +1)


_Read = tuple[Region, Array, Array]  # a block, and each tile's first and last column in it


@dataclass(frozen=True, eq=False)
class Grid:
    """The tiles of a plane, which may come in chunks."""

    axes: Sequence[Axis]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.count for axis in self.axes)

    def reached(self, plane: Plane) -> Reached:
        """Return, per axis, the tiles that count part of the plane, each with its runs."""
        return _reached(self, _Window.of(plane, plane.region))

    def count(
        self, plane: Plane, index: Index, size: int, use: Callable[[Region, Array], None]
    ) -> None:
        """Count a few neighboring tiles at a time, and hand `use` their place and their counts."""

        def count_group(task: tuple[Region, list[_Read]]) -> None:
            tiles, reads = task
            counts = np.zeros((tiles[-1].stop - tiles[-1].start, size), np.uint32)
            for region, starts, stops in reads:
                block = Block(plane, region)
                counted = None if (chosen := block.counted()) is None else _rows(chosen)
                passes().count_tiles(_rows(index(block.gray())), counted, starts, stops, counts)
            use(tiles, counts)

        together = max(1, (1 << 16) // size)  # so that their counts stay in the cache
        tasks = _count_plan(self, _Window.of(plane, plane.region), together, plane.block_size)
        each(tasks, count_group, plane.size)

    def counts(self, plane: Plane, index: Index, size: int) -> "TileCounts":
        """Return the counts of every tile that the plane reaches."""
        area = math.prod(int((axis.stops - axis.starts).max()) for axis in self.axes)
        dtype = np.dtype(np.uint32 if area < 2**32 else np.int64)
        found = TileCounts.covering(self.reached(plane), size, dtype)
        self.count(plane, index, size, found.add)
        return found

    def blocks(self, plane: Plane, large: bool = False) -> list[Region]:
        """Return blocks whose rows all mix the same rows of tiles."""
        return _blend_plan(self, _Window.of(plane, plane.region), plane.best_size(large))

    def blend(self, plane: Plane, region: Region, levels: Array, tables: Array, out: Array) -> None:
        """Write the blend of `tables` at the `levels` of one of `blocks`."""
        corners, row_weights, columns = _mixture(self, _Window.of(plane, region))
        tiles, weights = (
            np.ascontiguousarray(a[:, columns])
            for a in (self.axes[-1].tiles, self.axes[-1].weights)
        )
        passes().blend(_rows(levels), _rows(tables), corners, row_weights, tiles, weights, out)


@functools.lru_cache(maxsize=8)
def grid_of(axis_for: Callable[..., Axis], *arguments: tuple[int, ...]) -> Grid:
    """Return the grid with one axis per tuple of arguments. Reusing it reuses its plans."""
    return Grid([axis_for(*along) for along in arguments])


@functools.lru_cache(maxsize=8)
def _reached(grid: Grid, window: _Window) -> Reached:
    found = []
    for axis, held, at in zip(grid.axes, window.held, window.origin, strict=True):
        near = (axis.starts < held.stop) & (axis.stops > held.start) | (axis.stops > axis.length)
        runs = {
            tile: axis.sources(int(axis.starts[tile]), int(axis.stops[tile]), held)
            for tile in np.flatnonzero(near).tolist()
        }
        found.append({tile: list(_shift(r, [at] * len(r), -1)) for tile, r in runs.items() if r})
    return found


@functools.lru_cache(maxsize=8)
def _count_plan(
    grid: Grid, window: _Window, together: int, block_size: int
) -> list[tuple[Region, list[_Read]]]:
    """Return each group of tiles along the last axis, with the blocks to read for it."""
    *outer, inner = _reached(grid, window)
    tasks = []
    for _, run in itertools.groupby(enumerate(inner), lambda t: (t[1] - t[0], t[0] // together)):
        group = [tile for _, tile in run]
        sweeps = list(_sweeps([inner[tile] for tile in group]))
        for row in itertools.product(*outer):
            reads = [
                (region, starts, stops)
                for rows in itertools.product(
                    *(axis[t] for axis, t in zip(outer, row, strict=True))
                )
                for span, starts, stops in sweeps
                for region in split((*rows, span), max(block_size, span.stop - span.start))
            ]
            tasks.append(((*(slice(t, t + 1) for t in row), slice(group[0], group[-1] + 1)), reads))
    return tasks


@functools.lru_cache(maxsize=8)
def _blend_plan(grid: Grid, window: _Window, block_size: int) -> list[Region]:
    *rows, columns = window.held
    runs = (axis.runs(span) for axis, span in zip(grid.axes, rows, strict=False))
    cells = (_shift(cell, window.origin, -1) for cell in itertools.product(*runs, [columns]))
    return [block for cell in cells for block in split(cell, block_size)]


@functools.lru_cache(maxsize=64)
def _mixture(grid: Grid, window: _Window) -> tuple[Array, Array, slice]:
    """Return the rows of tiles that a block mixes, their weights in each row, and its columns."""
    *rows, columns = window.held
    corners, weights = np.zeros(1, np.int64), np.ones((1, 1), np.float32)
    for i, (axis, span) in enumerate(zip(grid.axes, rows, strict=False)):
        sides = 2 if axis.count > 1 or (i == len(rows) - 1 and corners.size == 1) else 1
        own = axis.weights[:, span].T if sides == 2 else np.ones((span.stop - span.start, 1), "f4")
        corners = (corners[:, None] * axis.count + axis.tiles[:sides, span.start]).ravel()
        weights = (weights[:, None, :, None] * own[None, :, None, :]).reshape(-1, corners.size)
    if corners.size == 1:  # a line: its one row of tiles pairs with itself
        corners, weights = np.zeros(2, np.int64), np.array([[1, 0]], np.float32)
    return corners * grid.axes[-1].count, np.ascontiguousarray(weights), columns


def _sweeps(tiles: list[list[slice]]) -> Iterator[tuple[slice, Array, Array]]:
    """Yield the columns to read, and each tile's part of them: own pixels first, then mirrored."""
    for runs in itertools.zip_longest(*tiles):
        start = min(run.start for run in runs if run)
        ends = np.array(
            [(run.start, run.stop) if run else (start, start) for run in runs], np.int64
        )
        yield slice(start, int(ends.max())), ends[:, 0] - start, ends[:, 1] - start


def _rows(array: Array) -> Array:
    return array.reshape(-1, array.shape[-1])


@dataclass(frozen=True, eq=False)
class TileCounts:
    """The counts of a box of tiles. Those of a plane's chunks add up to the whole grid's."""

    box: Region
    counts: Array

    @classmethod
    def zeros(cls, box: Region, size: int, dtype: np.dtype[np.generic]) -> "TileCounts":
        return cls(box, np.zeros((*(s.stop - s.start for s in box), size), dtype))

    @classmethod
    def covering(cls, reached: Reached, size: int, dtype: np.dtype[np.generic]) -> "TileCounts":
        box = (slice(min(tiles, default=0), max(tiles, default=-1) + 1) for tiles in reached)
        return cls.zeros(tuple(box), size, dtype)

    def add(self, box: Region, counts: Array) -> None:
        self.counts[_shift(box, [s.start for s in self.box], -1)] += counts

    def __add__(self, other: "TileCounts") -> "TileCounts":
        box = tuple(
            slice(min(a.start, b.start), max(a.stop, b.stop))
            for a, b in zip(self.box, other.box, strict=True)
        )
        total = self.zeros(box, self.counts.shape[-1], self.counts.dtype)
        total.add(self.box, self.counts)
        total.add(other.box, other.counts)
        return total
