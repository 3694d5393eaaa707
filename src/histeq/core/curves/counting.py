"""Counting: from pixels to their levels, and to a `Histogram` over those."""

from __future__ import annotations

import functools
import operator
from typing import Any

from numpy.typing import ArrayLike

from .. import kernels
from ..aliases import Array, Axes, ChannelOrder, Color, DType, RangeSpec
from ..pixels import ranges
from ..pixels.levels import MOST_LEVELS, Levels, all_values, is_small
from ..pixels.pixels import Pixels
from ..pixels.slices import Slices
from .binning import levels_for
from .histogram import Histogram
from .rows import ImageInfo, gather, padded
from .survey import Survey


def histogram(
    image: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: Axes | None = None,
    channel_axis: int | None = None,
    color: Color = "luma",
    channel_order: ChannelOrder = "rgb",
    has_alpha: bool | None = None,
    in_range: RangeSpec = "auto",
) -> Histogram:
    """Count an image's pixels per level. The options are those of `equalize`.

    Integers that span at most 65,536 values are counted exactly, and all else in that many bins.
    A Dask array is computed.

    Examples
    --------
    >>> counted = histeq.histogram(np.array([700, 700, 702], np.uint16))
    >>> counted.counts.tolist(), counted.in_range
    ([2, 0, 1], (700, 702))
    """
    pixels = Pixels(
        image,
        mask,
        axes=axes,
        channel_axis=channel_axis,
        color=color,
        channel_order=channel_order,
        has_alpha=has_alpha,
        nodata=nodata,
    )
    return count_all(pixels, ranges.parse("in_range", in_range, ranges.IN_WORDS))


def range_for_matching(in_range: RangeSpec) -> RangeSpec:
    """Return the range for a match, in which outliers have a rank like any other pixel."""
    return "all" if in_range == "auto" else in_range


def count_all(pixels: Pixels, in_range: RangeSpec, *, unmasked: bool = False) -> Histogram:
    """Return the histogram of all slices of an image. The options are those of `count`."""
    groups = pixels.measure(functools.partial(count, in_range=in_range, unmasked=unmasked))
    rows = [row for group in groups for row in group._rows()]
    return Histogram._of_rows(rows, ImageInfo.of(pixels))


def count(
    slices: Slices, in_range: RangeSpec, *, even: bool = False, unmasked: bool = False
) -> Histogram:
    """Return the histogram of some slices. `in_range` and `even` are as for `levels_for`.

    `unmasked` makes the range cover the pixels outside the mask as well.
    """
    dtype = slices.dtype
    if fixed := fixed_levels(dtype, in_range):
        levels = [fixed] * slices.depth
        counts = slices.sum(kernels.count, [fixed.scale])
    elif is_small(dtype):  # one reading gives the range as well as the counts
        both = slices.sum(_count_and_measure, unmasked)
        by_value, measured = (slices.then(operator.itemgetter(i), both) for i in (0, -1))
        levels = slices.then(_choose, dtype, measured, in_range, even, bool(slices.weights))
        counts = slices.then(_gathered, by_value, levels)
    else:
        measured = slices.sum(measure_range, unmasked)
        levels = slices.then(_choose, dtype, measured, in_range, even, bool(slices.weights))
        return count_on(slices, levels)
    return slices.then(Histogram._of, counts, levels, ImageInfo.of_slices(dtype, slices.depth))


def count_on(slices: Slices, levels: list[Levels]) -> Histogram:
    """Return the histogram of some slices, each on its own levels."""
    image = ImageInfo.of_slices(slices.dtype, slices.depth)
    return slices.then(Histogram._of, slices.sum(_count_levels, levels), levels, image)


def fixed_levels(dtype: DType, in_range: RangeSpec, most: int = MOST_LEVELS) -> Levels | None:
    """Return the levels, if they do not depend on the pixels."""
    if not isinstance(in_range, str):
        return Levels.over(dtype, in_range, most)
    whole = in_range == "dtype" or (in_range != "image" and dtype.itemsize == 1)
    return Levels.of_type(dtype, most) if whole else None


def measure_range(slices: Slices, unmasked: bool = False) -> Any:
    """Return what `surveys_from` takes. With color, it is the channels that set a range."""
    slices = slices._replace(by_channel=True, mask=None if unmasked else slices.mask)
    return count_values(slices) if is_small(slices.dtype) else Survey.of(slices)


def surveys_from(dtype: DType, measured: Any) -> list[Survey]:
    """Return a survey of each slice."""
    if not is_small(dtype):
        return list(measured)
    return [Survey.of_values(*occurring(dtype, row)) for row in measured]


def count_values(slices: Slices) -> Array:
    """Return the counts of every value of a small type."""
    return kernels.count(slices, [Levels.of_type(slices.dtype).scale])


def occurring(dtype: DType, counts: Array) -> tuple[Array, Array]:
    """Return the values that occur in a row of `count_values`, and how often."""
    found = (counts != 0).nonzero()[0]
    return all_values(dtype)[found], counts[found]


def _count_and_measure(slices: Slices, unmasked: bool) -> list[Array]:
    """Return `count_values` and `measure_range`, or just one where they are the same."""
    differ = slices.weights or (unmasked and slices.mask is not None)
    return [count_values(slices)] + ([measure_range(slices, unmasked)] if differ else [])


def _choose(dtype: DType, measured: Any, word: str, even: bool, colored: bool) -> list[Levels]:
    surveys = surveys_from(dtype, measured)
    return [levels_for(survey, dtype, word, even=even, colored=colored) for survey in surveys]


def _count_levels(slices: Slices, levels: list[Levels]) -> Array:
    return kernels.count(slices, [own.scale for own in levels])


def _gathered(by_value: Array, levels: list[Levels]) -> Array:
    rows = zip(levels, by_value, strict=True)
    return padded([gather(own, *occurring(own.dtype, row)) for own, row in rows])
