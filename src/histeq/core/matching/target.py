"""Turning a reference into the target histogram of each slice."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import checks
from ..aliases import Array, DType, RangeSpec
from ..curves.counting import count
from ..curves.distinct import Distinct, sort_and_count
from ..curves.histogram import Histogram, Row
from ..curves.rows import occupied, rebin
from ..methods.registry import check_parameters
from ..pixels import ranges
from ..pixels.chunked import object_array
from ..pixels.layout import broadcasts
from ..pixels.levels import Levels
from ..pixels.output import Output, parse_out_range
from ..pixels.pixels import Pixels
from ..pixels.slices import Slices
from ..remedies import Remedy
from .reference import pixels_of
from .shapes import SHAPE_PARAMETERS, SHAPES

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


def targets_for(
    pixels: Pixels,
    reference: Any,
    *,
    mask: Any = None,
    dtype: Any = None,
    out: Any = None,
    out_range: Any = None,
    exact: bool = False,
    params: Mapping[str, Any] = {},
) -> tuple[DType, Any]:
    """Return the result's type, and an array of targets that is lazy if the reference is.

    The reference is an image, a `Histogram` or a shape's name. `mask` is the reference's.
    """
    params, needed = shape_parameters(reference, params), pixels.stack.shape
    if not isinstance(reference, str | Histogram):
        reference = pixels_of(reference, mask, image=pixels)
    elif mask is not None:
        raise ValueError("reference_mask needs an image as the reference. Leave it out.")
    elif isinstance(reference, Histogram) and not broadcasts(reference._image.shape, needed):
        raise ValueError(
            f"The histogram has the leading axes {reference._image.shape}, but the image "
            f"needs {needed}. {Remedy.OTHER_SLICES}"
        )
    result_type = pixels.result_type(dtype, out, default=getattr(reference, "dtype", None))
    spec = parse_out_range(result_type, "reference" if out_range is None else out_range, OUT_WORDS)
    maker = _TargetMaker(ranges.native(result_type), spec, colored=pixels.stack.weights is not None)
    if isinstance(reference, str):
        return result_type, object_array([maker.of_shape(reference, params)], ())
    if isinstance(reference, Histogram):
        targets = [maker.of_row(*row) for row in reference._rows()]
        return result_type, object_array(targets, reference._image.shape)
    return result_type, reference.measure_each(functools.partial(maker.of_slice, exact=exact))


def shape_parameters(reference: Any, params: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters of a reference, checked. Only a named shape has any."""
    if not isinstance(reference, str):
        return check_parameters("match", {}, params)
    known = SHAPE_PARAMETERS[checks.choice("reference", reference, SHAPES)]
    return check_parameters(reference, known, params)


@dataclass(frozen=True)
class _TargetMaker:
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

    def of_slice(self, one: Slices, exact: bool) -> Target:
        histogram = count(one, "all")
        distinct = one.sum(_distinct_if_binned, histogram) if exact else 0
        return one.then(self._of_counted, histogram, distinct)

    def _of_counted(self, histogram: Histogram, distinct: Distinct | int) -> Target:
        ((levels, counts),) = histogram._rows()
        target = self.of_row(levels, counts)
        if isinstance(distinct, int) or target.original is None:
            return target
        finite = distinct.finite()
        shares = ranges.share_of(*levels.span, finite.values).clip(0, 1)
        values = ranges.saturate(finite.values, self.dtype)
        return replace(target, shares=shares, counts=finite.counts, values=values)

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
