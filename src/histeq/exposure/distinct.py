"""Counting every distinct value, as scikit-image does for integers and for matching."""

import functools
from dataclasses import dataclass

import numpy as np

from ..core.job import Stage
from ..core.kernels.numpy_side import Array
from ..core.levels import MOST_LEVELS, Levels, all_values, by_code, codes, is_small
from ..core.paint import paint
from ..core.plane import Block, Plane, Region, is_direct
from ..core.ranges import DType, Output
from ..core.tally import Tally, counting
from ..core.transfer import look_up


@dataclass(frozen=True, eq=False)
class Distinct:
    """Rising values, and how often each occurs. NaN is left out."""

    values: Array
    counts: Array

    @staticmethod
    def stage(dtype: DType) -> Stage:
        if not is_small(dtype):
            return Stage(_sort_and_count)
        (counted,) = counting(dtype, "dtype").stages()
        return Stage(counted.measure, functools.partial(_from_codes, counted))

    def __add__(self, other: "Distinct") -> "Distinct":
        values, index = np.unique(np.concatenate((self.values, other.values)), return_inverse=True)
        counts = np.zeros(values.size, np.int64)
        np.add.at(counts, index, np.concatenate((self.counts, other.counts)))
        return Distinct(values, counts)

    def shares(self) -> Array:
        """Return the share of the pixels at or below each value."""
        return np.asarray(self.counts.cumsum() / max(self.counts.sum(), 1))


def _from_codes(counted: Stage, counts: Array, _: None) -> Distinct:
    tally: Tally = counted.settle(counts, None)
    occupied = np.flatnonzero(tally.counts != 0)
    return Distinct(all_values(tally.levels.dtype)[occupied], tally.counts[occupied])


def _sort_and_count(plane: Plane, _: None) -> Distinct:
    values = Block(plane, plane.region).pixels
    if plane.mask is not None:
        values = values[plane.mask.astype(bool)]
    values, counts = np.unique(values, return_counts=True)
    known = values == values
    return Distinct(values[known], counts[known])


@dataclass(frozen=True, eq=False)
class Steps:
    """Paints each pixel with the output of the nearest of `values` at or below it."""

    values: Array
    outputs: Array

    def paint(self, plane: Plane, out: Array) -> None:
        dtype = plane.values.dtype
        small = is_small(dtype)
        table = by_code(self._at(all_values(dtype.newbyteorder("="))), dtype) if small else None
        levels = self._levels()
        if levels:
            table = np.resize(self._at(levels.values(levels.shares())), MOST_LEVELS)

        def shade(_: Region, gray: Array, into: Array) -> None:
            if table is None:  # a search is many times faster for keys that come in order
                order = gray.argsort(axis=None)
                into.reshape(-1)[order] = self._at(gray.reshape(-1)[order])
            else:
                index = levels.index(gray) if levels else codes(gray)
                look_up(index, table[: 256**index.itemsize], into)

        blocks = plane.blocks(large=small and is_direct(out, self.outputs.dtype))
        paint(plane, blocks, shade, (0, 1), Output(self.outputs.dtype, 0, 1), out)

    def _levels(self) -> Levels | None:
        """Return exact levels for wide integers, where they span few enough values."""
        if is_small(self.values.dtype) or self.values.dtype.kind == "f" or not self.values.size:
            return None
        levels = Levels.over(self.values.dtype, (int(self.values[0]), int(self.values[-1])))
        return levels if levels.exact else None

    def _at(self, values: Array) -> Array:
        if not self.values.size:
            return np.zeros(values.shape, self.outputs.dtype)
        return np.asarray(
            self.outputs.take(self.values.searchsorted(values, "right") - 1, mode="clip")
        )
