"""`fit`: the curve that equalizing or matching would apply, from an image or its histogram."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import checks
from .aliases import LUMA, RGB, Axes, ChannelOrder, Color, Direction, MethodName, RangeSpec, Shape
from .curves.curve import Curve
from .curves.histogram import Histogram
from .curves.rows import ImageInfo, extent_of, rebin
from .matching.landmarks import check_landmarks
from .operations.adaptive import EqualizeAdaptive
from .operations.calls import Options, given_in
from .operations.equalize import Equalize
from .operations.match import Match
from .operations.step import Step
from .pixels import ranges
from .pixels.layout import MOST_AXES, Layout
from .pixels.levels import Levels
from .pixels.pixels import Pixels
from .wording import OptionValueError


def fit(
    image_or_histogram: ArrayLike | Histogram,
    method: MethodName = "he",
    *,
    reference: ArrayLike | Histogram | str | None = None,
    reference_mask: ArrayLike | None = None,
    landmarks: bool | Sequence[float] = False,
    direction: Direction = "forward",
    modify: bool = False,
    strength: float = 1.0,
    blend: float = 1.0,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: Axes | None = None,
    channel_axis: int | None = None,
    color: Color = LUMA,
    channel_order: ChannelOrder = RGB,
    has_alpha: bool | None = None,
    in_range: RangeSpec = "auto",
    out_range: RangeSpec | None = None,
    dtype: DTypeLike | None = None,
    **params: Any,
) -> Curve:
    """Return the curve that `equalize` would apply, or with `reference` that of `match`.

    Parameters
    ----------
    image_or_histogram : array_like or Histogram
        A Dask array is computed. A `Histogram` passes on the `axes`, `nodata` and color options
        that it was counted with. Any given here replace them.
    method : str
        A name from `methods`. One that `needs_neighbors` takes an image, and no histogram.
    reference : array_like, Histogram or str, optional
        Fit the curve of `match`, with its `reference_mask`, `landmarks`, `blend` and `rounded`.
    out_range, dtype
        As for `equalize`, or with a reference as for `match`. So are their defaults.
    direction, modify, strength, mask, nodata, axes, channel_axis, color, channel_order
    has_alpha, in_range, **params
        As for `equalize`.

    Returns
    -------
    Curve
        Call it on this image or on others, or save it. For a set of images, see `Operation.fit`.

    Examples
    --------
    >>> curve = histeq.fit(data.moon(), "bbhe")
    >>> np.array_equal(curve(data.moon()), histeq.equalize(data.moon(), "bbhe"))
    True
    >>> histeq.fit(histeq.Histogram([4, 2, 1, 1])).table.tolist()
    [2, 2, 3, 3]
    """
    step = step_for(given_in(locals(), fit))
    step.check_one_mapping()
    assert isinstance(step, Equalize | Match)
    if not isinstance(histogram := image_or_histogram, Histogram):
        return step.curve_for(step.read(image_or_histogram))
    if mask is not None:
        raise ValueError("mask needs an image. Pass it to histeq.histogram instead.")
    pixels = _stand_in(histogram._image, step.given)
    if histogram._image.untyped and reference is dtype is out_range is None:
        step = step.but(out_range="input")
    curve = step.curve_from(_in_range(histogram, step.in_range), pixels)
    return Curve._of_rows(
        curve._rows(), histogram._image._replace(layout=pixels.layout), curve.dtype
    )


def step_for(given: Options, *, adaptive: bool = False) -> Step:
    """Return the step for options of `fit` or `Stream`, which match if they have a reference."""
    options = dict(given)
    if "reference" in options:
        if options.pop("method", "he") != "he" or options.pop("modify", False):
            raise ValueError(
                "A reference takes the place of method and modify. Pass one or the other."
            )
        if adaptive:
            raise ValueError("A match is global. Pass adaptive=True or a reference, not both.")
        return Match(options)
    if check_landmarks("landmarks", options.pop("landmarks", False)):
        raise OptionValueError("landmarks", "need a reference.", "Pass one, or leave them out.")
    if (blend := checks.number("blend", options.pop("blend", 1), 0, 1)) != 1:
        remedy = "Pass one, or use strength."
        raise OptionValueError("blend", "needs a reference.", remedy, value=blend)
    if "reference_mask" in options:
        raise OptionValueError("reference_mask", "needs a reference.", "Pass one, or use mask.")
    return (EqualizeAdaptive if adaptive else Equalize)(options)


def _in_range(histogram: Histogram, spec: RangeSpec) -> Histogram:
    """Return the histogram with the levels that ``in_range=spec`` asks for."""
    dtype, rows = histogram.dtype, []
    if spec == "auto":
        return histogram
    for row in histogram._rows():
        spans = {"dtype": ranges.type_range(dtype), "image": extent_of(*row)}
        levels = Levels.over(dtype, spans[spec] if isinstance(spec, str) else spec)
        if spec == "image" and row[0].focus:
            levels = row[0].union(levels)
        rows.append(row if levels == row[0] else (levels, rebin(*row, onto=levels)))
    return Histogram._of_rows(rows, histogram._image)


def _stand_in(image: ImageInfo, given: Options) -> Pixels:
    """Return a blank image of the kind that a histogram was counted from, or that `given` says."""
    own, leading = image.layout, image.shape
    # Axes that count from the start need the image's dimension, so the options are parsed twice.
    ndim = _dimension(leading, own._replace(**Layout.stated_in(given, MOST_AXES)))
    layout, shape = _image_for(leading, own._replace(**Layout.stated_in(given, ndim)))
    return Pixels(np.broadcast_to(np.zeros((), image.dtype), shape), layout=layout)


def _slice_axes(leading: Shape, layout: Layout) -> Shape:
    """Return the leading axes of a histogram that are not channels."""
    return leading[:-1] if layout.channel_axis is not None and layout.color == "each" else leading


def _dimension(leading: Shape, layout: Layout) -> int:
    """Return the image's number of axes. Unless `axes` says otherwise, a curve covers two."""
    covered = len(layout.axes or (-2, -1))
    return len(_slice_axes(leading, layout)) + covered + (layout.channel_axis is not None)


def _image_for(leading: Shape, layout: Layout) -> tuple[Layout, Shape]:
    """Return the layout and shape of a smallest image whose histograms have the shape `leading`."""
    channel, slices = layout.channel_axis, _slice_axes(leading, layout)
    if slices and layout.axes is None:  # counts that the caller wrote: one row per 2-D slice
        layout = layout._replace(axes=tuple(a for a in (-3, -2, -1) if a != channel)[-2:])
    ndim = max(_dimension(leading, layout), -min((*(layout.axes or ()), channel or 0)))
    shape = [1] * ndim
    for axis, length in zip(layout.leading(ndim)[::-1], slices[::-1], strict=False):
        shape[axis] = length
    if channel is not None:
        shape[channel] = (leading[-1] if slices != leading else 3) + bool(layout.has_alpha)
    return layout, tuple(shape)
