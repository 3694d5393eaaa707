"""A strict order of pixels, by their sums over nested windows (Coltuc and Bolon)."""

import itertools

import numpy as np

from ...aliases import Array

RINGS = (0, 1, 2, 4, 5, 8)  # the squared distances up to which the windows reach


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
            at = tuple(map(slice, start := np.add(reach, offset), start + gray.shape))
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


def bands_in_order(gray: Array, counted: Array | None, order: Array, boundaries: Array) -> Array:
    """Return how many boundaries lie at or below each pixel's place in `order`."""
    bands = np.arange(boundaries.size + 1, dtype=np.min_scalar_type(boundaries.size))
    by_rank = bands.repeat(np.diff(boundaries.clip(max=order.size), prepend=0, append=order.size))
    own = np.empty_like(by_rank)
    own[order] = by_rank
    if counted is None:
        return own.reshape(gray.shape)
    every = np.empty(gray.shape, own.dtype)
    ascending, others = gray[counted][order], gray[~counted]
    middle = (ascending.searchsorted(others) + ascending.searchsorted(others, "right")) // 2
    every[counted], every[~counted] = own, by_rank[np.minimum(middle, order.size - 1)]
    return every


def split_any_ranks(gray: Array, counted: Array | None, boundaries: Array, pooled: bool) -> Array:
    order = strict_order(rings(gray, counted, len(RINGS), pooled), counted)
    return bands_in_order(gray, counted, order, boundaries)


def split_ranks(levels: Array, counted: Array | None, boundaries: Array, bands: Array) -> None:
    bands[...] = split_any_ranks(levels, counted, boundaries, pooled=False)
