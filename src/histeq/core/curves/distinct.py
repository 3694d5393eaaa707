"""Counting every distinct value, where bins are not enough."""

from dataclasses import dataclass

import numpy as np

from .. import kernels
from ..aliases import Array, DType
from ..pixels.levels import is_small
from ..pixels.slices import Slices
from .counting import count_values, occurring


@dataclass(frozen=True, eq=False)
class Distinct:
    """Rising values, and how often each occurs. NaN is left out."""

    values: Array
    counts: Array

    @staticmethod
    def of(one: Slices) -> "Distinct":
        """Count the values of a single slice."""
        if is_small(one.dtype):
            return one.then(_from_counts, one.dtype, one.sum(count_values))
        return one.sum(sort_and_count)

    def __add__(self, other: "Distinct") -> "Distinct":
        values, index = np.unique(np.concatenate((self.values, other.values)), return_inverse=True)
        counts = np.zeros(values.size, np.int64)
        np.add.at(counts, index, np.concatenate((self.counts, other.counts)))
        return Distinct(values, counts)

    def finite(self) -> "Distinct":
        if self.values.dtype.kind != "f":
            return self
        start, stop = int(-np.inf in self.values[:1]), -1 if np.inf in self.values[-1:] else None
        return Distinct(self.values[start:stop], self.counts[start:stop])

    def shares(self) -> Array:
        """Return the share of the pixels at or below each value."""
        return np.asarray(self.counts.cumsum() / max(self.counts.sum(), 1))


def _from_counts(dtype: DType, counts: Array) -> Distinct:
    return Distinct(*occurring(dtype, counts[0]))


def sort_and_count(one: Slices) -> Distinct:
    gray, counted = kernels.read(one, infinities=True)
    values = gray.ravel() if counted is None else gray[counted]
    values.sort()
    changes = np.ones(values.size + 1, bool)
    np.not_equal(values[1:], values[:-1], out=changes[1:-1])
    edges = changes.nonzero()[0]
    return Distinct(values.take(edges[:-1]), edges[1:] - edges[:-1])
