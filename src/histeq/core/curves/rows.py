"""Rows of counts or shares, one for each slice. Each has its own levels, and so its own length."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from ..aliases import Array, Range
from ..pixels.levels import Levels


def padded(rows: Sequence[Array | None]) -> Array:
    """Stack rows, with zeros after the shorter ones and in place of None."""
    present = [row for row in rows if row is not None]
    if len(rows) == len(present) == 1:
        return present[0][None]
    shape = max((row.shape for row in present), default=(1,))
    dtype = np.result_type(*{row.dtype for row in present} or [int])
    stacked = np.zeros((len(rows), *shape), dtype)
    for target, row in zip(stacked, rows, strict=True):
        if row is not None:
            target[..., : row.shape[-1]] = row
    return stacked


def joined(blocks: list[Array]) -> Array:
    """The same for blocks of rows."""
    return blocks[0] if len(blocks) == 1 else padded([row for block in blocks for row in block])


def runs(*keys: Sequence[object], alone: bool = False) -> Iterable[tuple[int, int]]:
    """Return the start and stop of each run of rows with equal keys. A run takes one call."""
    rows = len(keys[0])
    if rows == 1:
        return ((0, 1),)
    groups = itertools.groupby(range(rows) if alone else zip(*keys, strict=True))
    lengths = (len(list(run)) for _, run in groups)
    return itertools.pairwise(itertools.accumulate(lengths, initial=0))


def occupied(levels: Levels, counts: Array) -> tuple[Array, Array]:
    """Return the typical share of the range, and the count, of each occupied level."""
    found = np.flatnonzero(counts != 0)
    return levels.typical_shares(found), counts[found]


def extent_of(levels: Levels, counts: Array) -> Range:
    """Return the least and the greatest counted value."""
    if levels.extent:
        return levels.extent
    shares = occupied(levels, counts)[0]
    low, high = levels.values(shares[[0, -1]]).tolist() if shares.size else levels.span
    return low, high


def gather(levels: Levels, values: Array, counts: Array) -> Array:
    """Return the counts per level of values that occur `counts` times each."""
    summed = np.zeros(levels.size, counts.dtype)
    np.add.at(summed, levels.scale.levels(values), counts)
    return summed


def rebin(levels: Levels, counts: Array, onto: Levels) -> Array:
    """Return the counts moved to other levels, by value."""
    if onto == levels:
        return counts
    shares, found = occupied(levels, counts)
    return gather(onto, levels.values(shares), found)
