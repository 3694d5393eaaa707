"""One plane's histogram, and the stages that count it."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .job import Stage
from .kernels import passes
from .kernels.numpy_side import Array
from .kernels.threads import share
from .levels import MOST_LEVELS, Levels, all_values, by_code, codes, is_small
from .plane import Block, Plane, Region, working_type
from .ranges import DType, Range, RangeSpec, type_range
from .spread import Spread
from .sums import total


@dataclass(frozen=True, eq=False)
class Tally:
    """Counts per level. `weights` is what a method that looks at neighbors counts instead."""

    levels: Levels
    counts: Array
    weights: Array | None = None

    @property
    def is_idle(self) -> bool:
        """Whether there is nothing to equalize."""
        return bool(np.count_nonzero(self.counts) < 2)

    def occupied(self) -> tuple[Array, Array]:
        """Return the typical share of the range, and the count, of each occupied level."""
        found = np.flatnonzero(self.counts != 0)
        return self.levels.typical_shares(found), self.counts[found]

    @property
    def extent(self) -> Range:
        """The least and the greatest counted value."""
        if self.levels.extent:
            return self.levels.extent
        shares = self.occupied()[0]
        low, high = (
            self.levels.values(shares[[0, -1]]).tolist() if shares.size else self.levels.span
        )
        return low, high

    def on(self, levels: Levels) -> "Tally":
        """Return the counts moved to other levels, by value."""
        if levels == self.levels:
            return self
        shares, counts = self.occupied()
        return gather(levels, self.levels.values(shares), counts)

    def as_type(self, dtype: DType) -> "Tally":
        """Return the histogram of the same values in a wider type."""
        own = self.levels
        return (
            self if dtype == own.dtype else self.on(Levels.over(dtype, own.span, extent=own.extent))
        )

    def __add__(self, other: "Tally") -> "Tally":
        if not self.counts.any() or not other.counts.any():
            return self if self.counts.any() else other
        ends = (*self.extent, *other.extent)
        levels = replace(self.levels.union(other.levels), extent=(min(ends), max(ends)))
        return Tally(levels, self.on(levels).counts + other.on(levels).counts)


def gather(levels: Levels, values: Array, counts: Array) -> Tally:
    """Return the histogram of values that occur `counts` times each."""
    summed = np.zeros(levels.size, counts.dtype)
    np.add.at(summed, levels.index(values), counts)
    return Tally(levels, summed)


@dataclass(frozen=True)
class Counting:
    """How planes of one type are counted. The words of `in_range` are those of `Spread.levels`."""

    dtype: DType
    in_range: RangeSpec
    most: int = MOST_LEVELS
    even: bool = False  # whether bins must be even

    @functools.cached_property
    def fixed(self) -> Levels | None:
        """The levels, where they do not depend on the pixels."""
        if not isinstance(self.in_range, str):
            return Levels.over(self.dtype, self.in_range, self.most)
        if self.in_range == "dtype" or (self.in_range != "image" and self.dtype.itemsize == 1):
            return Levels.over(self.dtype, type_range(self.dtype), self.most)
        return None

    def ranging(self) -> list[Stage]:
        """Return the stages that end in a plane's `Levels`. There are none if they are `fixed`."""
        if self.fixed:
            return []
        if is_small(self.dtype):
            return [Stage(self._count_codes, self._range_of_codes)]
        return [Stage(_survey, self._range_of_spread)]

    def stages(self) -> list[Stage]:
        """Return the stages that end in a plane's `Tally`."""
        if is_small(self.dtype):
            return [Stage(self._count_codes, self._tally_of_codes)]
        return [*self.ranging(), Stage(self._count_levels, self._tally_of_levels)]

    def _count_codes(self, plane: Plane, _: None) -> Array:
        """Count every code of the brightness and, where they set the range, of the channels."""
        rows = 2 if plane.weights and not self.fixed else 1

        def work(blocks: Iterator[Region]) -> Array:
            counts = np.zeros((rows, 256**self.dtype.itemsize), np.int64)
            for region in blocks:
                block = Block(plane, region)
                counted = block.counted()
                passes().count(codes(block.gray()), counted, counts[0])
                if rows == 2:
                    passes().count(codes(_counted_colors(block, counted)), None, counts[1])
            return counts

        return total(share(plane.blocks(large=True), work, plane.size))

    def _occupied(self, counts: Array) -> tuple[Array, Array]:
        counts = by_code(counts, self.dtype)
        found = np.flatnonzero(counts != 0)
        return all_values(self.dtype)[found], counts[found]

    def _range_of_codes(self, counts: Array, _: None) -> Levels:
        values, found = self._occupied(counts[-1])
        return self._range_of_spread(Spread(found, values, values), None)

    def _range_of_spread(self, spread: Spread, _: None) -> Levels:
        return spread.levels(self.dtype, str(self.in_range), self.most, self.even)

    def _tally_of_codes(self, counts: Array, _: None) -> Tally:
        levels = self.fixed or self._range_of_codes(counts, None)
        if levels.whole_type:
            return Tally(levels, counts[0])
        return gather(levels, *self._occupied(counts[0]))

    def _count_levels(self, plane: Plane, found: Levels | None) -> Array:
        levels = self.fixed or found
        assert levels

        def work(blocks: Iterator[Region]) -> Array:
            counts = np.zeros(MOST_LEVELS, np.int64)
            for region in blocks:
                block = Block(plane, region)
                index = levels.index(block.gray())
                passes().count(index, block.counted(), counts[: 256**index.itemsize])
            return counts[: levels.size].copy()

        return total(share(plane.blocks(), work, plane.size))

    def _tally_of_levels(self, counts: Array, found: Levels) -> Tally:
        return Tally(self.fixed or found, counts)


counting = functools.lru_cache(maxsize=64)(Counting)


def _counted_colors(block: Block, counted: Array | None) -> Array:
    return np.ascontiguousarray(block.colors if counted is None else block.colors[counted])


def _survey(plane: Plane, _: None) -> Spread:
    def work(regions: Iterator[Region]) -> Spread:
        blocks = (Block(plane, region) for region in regions)
        values = (_counted_colors(block, block.counted()) for block in blocks)
        return Spread.of(values, working_type(plane.values.dtype), plane.size)

    return total(share(plane.blocks(), work, plane.size))
