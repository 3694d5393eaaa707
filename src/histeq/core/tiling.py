"""Where tiles lie along an axis, and how pixels weigh them."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .kernels.numpy_side import Array

MOST_ENTRIES = 1 << 28  # in all of a plane's tables together
MOST_TILED_AXES = 10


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
