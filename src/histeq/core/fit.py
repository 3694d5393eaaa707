"""`fit`: the curve that equalizing or matching would apply, from an image or its histogram."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .aliases import RangeSpec, Shape
from .curves.curve import Curve
from .curves.histogram import Histogram
from .curves.info import ImageInfo
from .curves.rows import extent_of, rebin
from .equalize import Equalization
from .matching.options import ReferenceMatch
from .pixels import ranges
from .pixels.chunked import computed
from .pixels.layout import MOST_AXES, Layout
from .pixels.levels import Levels
from .pixels.pixels import Pixels
from .remedies import Remedy


def fit(
    image_or_histogram: ArrayLike | Histogram,
    method: str = "he",
    *,
    reference: ArrayLike | Histogram | str | None = None,
    reference_mask: ArrayLike | None = None,
    landmarks: bool | Sequence[float] = False,
    direction: str = "forward",
    modify: bool = False,
    strength: float = 1.0,
    blend: float = 1.0,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: int | tuple[int, ...] | None = None,
    channel_axis: int | None = None,
    color: str = "luma",
    channel_order: str = "rgb",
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
        Call it on this image or on others, or save it.

    Examples
    --------
    >>> curve = histeq.fit(data.moon(), "bbhe")
    >>> np.array_equal(curve(data.moon()), histeq.equalize(data.moon(), "bbhe"))
    True
    >>> histeq.fit(histeq.Histogram([4, 2, 1, 1])).table.tolist()
    [2, 2, 3, 3]
    """
    options: dict[str, Any] = {
        "axes": axes,
        "channel_axis": channel_axis,
        "color": color,
        "channel_order": channel_order,
        "has_alpha": has_alpha,
        "nodata": nodata,
    }
    histogram = None
    if isinstance(image_or_histogram, Histogram):
        if mask is not None:
            raise ValueError("mask needs an image. Pass it to histeq.histogram instead.")
        histogram = _in_range(image_or_histogram, in_range)
        pixels = _stand_in(histogram._image, options)
        image = histogram._image._replace(layout=pixels.layout)
    else:
        pixels = Pixels(image_or_histogram, mask, **options)
        image = ImageInfo(pixels.dtype, pixels.stack.shape, pixels.layout)

    match = ReferenceMatch.parse(
        reference,
        method=method,
        modify=modify,
        direction=direction,
        strength=strength,
        blend=blend,
        landmarks=landmarks,
        in_range=in_range,
        params=params,
    )
    if match is None:
        if reference_mask is not None:
            raise ValueError("reference_mask needs a reference. Pass one, or use mask.")
        result_type = pixels.result_type(dtype)
        if out_range is None:
            out_range = "input" if image.untyped and dtype is None else "dtype"
        equalization = Equalization(
            method,
            direction=direction,
            modify=modify,
            strength=strength,
            in_range=in_range,
            out_range=out_range,
            dtype=result_type,
            params=params,
        )
        if histogram is not None and equalization.variant.method.needs_neighbors:
            raise ValueError(
                f"method={method!r} looks at each pixel's neighbors, which a Histogram has lost. "
                f"{Remedy.NEIGHBORS}"
            )
        parts = [equalization.curve(histogram)] if histogram else pixels.measure(equalization.fit)
    else:
        result_type, targets = match.targets(
            pixels, mask=reference_mask, dtype=dtype, out_range=out_range
        )
        if histogram:
            each = np.broadcast_to(computed(targets), image.shape).ravel().tolist()
            parts = [match.matching.curve(histogram, each)] if each else []
        else:
            parts = pixels.measure(match.matching.fit, given=targets)
    rows = [row for part in parts for row in part._rows()]
    return Curve._of_rows(rows, image, ranges.native(result_type))


def _in_range(histogram: Histogram, in_range: Any) -> Histogram:
    """Return the histogram with the levels that `in_range` asks for."""
    spec, dtype, rows = ranges.parse("in_range", in_range, ranges.IN_WORDS), histogram.dtype, []
    if spec == "auto":
        return histogram
    for row in histogram._rows():
        spans = {"dtype": ranges.type_range(dtype), "image": extent_of(*row)}
        levels = Levels.over(dtype, spans[spec] if isinstance(spec, str) else spec)
        if spec == "image" and row[0].focus:
            levels = row[0].union(levels)
        rows.append(row if levels == row[0] else (levels, rebin(*row, onto=levels)))
    return Histogram._of_rows(rows, histogram._image)


def _stand_in(image: ImageInfo, options: dict[str, Any]) -> Pixels:
    """Return a blank image of the kind that a histogram was counted from."""
    own, leading = image.layout, image.shape
    # Axes that count from the start need the image's dimension, so the options are parsed twice.
    ndim = _dimension(leading, own.updated(Layout.parse(MOST_AXES, **options)))
    layout, shape = _image_for(leading, own.updated(Layout.parse(ndim, **options)))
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
