"""`equalize_adaptive`: a curve for each tile."""

from __future__ import annotations

from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import checks
from ..adaptive.equalize import adaptive_plan, tiles_in
from ..aliases import (
    Array,
    Axes,
    ChannelOrder,
    Color,
    Direction,
    DType,
    MethodName,
    RangeSpec,
    Shape,
    keeps_kind,
)
from ..fields import About
from ..methods import registry
from ..pixels.pixels import Pixels
from ..pixels.plan import Plan
from .equalize import Equalizing
from .options import ClipLimit, steepest_slope


@keeps_kind
def equalize_adaptive(
    image: ArrayLike,
    method: MethodName = "he",
    *,
    tile_size: int | tuple[int, ...] | None = None,
    clip_limit: float | None = 3.0,
    direction: Direction = "forward",
    modify: bool = False,
    strength: float = 1.0,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: Axes | None = None,
    channel_axis: int | None = None,
    color: Color = "luma",
    channel_order: ChannelOrder = "rgb",
    has_alpha: bool | None = None,
    in_range: RangeSpec = "auto",
    out_range: RangeSpec = "dtype",
    dtype: DTypeLike | None = None,
    out: Array | None = None,
    **params: Any,
) -> Array:
    """Equalize each tile with any method, and blend between them. With "he" this is CLAHE.

    Parameters
    ----------
    image : array_like
    method : str
    tile_size : int or tuple of int, optional
        About how many pixels a tile spans, along all axes or along each one that a curve covers.
        The default gives eight tiles an axis, and fewer where they would be under 16 pixels.
    clip_limit : float or None
        The most that a 256th of `in_range` may hold, as a multiple of its even share. That is
        about the steepest slope, at any bit depth and tile size. None or 0 sets no limit.
    direction, modify, strength, mask, nodata, axes, channel_axis, color, channel_order
    has_alpha, in_range, out_range, dtype, out, **params
        As for `equalize`. A tile with no counted pixel borrows its neighbors' curves.

    Returns
    -------
    array
        Of the image's shape and kind.

    Examples
    --------
    >>> clear = histeq.equalize_adaptive(data.moon(), tile_size=64)
    >>> bool(clear.std() > 1.3 * data.moon().std())
    True
    """
    return EqualizeAdaptive.of_call(locals()).run(image, out)


def _tile_size(name: str, value: Any) -> int | Shape:
    if isinstance(value, tuple | list | np.ndarray):
        return tuple(checks.whole(name, size, 1) for size in value)
    return checks.whole(name, value, 1)


class EqualizeAdaptive(Equalizing, function=equalize_adaptive):
    tile_size: Annotated[
        int | Shape | None,
        About(
            "A tile's width in pixels. If it is not set, there are eight across.",
            8,
            100_000,
            _tile_size,
            metavar="N[,N]",
        ),
    ] = None
    clip_limit: ClipLimit = 3.0

    fits_curves = has_tiles = True
    why_not_one_mapping = "Adaptive equalization has a curve for each tile"

    def plan(self, pixels: Pixels, dtype: DType) -> Plan:
        shape, pooled = pixels.stack.slice_shape, pixels.stack.pooled
        limit = steepest_slope(self.clip_limit)
        key = dtype, registry.find(self.method)._function, pixels.dtype, shape, pooled
        if plan := self._last_plan.get(key):
            return plan
        tiles = self.tiles(shape[pooled:])
        return self._keep(key, adaptive_plan(pixels, self.equalization(dtype), tiles, limit))

    def tiles(self, shape: Shape) -> list[int]:
        return tiles_in(shape, self.tile_size)

    def downscaled(self, *, fitted: Array, shown: Array) -> Self:
        if self.tile_size is None or (fitted == 1).all():
            return self
        return self.but(tile_size=np.rint(np.divide(self.tile_size, fitted)).clip(1).astype(int))
