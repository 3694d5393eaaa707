"""Counting every distinct value, where bins are not enough."""

import functools
from dataclasses import dataclass

import numpy as np

from .job import Stage
from .kernels.numpy_side import Array
from .levels import all_values, is_small
from .plane import Block, Plane
from .ranges import DType
from .tally import Tally, counting


@dataclass(frozen=True, eq=False)
class Distinct:
    """Rising values, and how often each occurs. NaN is left out."""

    values: Array
    counts: Array

    @staticmethod
    def stage(dtype: DType) -> Stage:
        if not is_small(dtype):
            return Stage(sort_and_count)
        (counted,) = counting(dtype, "dtype").stages()
        return Stage(counted.measure, functools.partial(_from_codes, counted))

    def __add__(self, other: "Distinct") -> "Distinct":
        values, index = np.unique(np.concatenate((self.values, other.values)), return_inverse=True)
        counts = np.zeros(values.size, np.int64)
        np.add.at(counts, index, np.concatenate((self.counts, other.counts)))
        return Distinct(values, counts)

    def finite(self) -> "Distinct":
        kept = np.isfinite(self.values)
        return self if kept.all() else Distinct(self.values[kept], self.counts[kept])

    def shares(self) -> Array:
        """Return the share of the pixels at or below each value."""
        return np.asarray(self.counts.cumsum() / max(self.counts.sum(), 1))


def _from_codes(counted: Stage, counts: Array, _: None) -> Distinct:
    tally: Tally = counted.settle(counts, None)
    occupied = np.flatnonzero(tally.counts != 0)
    return Distinct(all_values(tally.levels.dtype)[occupied], tally.counts[occupied])


def sort_and_count(plane: Plane, _: object = None) -> Distinct:
    block = Block(plane, plane.region)
    gray, counted = block.gray(), block.counted(infinities=True)
    return Distinct(*np.unique(gray if counted is None else gray[counted], return_counts=True))
