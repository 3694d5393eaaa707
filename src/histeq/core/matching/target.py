"""Turning a reference into the target histogram of each slice."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Array, DType, RangeSpec, Shape
from ..curves.counting import count
from ..curves.distinct import Distinct, sort_and_count
from ..curves.histogram import Histogram, Row, decode_row, encode_row
from ..curves.rows import occupied, rebin
from ..curves.saved import decode_numbers
from ..documents import Document
from ..pixels import ranges
from ..pixels.chunked import object_array
from ..pixels.layout import broadcasts
from ..pixels.levels import Levels
from ..pixels.output import Output
from ..pixels.slices import Slices
from ..wording import Remedy
from .shapes import SHAPES

OUT_WORDS = ("reference", "dtype")


@dataclass(frozen=True, eq=False)
class Target:
    """The histogram that a slice should get: rising shares of `output`, and a count for each."""

    shares: Array
    counts: Array
    output: Output
    original: Row | None = None  # the reference's histogram, if the result keeps its units
    values: Array | None = None  # the reference's values, where shares would not give them back
    colored: bool = False  # whether the result is in color, and needs more room than `output`
    open_ended: bool = False  # whether results may lie beyond the output's range

    def results(self) -> Array:
        """Return the result's value at each share."""
        return self.output.cast(self.shares) if self.values is None else self.values

    def equals(self, levels: Levels, counts: Array) -> bool:
        """Whether an image has these very bins and counts, so that a curve would only round it."""
        if self.original is None or levels.exact or levels != self.original[0]:
            return False
        return np.array_equal(counts, self.original[1])


class Counted(NamedTuple):
    """What a match needs of one slice of its reference."""

    levels: Levels
    counts: Array
    distinct: Distinct | None = None  # for an exact match, where the levels are bins

    @classmethod
    def of(cls, one: Slices, detailed: bool, in_range: str = "all") -> "Counted":
        histogram = count(one, in_range)
        distinct = one.sum(_distinct_if_binned, histogram) if detailed else 0
        return one.then(cls._of_parts, histogram, distinct)

    @classmethod
    def _of_parts(cls, histogram: Histogram, distinct: Distinct | int) -> "Counted":
        return cls(*histogram._rows()[0], None if isinstance(distinct, int) else distinct.finite())

    @property
    def is_detailed(self) -> bool:
        return self.levels.exact or self.distinct is not None

    def encode(self) -> Document:
        document = encode_row(self.levels, self.counts)
        if found := self.distinct:
            values = found.values.astype(float) if found.values.dtype.kind == "f" else found.values
            document |= {"values": values.tolist(), "occurrences": found.counts.tolist()}
        return document

    @classmethod
    def decode(cls, dtype: DType, item: Document) -> "Counted":
        distinct = None
        if "values" in item:
            values = np.array(item["values"], ranges.working_type(dtype))
            counts = decode_numbers("occurrences", item["occurrences"], len(values))
            if not ((values[1:] >= values[:-1]).all() and (counts > 0).all()):
                raise ValueError("values must rise, and each must occur.")
            distinct = Distinct(values, counts)
        return cls(*decode_row(dtype.name, item), distinct)


@dataclass(frozen=True)
class TargetMaker:
    """Makes the `Target` of each kind of reference, for a result of this type and range."""

    dtype: DType
    out_range: RangeSpec
    colored: bool

    def of_shape(self, name: str, params: Mapping[str, Any]) -> Target:
        output = self._output()
        shares = Levels.over(self.dtype, (output.low, output.high)).shares()
        return Target(shares, SHAPES[name](shares, **params), output)

    def of_row(self, levels: Levels, counts: Array) -> Target:
        kept = self.out_range == "reference" and holds(self.dtype, levels)
        output = Output(self.dtype, *levels.span) if kept else self._output()
        if levels.size == 1 and not kept:  # a constant has no range of its own
            whole = Levels.of_type(levels.dtype)
            levels, counts = whole, rebin(levels, counts, onto=whole)
        shares, found = occupied(levels, counts)
        if not kept:
            return Target(shares, found, output)
        values, colored = _with_fills(levels, shares, output), self.colored and bool(levels.extent)
        return Target(shares, found, output, (levels, counts), values, colored, not self.colored)

    def of_histogram(self, histogram: Histogram, needed: Shape) -> Array:
        """Return a target for each row, if those serve a stack of the shape `needed`."""
        if not broadcasts(histogram._image.shape, needed):
            raise ValueError(
                f"The histogram has the leading axes {histogram._image.shape}, but the image "
                f"needs {needed}. {Remedy.OTHER_SLICES}"
            )
        targets = [self.of_row(*row) for row in histogram._rows()]
        return object_array(targets, histogram._image.shape)

    def of_counted(self, counted: Counted, *, exact: bool) -> Target:
        levels, counts, distinct = counted
        target = self.of_row(levels, counts)
        if not exact or distinct is None or target.original is None:
            return target
        shares = ranges.share_of(*levels.span, distinct.values).clip(0, 1)
        values = ranges.saturate(distinct.values, self.dtype)
        return replace(target, shares=shares, counts=distinct.counts, values=values)

    def _output(self) -> Output:
        named = isinstance(self.out_range, str)
        return Output.of_type(self.dtype) if named else Output(self.dtype, *self.out_range)


def holds(dtype: DType, levels: Levels) -> bool:
    """Whether a result of this type can keep the units of a reference with these levels."""
    low, high = ranges.capacity(dtype)
    whole = levels.dtype.kind != "f" and low <= levels.low and levels.high <= high
    return whole or dtype.kind == "f" or dtype == levels.dtype


def _with_fills(levels: Levels, shares: Array, output: Output) -> Array | None:
    """Return the values at the shares, if an end stands for a fill value far beyond the range."""
    if levels.extent in (None, levels.span) or shares.size < 3:
        return None
    assert levels.extent
    values, width = output.cast(shares), levels.high - levels.low
    for end, inner in (0, shares[1:]), (-1, 1 - shares[-2::-1]):
        beyond = abs(levels.extent[end] - levels.span[end])
        # A saturated fill lies alone, beyond a gap of nearly half the range. Outliers do not.
        if inner[0] > 0.4 and beyond > 2**30 * width * float(inner[-1] - inner[0]):
            values[end] = ranges.saturate(np.array([levels.extent[end]]), output.dtype)[0]
    return values


def _distinct_if_binned(one: Slices, histogram: Histogram) -> Distinct | int:
    """Return the distinct values, or 0 if the levels are those. Unlike None, 0 can be added up."""
    return 0 if histogram._levels[0].exact else sort_and_count(one)
