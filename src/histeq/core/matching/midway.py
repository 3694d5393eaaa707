"""The histogram midway between those of a set of images (Delon 2004)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..aliases import Array, Axes, ChannelOrder, Color, DType, Range, RangeSpec
from ..curves.binning import levels_for
from ..curves.counting import count_all, range_for_matching
from ..curves.histogram import Histogram, Row
from ..curves.quantiles import offsets, origin_for
from ..curves.rows import ImageInfo, extent_of, occupied
from ..curves.survey import Survey
from ..pixels import ranges
from ..pixels.levels import Levels
from ..pixels.pixels import Pixels

MOST_STEPS = 1 << 19  # of a quantile function, before the closest are merged


def midway(
    images: Iterable[ArrayLike | Histogram],
    *,
    weights: Iterable[float] | None = None,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: Axes | None = None,
    channel_axis: int | None = None,
    color: Color = "luma",
    channel_order: ChannelOrder = "rgb",
    has_alpha: bool | None = None,
    in_range: RangeSpec = "auto",
) -> Histogram:
    """Return the histogram that lies midway between those of a set of images.

    Each of its quantiles is the mean of theirs, so two shifted peaks give one peak between them.
    Use it as the reference of `match`, where no image of the set is the one to follow.

    Parameters
    ----------
    images : iterable of array_like or Histogram
        Of one type and with the same channels, in any sizes. They are read one at a time.
    weights : iterable of float, optional
        One for each image. By default all weigh the same, whatever their size.
    mask, nodata, axes, channel_axis, color, channel_order, has_alpha, in_range
        How each image is counted, as for `match`. To give each its own mask, pass histograms.

    Returns
    -------
    Histogram
        In the images' units. Its total is their mean number of counted pixels.

    Examples
    --------
    >>> dark, bright = np.uint8([[10, 20, 30]]), np.uint8([[50, 100, 210]])
    >>> histeq.match(dark, histeq.midway([dark, bright])).tolist()
    [[30, 60, 120]]
    """
    total, each_weight = Midway(), _checked_weights(weights)
    for image in _each_of(images, channel_axis):
        if (weight := next(each_weight, None)) is None:
            raise ValueError("weights has too few entries. Give one for each image.")
        if isinstance(image, Histogram):
            total.add(image, weight)
            continue
        total.add_image(
            image,
            weight,
            mask=mask,
            axes=axes,
            channel_axis=channel_axis,
            color=color,
            channel_order=channel_order,
            has_alpha=has_alpha,
            nodata=nodata,
            in_range=in_range,
            names=(f"images[{total.count}]", "mask"),
        )
    if weights is not None and next(each_weight, None) is not None:
        raise ValueError("weights has too many entries. Give one for each image.")
    return total.histogram()


def _each_of(images: Any, channel_axis: int | None) -> Iterator[Any]:
    """Iterate over a set of images. A single image is refused, since it would give its rows."""
    is_one = getattr(images, "ndim", math.inf) < 3 + (channel_axis is not None)
    if is_one or isinstance(images, str) or not isinstance(images, Iterable):
        raise TypeError(
            "images must hold several images or histograms, as a list or a stack does, "
            f"and not be a single {type(images).__name__}. Put it in a list."
        )
    return iter(images)


def _checked_weights(weights: Any) -> Iterator[float]:
    if weights is None:
        return itertools.repeat(1.0)
    if not isinstance(weights, Iterable):
        raise TypeError(f"weights must hold a number for each image, not {weights!r:.80}.")
    checked = [checks.number("weights", weight, 0) for weight in weights]
    if not (heaviest := max(checked, default=0)):
        raise ValueError("weights has none above zero. Give at least one image some weight.")
    return (weight / heaviest for weight in checked)


class Midway:
    """`midway` for images that come one by one: add them all, then take the `histogram`."""

    def __init__(self) -> None:
        self.image: ImageInfo | None = None
        self.sums: list[_QuantileSum] = []
        self.count = 0

    def add(self, histogram: Histogram, weight: float = 1.0) -> None:
        if self.image is None:
            self.image, self.sums = histogram._image, [_QuantileSum() for _ in histogram._levels]
        self.image = common_image(self.image, histogram._image)
        self.count += 1
        for total, (levels, counts) in zip(self.sums, histogram._rows(), strict=True):
            if weight and counts.any():
                total.add(levels, counts, weight)

    def add_image(
        self, image: Any, weight: float = 1.0, *, in_range: Any = "auto", **options: Any
    ) -> None:
        """Count an image as `match` does, with its outliers. The options are those of `Pixels`."""
        spec = range_for_matching(ranges.parse("in_range", in_range, ranges.IN_WORDS))
        self.add(count_all(Pixels(image, **options), spec), weight)

    def histogram(self) -> Histogram:
        if self.image is None:
            raise ValueError("images is empty. Pass at least one image or histogram.")
        return Histogram._of_rows([total.row(self.image.dtype) for total in self.sums], self.image)


def common_image(first: ImageInfo, other: ImageInfo) -> ImageInfo:
    """Return what two images of a set have in common, if their values can be averaged."""
    floats, untyped = first.dtype.kind == other.dtype.kind == "f", first.untyped or other.untyped
    if first.dtype != other.dtype and not (floats or untyped):
        raise TypeError(
            f"An image of {other.dtype} follows one of {first.dtype}, so their values may be in "
            "other units. Convert them to one type."
        )
    if first.shape != other.shape:
        raise ValueError(
            f"An image of {_channels(other)} follows one of {_channels(first)}. Give them all the "
            "same channels, and count them with the same color."
        )
    dtype = np.promote_types(first.dtype, other.dtype)
    return first._replace(dtype=dtype, untyped=first.untyped and other.untyped)


def _channels(image: ImageInfo) -> str:
    if not image.shape:
        return "one channel"
    return f"{' x '.join(map(str, image.shape))} channels or slices"


class _QuantileSum:
    """A weighted sum of one slice's quantile functions, each a staircase over the shares."""

    def __init__(self) -> None:
        self.shares: list[Array] = []  # the cumulative shares at which the steps lie
        self.rises: list[Array] = []  # their weighted heights
        self.steps = 0  # how many there are in all
        self.weight = 0.0
        self.pixels, self.ends = 0.0, np.zeros(2)  # weighted sums of the sizes and of the extents
        self.origin: float = 0  # the value that rises and ends are measured from
        self.levels: Levels | None = None  # those of the histograms, if all have the same

    def add(self, levels: Levels, counts: Array, weight: float) -> None:
        if not self.weight:
            self.origin, self.levels = origin_for(levels), levels
        elif levels != self.levels:
            self.levels = None
        shares, found = occupied(levels, counts)
        cumulative = found.cumsum()
        self.shares.append(np.append(0, cumulative[:-1]) / cumulative[-1])
        self.rises.append(weight * np.diff(offsets(levels, shares, self.origin), prepend=0))
        self.steps += found.size
        self.weight += weight
        self.pixels += weight * float(cumulative[-1])
        self.ends += [weight * (end - self.origin) for end in extent_of(levels, counts)]
        if self.steps > MOST_STEPS:
            self._merge_closest()

    def _merge_closest(self) -> None:
        """Bound the memory. Steps merge within 1/32768 of the pixels, and less near the ends."""
        shares, rises = np.concatenate(self.shares), np.concatenate(self.rises)
        inner = (shares > 0) & (shares < 1) & (rises > 0)
        start, shares, rises = rises[shares == 0].sum(), shares[inner], rises[inner]
        cells = np.unique(np.rint(8192 * np.log(shares / (1 - shares))), return_inverse=True)[1]
        merged = np.bincount(cells, rises)
        self.shares = [np.append(0, np.bincount(cells, shares * rises) / merged)]
        self.rises, self.steps = [np.append(start, merged)], merged.size

    def row(self, dtype: DType) -> Row:
        """Return the histogram of the mean."""
        if not self.weight:
            return Levels.over(dtype, (0, 0)), np.zeros(1, np.int64)
        shares, step = np.unique(np.concatenate(self.shares), return_inverse=True)
        values = np.bincount(step, np.concatenate(self.rises)).cumsum() / self.weight
        counts = np.diff(shares, append=1) * (self.pixels / self.weight)
        extent = self._in_type(dtype, self.ends / self.weight)
        levels = replace(self.levels or self._levels(dtype, values, counts, extent), extent=extent)
        typical = offsets(levels, levels.typical_shares(np.arange(levels.size)), self.origin)
        borders = typical[:-1] + np.diff(typical) * (0.5 - 1e-6)  # so that halves round up
        summed = np.bincount(borders.searchsorted(values), counts, levels.size)
        whole = np.rint(summed)
        return levels, whole.astype(np.int64) if np.allclose(summed, whole, 1e-6, 0) else summed

    def _in_type(self, dtype: DType, ends: Array) -> Range:
        low, high = (end if dtype.kind == "f" else math.floor(end + 0.5) for end in ends.tolist())
        return self.origin + low, self.origin + high

    def _levels(self, dtype: DType, values: Array, counts: Array, extent: Range) -> Levels:
        """Choose levels as for an image of these values. In color, the extent may exceed them."""
        span = Levels.over(dtype, extent)
        if span.exact:
            return span
        shares = ranges.share_of(extent[0] - self.origin, extent[1] - self.origin, values)
        found, firsts = np.unique(span.values(np.r_[0, shares.clip(0, 1), 1]), return_index=True)
        survey = Survey.of_values(found, np.add.reduceat(np.r_[1, counts, 1], firsts))
        return levels_for(survey, dtype, "all", even=False, colored=False)
