"""`equalize_sliding`: each pixel by the histogram of a window around it."""

from __future__ import annotations

import math
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import checks
from ..adaptive.sliding import SlidingWindow
from ..aliases import Array, ChannelOrder, Color, DType, RangeSpec, Shape, Way, keeps_kind
from ..fields import About
from ..pixels.pixels import Pixels
from ..pixels.plan import Plan
from ..wording import OptionValueError, option
from .equalize import Equalizing
from .options import ClipLimit, OneWay, steepest_slope

WIDEST = 32767  # pixels, so that a window's counts fit 31 bits


@keeps_kind
def equalize_sliding(
    image: ArrayLike,
    window: int | tuple[int, int] = 127,
    *,
    clip_limit: float | None = 3.0,
    direction: Way = "forward",
    strength: float = 1.0,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: tuple[int, int] | str | None = None,
    channel_axis: int | None = None,
    color: Color = "luma",
    channel_order: ChannelOrder = "rgb",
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
    return EqualizeSliding.of_call(locals()).run(image, out)


def _window(name: str, window: Any) -> int | Shape:
    is_pair = isinstance(window, tuple | list) or np.ndim(window) > 0
    if is_pair and len(window) != 2:
        cause = "must be one odd length, or two: rows and columns."
        raise OptionValueError(name, cause, value=window)
    sides = tuple(checks.whole(name, side, 1, WIDEST) for side in (window if is_pair else [window]))
    if (odd := tuple(side | 1 for side in sides)) != sides:
        remedy = f"Make it odd: {option(name, odd[0] if len(set(sides)) == 1 else odd)}."
        raise OptionValueError(name, "has no center pixel.", remedy, value=window)
    return sides if is_pair else sides[0]


class EqualizeSliding(Equalizing, function=equalize_sliding):
    window: Annotated[
        int | Shape,
        About("The window's width in pixels, which is odd.", 3, WIDEST, _window, metavar="N[,N]"),
    ] = 127
    clip_limit: ClipLimit = 3.0
    direction: OneWay = "forward"

    lacks = "method", "modify"
    in_planes = True
    why_not_one_mapping = "A sliding window has a curve for each pixel"

    def read(self, image: Any, *, name: str = "", hint: bool = True) -> Pixels:
        pixels = super().read(image, name=name, hint=False)
        if hint and self.axes is None and self.channel_axis is None:
            _warn_of_channels(pixels.shape)
        return pixels

    def plan(self, pixels: Pixels, dtype: DType) -> Plan:
        rows, columns = (2 * reach + 1 for reach in self.reach)
        if math.prod((rows, columns, *pixels.stack.slice_shape[:-2])) >> 31:
            cause = "holds too many values in all channels."
            raise OptionValueError("window", cause, "Use a smaller one.", value=self.window)
        window = SlidingWindow(
            self.equalization(dtype), (rows, columns), steepest_slope(self.clip_limit)
        )
        return Plan(window.fit, window.apply, group=1, margins=self.reach)

    @property
    def reach(self) -> Shape:
        sides = (self.window,) * 2 if isinstance(self.window, int) else self.window
        return tuple(side // 2 for side in sides)

    def downscaled(self, *, fitted: Array, shown: Array) -> Self:
        if (shown == 1).all():
            return self
        return self.but(window=np.divide(self.window, shown).astype(int) | 1)


def _warn_of_channels(shape: Shape) -> None:
    """Warn if the last axis is too short for a picture's columns."""
    if len(shape) > 2 and 0 < shape[-1] <= max(4, min(16, *(n // 8 for n in shape[-3:-1]))):
        checks.warn(
            f"The image has shape {shape}, and is taken as gray planes of {shape[-2]} x "
            f"{shape[-1]} pixels. Pass {option('channel_axis', -1)} if it has channels, or else "
            f"{option('axes', (-2, -1))}."
        )
