"""Where tiles lie, and how pixels weigh them. Each library's CLAHE has its own rule for both."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..aliases import Array


class Axis(NamedTuple):
    """The tiles along one axis."""

    tiles: int
    runs: Array  # rows of (tile, start, stop): the pixels that each tile counts, by rising tile
    cells: Array  # rows of (start, stop, before, after): the pixels that blend the same two tiles
    weights: Array  # (2, length), float32: of those two tiles, at each pixel
    counted: int  # the pixels in all runs of the whole axis

    @classmethod
    def of(cls, starts: Array, stops: Array, *, before: Array, weights: Sequence[Array]) -> "Axis":
        """Blend the tile `before` each pixel with the next. Beyond the ends, a tile repeats.

        Tiles that reach past the last pixel count the mirrored pixels.
        """
        length, spans = before.size, zip(starts.tolist(), stops.tolist(), strict=True)
        runs = [(t, *run) for t, span in enumerate(spans) for run in _mirrored(*span, length)]
        sides = np.stack((before, before + 1), axis=1).clip(0, starts.size - 1)
        firsts = np.flatnonzero(np.diff(sides, axis=0, prepend=-1).any(axis=1))
        cells = np.column_stack((firsts, np.append(firsts[1:], length), sides[firsts]))
        return cls(
            starts.size,
            np.array(runs, np.int64).reshape(-1, 3),
            np.ascontiguousarray(cells, np.int64),
            np.array(weights, np.float32),
            int((stops - starts).sum()),
        )

    @classmethod
    def untiled(cls, length: int) -> "Axis":
        ends, zeros = np.array([0, length]), np.zeros(length, np.int64)
        return cls.of(ends[:1], ends[1:], before=zeros, weights=(zeros + 1, zeros))

    def cropped(self, start: int, length: int) -> "Axis":
        """Return the axis as a part of the pixels sees it. Tiles keep their numbers."""
        runs, cells = self.runs.copy(), self.cells.copy()
        for spans in runs[:, 1:], cells[:, :2]:
            np.clip(spans - start, 0, length, out=spans)
        return self._replace(
            runs=runs[runs[:, 1] < runs[:, 2]],
            cells=cells[cells[:, 0] < cells[:, 1]],
            weights=np.ascontiguousarray(self.weights[:, start : start + length]),
        )

    def sides(self) -> Array:
        """Return the two tiles that each pixel blends, with the shape of `weights`."""
        return self.cells[:, 2:].repeat(self.cells[:, 1] - self.cells[:, 0], axis=0).T

    def runs_of(self, tile: int) -> list[slice]:
        first, last = self.runs[:, 0].searchsorted([tile, tile + 1])
        return [slice(*run) for run in self.runs[first:last, 1:].tolist()]


Grid = tuple[Axis, ...]  # one for each axis of a slice


def cropped(grid: Grid, origin: Sequence[int], shape: Sequence[int]) -> Grid:
    """Return the grid as a part of a slice sees it."""
    return tuple(axis.cropped(*part) for axis, *part in zip(grid, origin, shape, strict=True))


def _mirrored(start: int, stop: int, length: int) -> Iterator[tuple[int, int]]:
    """Yield the runs of pixels at start..stop. Past the end they repeat, without the edge."""
    if start < length:
        yield start, min(stop, length)
    last, at = length - 1, max(start, length)
    while at < stop:
        laps, into = divmod(at - 1, last) if last else (0, -1)
        n = min(stop - at, last - into if last else 1)
        first = last - into - n if laps % 2 else into + 1
        yield first, first + n
        at += n
