"""The rows of a histogram or a curve: one for each slice, with its own levels and length."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Array, DType, Range, RangeSpec, Shape
from ..pixels.layout import PLAIN, Layout
from ..pixels.levels import Levels
from ..pixels.output import Output
from ..pixels.pixels import Pixels
from ..pixels.ranges import type_range


class ImageInfo(NamedTuple):
    """The image's type, and how it was divided into slices."""

    dtype: DType
    shape: Shape  # of the leading axes, with a row for each entry
    layout: Layout = PLAIN
    untyped: bool = False  # whether there was no image, only counts with no type

    @classmethod
    def of(cls, pixels: Pixels) -> "ImageInfo":
        return cls(pixels.dtype, pixels.stack.shape, pixels.layout)

    @staticmethod
    @functools.lru_cache(maxsize=64)
    def of_slices(dtype: DType, depth: int) -> "ImageInfo":
        """Return that of a group of slices, which has no layout of its own."""
        return ImageInfo(dtype, (depth,))

    def plain(self) -> tuple[Any, ...]:
        """Return the fields, for a pickle."""
        return self.dtype, self.shape, self.layout._asdict(), self.untyped

    @classmethod
    def from_plain(cls, dtype: DType, shape: Shape, layout: Any, untyped: bool) -> "ImageInfo":
        return cls(dtype, shape, Layout(**layout), untyped)


class Ranges(NamedTuple):
    """One slice's input levels and output range."""

    levels: Levels
    output: Output
    ties_down: bool = False  # whether halves round downward, as a mirrored table's do
    constant: bool = False  # whether there was nothing to equalize, so that the curve is straight
    identity: bool = False  # whether pixels keep their very values
    keeps_units: bool | None = None  # whether results are in the input's units, where that is known
    grain: tuple[float, ...] = ()  # the noise that the curve leaves, if `enhance` has measured it

    @classmethod
    def of_constant(cls, levels: Levels, dtype: DType, out_range: RangeSpec) -> "Ranges":
        """Return the ranges for a slice with nothing to equalize."""
        span = levels.span if levels.low < levels.high else type_range(levels.dtype)
        if isinstance(out_range, str):
            ends = type_range(dtype) if out_range == "dtype" else span
            identity = ends == span and (out_range != "dtype" or dtype == levels.dtype)
        else:
            ends, identity = out_range, False
        line = Levels.over(levels.dtype, span, most=2)
        return cls(line, Output(dtype, *ends), constant=True, identity=identity)

    def is_in_own_units(self) -> bool:
        """Return `keeps_units`, or else whether it maps a range of the data's own onto itself."""
        if self.keeps_units is not None:
            return self.keeps_units
        return self.levels.span == self.output[1:] != type_range(self.output.dtype)

    def plain(self) -> tuple[Any, ...]:
        """Return the fields, for a pickle."""
        return self.levels.plain(), tuple(self.output), *self[2:]

    @classmethod
    def from_plain(cls, levels: Any, output: Any, *flags: Any) -> "Ranges":
        return cls(Levels(*levels), Output(*output), *flags)


def weakened(shares: Array, levels: Levels, strength: float) -> Array:
    """Blend from the straight line to the curve."""
    return shares if strength == 1 else (1 - strength) * levels.shares() + strength * shares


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
