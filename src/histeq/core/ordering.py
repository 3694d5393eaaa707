"""A strict order of pixels, by their means over nested windows (Coltuc and Bolon)."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .kernels import passes
from .kernels.numpy_side import RING_BITS, Array
from .plane import Block
from .source import Source

RINGS = tuple(RING_BITS)  # the squared distances up to which the windows reach


def rings(gray: Array, counted: Array | None, windows: int, pooled: bool = False) -> list[Array]:
    """Return each pixel's sum over each ring of neighbors. The edge repeats.

    Comparing rings equals comparing the nested windows that they add up to. A neighbor that is not
    counted stands in with the pixel's own value, so that nothing outside a mask leaks in.
    """
    exact = gray.dtype.kind != "f" and gray.itemsize < 8
    wide: Array = gray.astype(np.int64 if exact else np.float64)
    if not exact:
        wide = np.where(np.isfinite(wide), wide / 256, 0)  # scaled, so that no sum overflows
    reach = [2 if length > 1 and axis >= pooled else 0 for axis, length in enumerate(gray.shape)]
    margins = [(r, r) for r in reach]
    padded = np.pad(wide, margins, mode="edge")
    present = None if counted is None else np.pad(counted, margins, mode="edge")
    sums = {distance: np.zeros_like(wide) for distance in RINGS[1:windows]}
    for offset in itertools.product(*(range(-r, r + 1) for r in reach)):
        squared = sum(step * step for step in offset)
        ring = next((distance for distance in sums if 0 < squared <= distance), None)
        if ring:
            at = tuple(
                slice(r + o, r + o + n) for r, o, n in zip(reach, offset, gray.shape, strict=True)
            )
            sums[ring] += padded[at] if present is None else np.where(present[at], padded[at], wide)
    return [gray, *sums.values()]


def _packed(keys: list[Array]) -> list[Array]:
    """Pack neighboring integer keys into as few as hold them, since each costs a sort."""
    packed: list[Array] = []
    used = 64
    for key in keys:
        if key.dtype.kind == "f" or key.dtype == np.uint64 or not key.size:
            packed.append(key)
            used = 64
            continue
        low, high = int(key.min()), int(key.max())
        bits = (high - low).bit_length()
        if bits > 62:
            packed.append(key)
        elif used + bits > 63:
            packed.append(key.astype(np.int64) - low)
            used = 0
        else:
            packed[-1] = packed[-1] << bits | (key.astype(np.int64) - low)
        used += bits
    return packed


def strict_order(keys: list[Array], counted: Array | None) -> Array:
    """Return the indices that sort the counted pixels by their keys, and then by position."""
    chosen = [key.ravel() if counted is None else key[counted] for key in keys]
    return np.lexsort(_packed(chosen)[::-1])


def bands_of_bytes(image: Array, boundaries: Array) -> Array:
    """Return how many of the rising `boundaries` lie at or below each 8-bit pixel's rank.

    Ranks are never worked out: it is enough to know the key at each boundary.
    """
    keys: Array = np.empty(image.shape, np.uint64)
    passes().order_keys(image, keys)
    keys, ranks = keys.reshape(-1), boundaries.astype(np.int64)
    keys = keys[: passes().sift_keys(keys, ranks)]
    keys.sort()
    limits = keys[ranks]
    ties = ranks - keys.searchsorted(limits)
    del keys
    bands = np.empty(image.shape, np.uint16)
    passes().assign(image, limits, ties, bands)
    return bands


class Ordering(NamedTuple):
    """The result of `order`.

    Attributes
    ----------
    ranks : ndarray of int64
        Each pixel's place in the order, from 0. Pixels that are not counted have -1.
    separable : float
        The number of distinct keys per counted pixel. Position breaks the ties that remain.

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
    channel_order: str = "rgb",
    has_alpha: bool | None = None,
) -> Ordering:
    """Order pixels strictly, as ``match(exact=True)`` does. Color pixels go by their luma.

    Pixels of one value are told apart by their means over growing windows: the neighbors up to a
    squared distance of 0, 1, 2, 4, 5 and 8.

    Parameters
    ----------
    image : array_like
    windows : int
        How many of the six windows to use.
    mask, nodata, channel_axis, channel_order, has_alpha
        As for `equalize`.

    Examples
    --------
    >>> histeq.order(np.array([[9, 5, 5, 0]], np.uint8)).ranks.tolist()
    [[3, 2, 1, 0]]
    """
    windows = checks.whole("windows", windows, 1, len(RINGS))
    source = Source(image, mask, None, channel_axis, "luma", channel_order, has_alpha, nodata)
    if source.lazy:
        raise ValueError("order needs the whole image in memory. Call the image's compute() first.")
    (plane,) = source.layout.planes(source.array, source.mask)
    block = Block(plane, plane.region)
    ranks, counted = np.full(plane.shape, -1), block.counted()
    chosen = np.ones(plane.shape, bool) if counted is None else counted
    if not chosen.any():
        return Ordering(ranks, 1.0)
    keys = rings(block.gray(), counted, windows)
    ascending = np.flatnonzero(chosen)[strict_order(keys, counted)]
    ranks.flat[ascending] = np.arange(ascending.size)
    differs = np.zeros(ascending.size - 1, bool)
    for key in keys:
        differs |= key.flat[ascending[1:]] != key.flat[ascending[:-1]]
    return Ordering(ranks, (1 + int(differs.sum())) / ascending.size)
