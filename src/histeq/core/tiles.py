"""The tile engine: count each tile, and blend the tiles' tables at each pixel.

What differs between libraries is given from outside: where tiles lie, how pixels weigh them, how
values become levels, and how counts become tables.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .kernels import passes
from .kernels.numpy_side import Array
from .kernels.threads import each
from .plane import Block, Plane, Region, split

MOST_ENTRIES = 1 << 28  # in all of a plane's tables together
MOST_TILED_AXES = 10

Index = Callable[[Array], Array]  # from values to levels
Reached = list[dict[int, list[slice]]]


@dataclass(frozen=True, eq=False)
class Axis:
    """The tiles along one axis. Tiles that reach past its end count the mirrored pixels."""

    starts: Array
    stops: Array
    tiles: Array  # (2, length): the two tiles that each position mixes
    weights: Array  # (2, length), float32: and their weights

    @classmethod
    def of(cls, starts: Array, stops: Array, before: Array, weights: Sequence[Array]) -> "Axis":
        """Mix the tile `before` each position with the next. Beyond the ends, a tile repeats."""
        tiles = np.stack((before, before + 1)).clip(0, starts.size - 1).astype(np.int64)
        return cls(
            starts.astype(np.int64), stops.astype(np.int64), tiles, np.array(weights, np.float32)
        )

    @classmethod
    def untiled(cls, length: int) -> "Axis":
        ends, zeros = np.array([0, length]), np.zeros(length, np.int64)
        return cls.of(ends[:1], ends[1:], zeros, (zeros + 1, zeros))

    @property
    def length(self) -> int:
        return int(self.tiles.shape[1])

    @property
    def count(self) -> int:
        return self.starts.size

    def sources(self, start: int, stop: int, held: slice) -> list[slice]:
        """Return the runs of pixels, of those `held`, that the positions start..stop count."""
        runs = [slice(start, min(stop, self.length))]
        last, at = self.length - 1, max(start, self.length)
        while at < stop:  # past the end, the pixels repeat back and forth without the edge
            laps, into = divmod(at - 1, last) if last else (0, -1)
            n = min(stop - at, last - into if last else 1)
            first = last - into - n if laps % 2 else into + 1
            runs.append(slice(first, first + n))
            at += n
        clipped = (slice(max(run.start, held.start), min(run.stop, held.stop)) for run in runs)
        return [run for run in clipped if run.start < run.stop]

    def runs(self, held: slice) -> list[slice]:
        """Cut the positions `held` wherever the pair of tiles changes."""
        changes = np.flatnonzero(np.diff(self.tiles[:, held]).any(axis=0)) + held.start + 1
        edges = [held.start, *changes.tolist(), held.stop]
        return [slice(start, stop) for start, stop in itertools.pairwise(edges) if start < stop]


def check_size(counts: Sequence[int], levels: int, remedy: str) -> None:
    """Refuse a grid whose tables would not fit in memory."""
    entries = math.prod(counts) * levels
    if entries > MOST_ENTRIES or sum(count > 1 for count in counts) > MOST_TILED_AXES:
        raise ValueError(
            f"{' x '.join(map(str, counts))} tiles of {levels} levels are too many: the limit is "
            f"{MOST_ENTRIES} entries and {MOST_TILED_AXES} tiled axes. {remedy}."
        )


def borrow(tables: Array, known: Array) -> None:
    """Give each tile that has no table the mean of its nearest neighbors' that have."""
    while not known.all():
        sums, votes = np.zeros(tables.shape), np.zeros(known.shape)
        for axis, (here, there) in itertools.product(
            range(known.ndim), [np.s_[1:, :-1], np.s_[:-1, 1:]]
        ):
            to, source = (*[slice(None)] * axis, here), (*[slice(None)] * axis, there)
            sums[to] += tables[source]
            votes[to] += known[source]
        reached = ~known & (votes > 0)
        tables[reached] = sums[reached] / votes[reached, None]
        known = known | reached


def _shift(region: Sequence[slice], by: Sequence[int], sign: int) -> Region:
    return tuple(
        slice(s.start + sign * n, s.stop + sign * n) for s, n in zip(region, by, strict=True)
    )


@dataclass(frozen=True, eq=False)
class Grid:
    """The tiles of a plane, which may come in chunks."""

    axes: Sequence[Axis]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.count for axis in self.axes)

    def _origin(self, plane: Plane) -> tuple[int, ...]:
        return plane.origin or (0,) * len(self.axes)

    def reached(self, plane: Plane) -> Reached:
        """Return, per axis, the tiles that count part of the plane, each with its runs."""
        origin, found = self._origin(plane), []
        for axis, held, at in zip(self.axes, _shift(plane.region, origin, +1), origin, strict=True):
            near = (axis.starts < held.stop) & (axis.stops > held.start) | (
                axis.stops > axis.length
            )
            runs = {
                t: axis.sources(int(axis.starts[t]), int(axis.stops[t]), held)
                for t in np.flatnonzero(near).tolist()
            }
            found.append({t: list(_shift(r, [at] * len(r), -1)) for t, r in runs.items() if r})
        return found

    def count(
        self, plane: Plane, index: Index, size: int, use: Callable[[Region, Array], None]
    ) -> None:
        """Count a few neighboring tiles at a time, and hand `use` their place and their counts."""
        *outer, inner = self.reached(plane)
        tiles, step = list(inner), max(1, (1 << 16) // size)
        groups = [
            [tile for _, tile in run]
            for _, run in itertools.groupby(enumerate(tiles), lambda t: (t[1] - t[0], t[0] // step))
        ]
        sweeps = [(group, list(_sweeps([inner[tile] for tile in group]))) for group in groups]

        def count_group(task: tuple[tuple[int, ...], tuple[list[int], list[_Sweep]]]) -> None:
            row, (group, columns) = task
            counts = np.zeros((len(group), size), np.uint32)
            for rows in itertools.product(
                *(axis[tile] for axis, tile in zip(outer, row, strict=True))
            ):
                for span, starts, stops in columns:
                    for region in split(
                        (*rows, span), max(plane.block_size, span.stop - span.start)
                    ):
                        block = Block(plane, region)
                        levels, counted = _rows(index(block.gray())), block.counted()
                        passes().count_tiles(
                            levels,
                            counted if counted is None else _rows(counted),
                            starts,
                            stops,
                            counts,
                        )
            use((*(slice(tile, tile + 1) for tile in row), slice(group[0], group[-1] + 1)), counts)

        each(list(itertools.product(itertools.product(*outer), sweeps)), count_group, plane.size)

    def counts(self, plane: Plane, index: Index, size: int) -> "TileCounts":
        """Return the counts of every tile that the plane reaches."""
        area = math.prod(int((axis.stops - axis.starts).max()) for axis in self.axes)
        found = TileCounts.covering(
            self.reached(plane), size, np.dtype(np.uint32 if area < 2**32 else np.int64)
        )
        self.count(plane, index, size, found.add)
        return found

    def blocks(self, plane: Plane, large: bool = False) -> list[Region]:
        """Return blocks whose rows all mix the same rows of tiles."""
        origin = self._origin(plane)
        *held, columns = _shift(plane.region, origin, +1)
        cells = itertools.product(
            *(axis.runs(s) for axis, s in zip(self.axes, held, strict=False)), [columns]
        )
        return [
            block
            for cell in cells
            for block in split(_shift(cell, origin, -1), plane.best_size(large))
        ]

    def blend(self, plane: Plane, region: Region, levels: Array, tables: Array, out: Array) -> None:
        """Write the blend of `tables` at the `levels` of one of `blocks`."""
        *rows, columns = _shift(region, self._origin(plane), +1)
        corners, weights = np.zeros(1, np.int64), np.ones((1, 1), np.float32)
        for axis, span in zip(self.axes, rows, strict=False):
            sides = 2 if axis.count > 1 or (axis is self.axes[-2] and corners.size == 1) else 1
            own = (
                axis.weights[:, span].T
                if sides == 2
                else np.ones((span.stop - span.start, 1), np.float32)
            )
            corners = (corners[:, None] * axis.count + axis.tiles[:sides, span.start]).ravel()
            weights = (weights[:, None, :, None] * own[None, :, None, :]).reshape(-1, corners.size)
        if corners.size == 1:  # a line: its one row of tiles pairs with itself
            corners, weights = np.zeros(2, np.int64), np.array([[1, 0]], np.float32)
        last = self.axes[-1]
        passes().blend(
            _rows(levels),
            _rows(tables),
            corners * last.count,
            np.ascontiguousarray(weights),
            np.ascontiguousarray(last.tiles[:, columns]),
            np.ascontiguousarray(last.weights[:, columns]),
            out,
        )


_Sweep = tuple[slice, Array, Array]


def _sweeps(tiles: list[list[slice]]) -> Iterator[_Sweep]:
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
