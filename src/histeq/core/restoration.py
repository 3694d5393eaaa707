"""Undoing an equalization, from the histogram that the image had before."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import checks
from .exact import bands_in_order, quotas
from .histogram import Histogram
from .job import Job, Painter, loses_nan
from .kernels.numpy_side import Array
from .layout import Layout
from .levels import Levels
from .matching import aim
from .ordering import strict_order
from .paint import paint
from .plane import Block, Plane, Region
from .ranges import as_stored
from .source import Source, as_array
from .sums import total
from .tally import Tally, counting
from .target import Reference, Target
from .transfer import Transfer

ESTIMATES = ("ordered", "blended")
SMOOTHING = 0.45  # pixels: the deviation of the window in which neighbors predict a pixel


@dataclass(frozen=True, eq=False)
class _Restoration:
    levels: Levels
    target: Target
    blended: bool
    blank: float | None = None  # what the darkest pixels stand for, if they are missing data

    def paint(self, plane: Plane, out: Array) -> None:
        block = Block(plane, plane.region)
        gray, counted = block.gray(), block.counted()
        missing = None
        if self.blank is not None:
            missing = gray == gray.min()
            counted = ~missing if counted is None else counted & ~missing
        ends = quotas(self.target.counts, round(self.target.counts.sum()))
        expected = _level_means(gray, counted, self.target.shares, ends)
        order = strict_order([gray, _neighborhood(expected, counted, plane.pooled)], counted)
        shares = self.target.shares[bands_in_order(gray, counted, order, ends)]
        if self.blended:
            shares = (shares + expected) / 2

        def shade(region: Region, _: Array, into: Array) -> None:
            into[...] = self.target.output.cast(shares[region])

        paint(plane, plane.blocks(), shade, self.levels.span, self.target.output, out, exact=True)
        if missing is not None:
            (out[..., :3] if plane.weights else out)[missing] = self.blank


def _level_means(gray: Array, counted: Array | None, shares: Array, ends: Array) -> Array:
    """Return for each pixel the mean original share of the pixels with its equalized value."""
    values, sizes = np.unique(gray if counted is None else gray[counted], return_counts=True)
    summed = np.append(0, (shares * np.diff(ends, prepend=0)).cumsum())
    means = np.diff(np.interp(np.append(0, sizes.cumsum()), np.append(0, ends), summed)) / sizes
    return np.asarray(means[np.minimum(values.searchsorted(gray), values.size - 1)])


def _neighborhood(expected: Array, counted: Array | None, pooled: bool) -> Array:
    """Return the mean over each pixel's counted neighbors, weighted by distance.

    Neighbors speak through their likely original values, since equalization distorts distances.
    """
    weights = np.exp(-0.5 * (np.arange(-2, 3) / SMOOTHING) ** 2)

    def blur(values: Array) -> Array:
        for axis in range(pooled, values.ndim):
            length = values.shape[axis]
            shifted = (
                values.take(np.arange(k, k + length), axis, mode="clip") for k in range(-2, 3)
            )
            values = total(w * part for w, part in zip(weights, shifted, strict=True))
        return values

    if counted is None:
        return blur(expected)
    return np.asarray(blur(expected * counted) / np.maximum(blur(counted.astype(float)), 1e-9))


def _painter(blended: bool, blank: float | None, tally: Tally, target: Target) -> Painter:
    have, need = int(tally.counts.sum()), target.counts.sum()
    if blank is not None and 0 < need < have == need + tally.occupied()[1][0]:
        return _Restoration(tally.levels, target, blended, blank)
    if abs(have - need) > 1e-6:
        raise ValueError(
            f"The original histogram counts {need:.0f} pixels, but the equalized image has {have}. "
            "Pass the histogram of this image, and a mask of the pixels that it counted."
        )
    if not have:
        return Transfer.idle(tally.levels, target.output.dtype, "dtype")
    return _Restoration(tally.levels, target, blended)


def restore(
    equalized: ArrayLike,
    original: Histogram,
    *,
    estimate: str = "ordered",
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: int | tuple[int, ...] | None = None,
    channel_axis: int | None = None,
    color: str = "luma",
    channel_order: str = "rgb",
    has_alpha: bool | None = None,
    dtype: DTypeLike | None = None,
    out: Array | None = None,
) -> Any:
    """Undo any global equalization, as far as the original's histogram allows.

    Where the curve merged levels, each pixel's neighbors tell which of them it probably had.

    Parameters
    ----------
    equalized : array_like
    original : Histogram
        Of the image before it was equalized. It passes on the options that it was counted with,
        except for `mask`.
    estimate : {"ordered", "blended"}
        "ordered" gives back exactly that histogram. "blended" averages it with each merged
        level's mean, which is nearer to the original pixels.
    mask, nodata, axes, channel_axis, color, channel_order, has_alpha, out
        As for `equalize`.
    dtype : dtype, optional
        The default is the original's type.

    Examples
    --------
    >>> moon = data.moon()
    >>> restored = histeq.restore(histeq.equalize(moon), histeq.histogram(moon))
    >>> histeq.histogram(restored) == histeq.histogram(moon)
    True
    """
    blended = checks.choice("estimate", estimate, ESTIMATES) == "blended"
    if not isinstance(original, Histogram):
        raise TypeError(
            f"original must be a Histogram, not {type(original).__name__}. "
            "Pass histeq.histogram(image), or Histogram.load(path)."
        )
    array = as_array("equalized", equalized)
    options = axes, channel_axis, color, channel_order, has_alpha, nodata
    layout = original._layout.updated(Layout.parse(array.ndim, *options))
    source = Source(equalized, mask, *layout.options(), names=("equalized", "mask"))
    model = Reference(original, None, source.layout, source.shape, {})
    result, targets = aim(source, model, dtype, out, "reference")
    # Missing data that the equalized type could not hold has become its darkest value.
    blank = np.nan if loses_nan(original.dtype, source.dtype) and result.kind == "f" else None
    if layout.nodata is not None and as_stored(layout.nodata, source.dtype) is None:
        blank = as_stored(layout.nodata, result)
    stages = counting(source.dtype, "all").stages()
    work = Job(stages, functools.partial(_painter, blended, blank), whole="Restoration")
    return source.render(work, result, out, targets)
