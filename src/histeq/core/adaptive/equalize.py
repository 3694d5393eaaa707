"""Adaptive equalization: a curve per tile, blended between the tiles' centers."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import checks
from ..aliases import Array, RangeSpec, Shape, keeps_kind
from ..curves.counting import fixed_levels
from ..curves.curve import Curve, apply_curve
from ..curves.histogram import Histogram
from ..curves.info import ImageInfo
from ..curves.noise import measure_noise
from ..curves.shares import Ranges
from ..equalize import Equalization
from ..kernels.grid import Axis, Grid
from ..methods.registry import Noise
from ..pixels.groups import GROUP_ENTRIES, Steps
from ..pixels.levels import MOST_LEVELS, Levels
from ..pixels.pixels import Pixels
from ..pixels.slices import Slices
from ..remedies import Remedy
from .bins import TILE_LEVELS, tile_levels
from .tiles import TileCounts, borrow, check_size, count_tiles, parse_clip_limit, weigh_tiles

DEFAULT_TILES = 8
SHORTEST_TILE = 16  # pixels along an axis, unless tile_size asks for fewer
BATCH = 1 << 14  # entries: few enough that the method's temporaries stay in the cache


@keeps_kind
def equalize_adaptive(
    image: ArrayLike,
    method: str = "he",
    *,
    tile_size: int | tuple[int, ...] | None = None,
    clip_limit: float | None = 3.0,
    direction: str = "forward",
    modify: bool = False,
    strength: float = 1.0,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: int | tuple[int, ...] | None = None,
    channel_axis: int | None = None,
    color: str = "luma",
    channel_order: str = "rgb",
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
    pixels = Pixels(
        image,
        mask,
        axes=axes,
        channel_axis=channel_axis,
        color=color,
        channel_order=channel_order,
        has_alpha=has_alpha,
        nodata=nodata,
    )
    result_type = pixels.result_type(dtype, out)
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
    steps = adaptive_steps(pixels, equalization, tiles_for(pixels, tile_size), clip_limit)
    return pixels.transform(steps, result_type, out=out, units=equalization.units(image))


def adaptive_steps(
    pixels: Pixels, equalization: Equalization, tiles: list[int], clip_limit: Any
) -> Steps:
    """Return the steps for so many tiles along each axis that a curve covers."""
    shape, tiles = pixels.stack.slice_shape, [1] * pixels.layout.pooled + tiles
    fixed = fixed_levels(pixels.dtype, equalization.in_range, TILE_LEVELS)
    size = fixed.size if fixed else TILE_LEVELS
    check_size(tiles, size, Remedy.LARGER_TILES)
    limit = parse_clip_limit(clip_limit)
    if not math.prod(shape):
        return Steps(equalization.fit, apply_curve)
    adaptive = Adaptive(equalization, tuple(map(_axis, shape, tiles)), limit)
    entries = max(math.prod(tiles) * size, 0 if fixed else MOST_LEVELS)  # to find a slice's range
    return Steps(adaptive.fit, apply_curve, group=max(4 * GROUP_ENTRIES // entries, 1))


class Adaptive(NamedTuple):
    """An equalization, with the tiles that it runs on."""

    equalization: Equalization
    grid: Grid
    clip_limit: float

    def fit(self, slices: Slices) -> Curve:
        """Count the tiles of some slices, and return their curve."""
        variant, in_range, grid = self.equalization.variant, self.equalization.in_range, self.grid
        levels = tile_levels(slices, in_range, limited=self.clip_limit < math.inf)
        counts = weights = slices.sum(_count, grid, levels)
        if neighbors := variant.method._neighbors:
            params, margin = variant.params, neighbors.reach(variant.params)
            weights = slices.sum(weigh_tiles, grid, levels, neighbors, params, margin=margin)
        whole = slices.then(_whole, levels, counts)
        noise = measure_noise(slices, whole) if variant.method._noise else None
        return slices.then(self._curve, whole, counts, weights, noise)

    def _curve(
        self, whole: Histogram, counted: TileCounts, weighed: TileCounts, noise: list[Noise] | None
    ) -> Curve:
        counts, weights = counted.rows(), weighed.rows()
        shares, each = np.empty(counts.shape, np.float32), []
        for ranges, start, stop in self.equalization.ranges(whole):
            for row in () if ranges.constant else range(start, stop):
                tiles, own = np.s_[row, :, : ranges.levels.size], noise[row] if noise else None
                self._write_shares(ranges, counts[tiles], weights[tiles], own, shares[tiles])
            each += [ranges] * (stop - start)
        return Curve._of(shares, each, whole._image, self.equalization.dtype, self.grid)

    def _write_shares(
        self, ranges: Ranges, counts: Array, weights: Array, noise: Noise | None, out: Array
    ) -> None:
        """Run the method on each tile of one slice."""
        step = max(1, BATCH // ranges.levels.size)
        for start in range(0, len(counts), step):
            batch = slice(start, start + step)
            out[batch], _ = self.equalization.shares(
                ranges, counts[batch], weights[batch], noise, self.clip_limit
            )
        borrow(out, counts, self.grid)


def _whole(levels: list[Levels], tiles: TileCounts) -> Histogram:
    image = ImageInfo(levels[0].dtype, (len(levels),))
    counts = tiles.rows().sum(axis=1, dtype=tiles.counts.dtype)  # which holds the whole grid's
    return Histogram._of(counts.astype(np.int64), levels, image)


def _count(slices: Slices, grid: Grid, levels: list[Levels]) -> TileCounts:
    return count_tiles(slices, grid, [own.scale for own in levels])


@functools.lru_cache(maxsize=16)
def _axis(length: int, count: int) -> Axis:
    """Lay tiles out symmetrically. A pixel that straddles two of them counts in both."""
    if count == 1:
        return Axis.untiled(length)
    edges = np.arange(count + 1) * length
    # In whole numbers, so that mirrored positions get exactly mirrored weights.
    position = ((2 * np.arange(length) + 1) * count - length).clip(0, 2 * length * (count - 1))
    before, past = np.divmod(position, 2 * length)
    weights = (2 * length - past) / (2 * length), past / (2 * length)
    return Axis.of(edges[:-1] // count, -(-edges[1:] // count), before=before, weights=weights)


def stretched_over(curve: Curve, shape: Shape) -> Curve:
    """Return a curve with any tiles laid over a slice of another shape."""
    grid = curve._grid and tuple(map(_axis, shape, (axis.tiles for axis in curve._grid)))
    return Curve._of(curve._shares, curve._ranges, curve._image, curve._dtype, grid)


def tiles_for(pixels: Pixels, tile_size: Any) -> list[int]:
    """Return the number of tiles along each axis that a curve covers."""
    return tiles_in(pixels.stack.slice_shape[pixels.layout.pooled :], tile_size)


def tiles_in(shape: Shape, tile_size: Any) -> list[int]:
    """Return the number of tiles along each axis of a slice."""
    if tile_size is None:
        return [min(max(length // SHORTEST_TILE, 1), DEFAULT_TILES) for length in shape]
    per_axis = isinstance(tile_size, tuple | list | np.ndarray)
    sizes = tile_size if per_axis else [tile_size] * len(shape)
    if len(sizes) != len(shape):
        raise ValueError(
            f"tile_size={tile_size!r} does not fit the {len(shape)} axes that a curve covers. "
            "Give one length in pixels, or one per axis."
        )
    pairs = zip(shape, sizes, strict=True)
    return [max(round(length / checks.whole("tile_size", size, 1)), 1) for length, size in pairs]
