"""`order`: the strict order of pixels that exact specification follows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, kernels
from ..aliases import Array, ChannelOrder
from ..kernels.twin.ordering import RINGS, rings, strict_order
from ..pixels.pixels import Pixels
from ..wording import Remedy, advising

_REMEDIES = {
    Remedy.CHANNELS: "Check channel_axis and has_alpha, or order one channel at a time.",
    Remedy.COLOR_OR_VOLUME: "Pass channel_axis=-1 for a color image.",
}


class Ordering(NamedTuple):
    """The result of `order`.

    Attributes
    ----------
    ranks : ndarray of int64
        Each pixel's place in the order, from 0. Pixels that are not counted have -1.
    separable : float
        The number of distinct sets of window means, over the number of counted pixels. It is 1 if
        they tell all pixels apart. Position breaks the ties that remain.

    Examples
    --------
    >>> histeq.order(np.zeros((2, 2))).separable
    0.25
    """

    ranks: Array
    separable: float


def order(
    image: ArrayLike,
    *,
    windows: int = 6,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    channel_axis: int | None = None,
    channel_order: ChannelOrder = "rgb",
    has_alpha: bool | None = None,
) -> Ordering:
    """Order pixels strictly, as ``match(exact=True)`` does. Color pixels go by their luma.

    Pixels of one value are told apart by their means over growing windows: the neighbors up to a
    squared distance of 0, 1, 2, 4, 5 and 8.

    Parameters
    ----------
    image : array_like
        In memory, with any number of axes.
    windows : int
        How many of the six windows to use.
    mask, nodata, channel_axis, channel_order, has_alpha
        As for `equalize`.

    Returns
    -------
    Ordering
        Each pixel's rank, and how well the windows tell the pixels apart.

    Examples
    --------
    >>> histeq.order(np.array([[9, 5, 5, 0]], np.uint8)).ranks.tolist()
    [[3, 2, 1, 0]]
    """
    windows = checks.whole("windows", windows, 1, len(RINGS))
    with advising(_REMEDIES):
        pixels = Pixels(
            image,
            mask,
            channel_axis=channel_axis,
            channel_order=channel_order,
            has_alpha=has_alpha,
            nodata=nodata,
        )
    if pixels.lazy:
        raise ValueError("order needs the whole image in memory. Call the image's compute() first.")
    gray, counted = kernels.read(pixels.slices())
    ranks = np.full(gray.shape, -1)
    chosen = np.ones(gray.shape, bool) if counted is None else counted
    if not chosen.any():
        return Ordering(ranks, 1.0)
    keys = rings(gray, counted, windows)
    ascending = np.flatnonzero(chosen)[strict_order(keys, counted)]
    ranks.flat[ascending] = np.arange(ascending.size)
    differs = np.zeros(ascending.size - 1, bool)
    for key in keys:
        differs |= key.flat[ascending[1:]] != key.flat[ascending[:-1]]
    return Ordering(ranks, (1 + int(differs.sum())) / ascending.size)
