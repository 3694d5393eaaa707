"""Sliding-window equalization: each pixel by the histogram of its own surroundings."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import checks, kernels
from ..aliases import Array, RangeSpec, Shape, keeps_kind
from ..curves.counting import count_on
from ..curves.curve import straight_table
from ..curves.flattening import watching
from ..curves.histogram import Histogram
from ..curves.shares import Ranges
from ..equalize import Equalization
from ..kernels.window import WINDOW_BINS, Window
from ..methods.operators import DIRECTIONS
from ..pixels.groups import Steps
from ..pixels.levels import Levels
from ..pixels.pixels import Pixels
from ..pixels.slices import Slices
from .bins import tile_levels
from .tiles import parse_clip_limit

WIDEST = 32767  # pixels, so that a window's counts fit 31 bits


@keeps_kind
def equalize_sliding(
    image: ArrayLike,
    window: int | tuple[int, int] = 127,
    *,
    clip_limit: float | None = 3.0,
    direction: str = "forward",
    strength: float = 1.0,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: tuple[int, int] | None = None,
    channel_axis: int | None = None,
    color: str = "luma",
    channel_order: str = "rgb",
    has_alpha: bool | None = None,
    in_range: RangeSpec = "auto",
    out_range: RangeSpec = "dtype",
    dtype: DTypeLike | None = None,
    out: Array | None = None,
) -> Array:
    """Equalize each pixel by the histogram of a window around it: CLAHE without tiles.

    The image is mirrored at its edges. A stack goes plane by plane.

    Parameters
    ----------
    image : array_like
    window : int or pair of int
        The window's odd length in pixels, or its rows and columns. It may exceed the image.
    clip_limit : float or None
        About the steepest slope, as for `equalize_adaptive`. None or 0 sets no limit.
    direction : {"forward", "backward"}
    axes : pair of int, optional
        The axes that the window lies in, of which the earlier holds the rows. The default is the
        last two that are not channels.
    strength, mask, nodata, channel_axis, color, channel_order, has_alpha, in_range, out_range
    dtype, out
        As for `equalize`. A pixel with no counted one in its window gets the straight line.

    Returns
    -------
    array
        Of the image's shape and kind.

    Examples
    --------
    >>> row = np.uint8([[10, 20, 30, 20]])
    >>> histeq.equalize_sliding(row, (1, 3), clip_limit=None).tolist()
    [[170, 170, 255, 170]]
    """
    sides = _sides(window)
    pixels = Pixels(
        image,
        mask,
        axes=axes,
        channel_axis=channel_axis,
        color=color,
        channel_order=channel_order,
        has_alpha=has_alpha,
        nodata=nodata,
        hint=False,
    )
    pixels.divide_into_planes()
    if axes is None and channel_axis is None:
        _warn_of_channels(pixels.shape)
    if math.prod(sides + pixels.stack.slice_shape[:-2]) >> 31:
        raise ValueError(
            f"window={window} holds too many values in all channels. Use a smaller one."
        )
    result_type = pixels.result_type(dtype, out)
    equalization = Equalization(
        direction=checks.choice("direction", direction, DIRECTIONS[:2]),
        strength=strength,
        in_range=in_range,
        out_range=out_range,
        dtype=result_type,
    )
    sliding = Sliding(equalization, sides, parse_clip_limit(clip_limit))
    steps = Steps(sliding.fit, sliding.apply, group=1, margins=(sides[0] // 2, sides[1] // 2))
    return pixels.transform(steps, result_type, out=out, units=equalization.units(image))


class Sliding(NamedTuple):
    """The steps, for one plane. All that its windows share is their bins and ranges."""

    equalization: Equalization
    sides: tuple[int, int]
    clip_limit: float

    def fit(self, one: Slices) -> Ranges:
        levels = tile_levels(one, self.equalization.in_range, limited=self.clip_limit < math.inf)
        return one.then(self._ranges, count_on(one, levels))

    def _ranges(self, histogram: Histogram) -> Ranges:
        return self.equalization.ranges(histogram)[0][0]

    def apply(self, ranges: Ranges, one: Slices, out: Array) -> None:
        line = straight_table(ranges)
        window = self._window(ranges.levels, backward=ranges.ties_down)
        with watching(one, out, line._replace(scale=window.scale)):
            if ranges.constant:
                kernels.apply(one, [line], out)
            else:
                kernels.slide(one, window, line, out)

    def _window(self, levels: Levels, *, backward: bool) -> Window:
        """Merge the levels into equally wide bins.

        A value with a level of its own counts as lying at that level's far end, as in `equalize`.
        """
        if levels.exact:
            width = math.ceil(levels.size / WINDOW_BINS)
            lacking = 0 if backward else -levels.size % width  # in the bin that comes first
            count, offset = math.ceil(levels.size / width), lacking + (not backward)
        else:  # the last level is only the last bin's upper edge
            levels = replace(levels, size=WINDOW_BINS + 1)
            width, lacking, count, offset = 1, 0, WINDOW_BINS, 0
        scale = levels.scale
        if count < levels.size:
            bins = np.minimum((np.arange(levels.size) + lacking) // width, count - 1)
            scale = scale._replace(bins=bins.astype(np.uint8), bin_count=count)
        return Window(
            *self.sides,
            limit=min(self.clip_limit / count, 1),
            strength=self.equalization.strength,
            scale=scale,
            offset=offset,
            gain=1 / width,
        )


def _warn_of_channels(shape: Shape) -> None:
    """Warn if the last axis is too short for a picture's columns."""
    if len(shape) > 2 and 0 < shape[-1] <= max(4, min(16, *(n // 8 for n in shape[-3:-1]))):
        checks.warn(
            f"The image has shape {shape}, and is taken as gray planes of {shape[-2]} x "
            f"{shape[-1]} pixels. Pass channel_axis=-1 if it has channels, or else axes=(-2, -1)."
        )


def _sides(window: Any) -> tuple[int, int]:
    pair = window if isinstance(window, tuple | list) or np.ndim(window) else (window, window)
    if len(pair) != 2:
        raise ValueError(f"window={window!r:.80} must be one odd length, or two: rows and columns.")
    rows, columns = (checks.whole("window", side, 1, WIDEST) for side in pair)
    if not rows % 2 or not columns % 2:
        odd = f"{rows | 1}" if rows == columns else f"({rows | 1}, {columns | 1})"
        raise ValueError(f"window={window} has no center pixel. Make it odd: window={odd}.")
    return rows, columns
