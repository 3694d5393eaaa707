"""scikit-image's CLAHE: its tiles and its clipping, over the core's tile engine."""

import functools
import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.job import Job, Painter, Stage
from ..core.kernels.numpy_side import Array
from ..core.paint import paint
from ..core.plane import Block, Plane, Region
from ..core.ranges import DType, Output
from ..core.source import Source, as_array
from ..core.sums import Extent, over_blocks
from ..core.tiles import Grid, TileCounts, grid_of
from ..core.tiling import Axis, borrow, check_size
from ..core.transfer import look_up
from .conventions import float_type, single_axis, unmasked
from .equalization import unchanged
from .quantize import GRAYS, Quantizer

MOST_BINS = 1 << 20
NARROW = 2500  # grays: in a narrower result, being off by one or two would exceed 1e-3


def _place(positions: Array, size: int) -> tuple[Array, Array]:
    """Return the tile whose center lies before each position, and the share of the way past it."""
    after, past = np.divmod(positions + size // 2, size)
    return after - 1, past / size


def _axis(length: int, size: int) -> Axis:
    starts = np.arange(0, length, size)
    before, past = _place(np.arange(length), size)
    return Axis.of(starts, starts + size, before, (1 - past, past))


def _redistribute(counts: Array, limits: Array) -> Array:
    """Cap each row of counts at its limit, and deal the excess out to the bins with room."""
    bins, pixels = counts.shape[1], counts.sum(axis=1, keepdims=True)
    counts = np.minimum(counts, limits)
    each = (pixels - counts.sum(axis=1, keepdims=True)) // bins
    counts = np.where(counts < limits - each, counts + each, counts)
    counts = np.where(counts >= limits - each, limits, counts)
    # What is left goes one by one, in strides, from a start that moves along the bins.
    left, rows, start = pixels - counts.sum(axis=1, keepdims=True), np.arange(len(counts)), 0
    while rows.size:
        room = counts[rows] < limits[rows]
        open_bins = np.count_nonzero(room, axis=1, keepdims=True)
        going = ((left > 0) & (open_bins > 0))[:, 0]
        rows, room, left, open_bins = (
            rows[going],
            room[going, start:],
            left[going],
            open_bins[going],
        )
        stride = np.maximum(open_bins // left, 1).astype(np.float32)
        steps = np.arange(bins - start, dtype=np.float32) / stride
        room &= steps == np.floor(steps)
        counts[rows, start:] += room
        left -= np.count_nonzero(room, axis=1, keepdims=True)
        start = (start + 1) % bins
    return counts


@dataclass(frozen=True, eq=False)
class _Tables:
    """A plane's tables, and then the extent of their blend, which is stretched to 0..1."""

    grid: Grid
    quantizer: Quantizer
    tables: Array
    extent: Extent | None = None
    literal: bool = False
    kept: dict[str, Array] = field(default_factory=dict)  # blocks that are already blended

    @functools.cached_property
    def _lowered(self) -> Array:
        return self.tables - np.float32(0.498)  # so that the blend's rounding truncates

    def blend(self, plane: Plane, region: Region, values: Array) -> Array:
        if self.literal:
            return self._blend_literally(plane, region, self.quantizer(values))
        grays = np.empty(values.shape, np.uint16)
        self.grid.blend(plane, region, self.quantizer(values), self._lowered, grays)
        return grays

    def _blend_literally(self, plane: Plane, region: Region, bins: Array) -> Array:
        """Blend with the original's rounding errors, which a narrow result stretches into view."""
        axes, origin = self.grid.axes, plane.origin or (0,) * bins.ndim
        at = np.ix_(
            *(np.arange(s.start, s.stop) + start for s, start in zip(region, origin, strict=True))
        )
        past = [_place(x, axis.stops[0])[1] for x, axis in zip(at, axes, strict=True)]
        mixed = np.zeros(bins.shape, np.float32)
        for sides in np.ndindex((2,) * bins.ndim):
            tiles = [axis.tiles[side, x] for axis, side, x in zip(axes, sides, at, strict=True)]
            weights = [part if side else 1 - part for part, side in zip(past, sides, strict=True)]
            mixed += (self.tables[(*tiles, bins)] * math.prod(weights[::-1])).astype(np.float32)
        return mixed.astype(np.uint16)

    def paint(self, plane: Plane, out: Array) -> None:
        assert self.extent
        low, high = int(self.extent.low), int(self.extent.high)
        stretch = np.zeros(65536, out.dtype)
        stretch[low:high], stretch[high:GRAYS] = np.arange(high - low) / max(high - low, 1), 1

        def shade(region: Region, values: Array, into: Array) -> None:
            grays = self.kept.pop(repr(region), None)
            look_up(self.blend(plane, region, values) if grays is None else grays, stretch, into)

        black, white = self.quantizer.extent
        paint(
            plane,
            self.grid.blocks(plane),
            shade,
            (min(black, 0), white),
            Output(out.dtype, 0.0, 1.0),
            out,
        )


@dataclass(frozen=True, eq=False)
class _Clahe:
    """The stages. Their state is None where there is nothing to equalize."""

    dtype: DType
    grid: Grid
    clip_limit: float
    nbins: int
    downcasts: bool  # whether scikit-image would warn of it, if the values fit

    def job(self) -> Job:
        stages = [
            Stage(Extent.of_plane, self._quantizer),
            Stage(self._count, self._tables),
            Stage(self._blended_extent, self._stretched),
            Stage(self._blended_extent, self._stretched),  # again, if that turned out narrow
        ]
        return Job(stages, self._painter)

    def _quantizer(self, extent: Extent, _: None) -> Quantizer | None:
        if not extent.low < extent.high:
            return None
        if self.downcasts and extent.low >= 0 and extent.high < 65536:
            checks.warn(
                f"Downcasting {self.dtype} to uint16 without scaling, since its values fit."
            )
        return Quantizer(self.dtype, (extent.low.item(), extent.high.item()), self.nbins)

    def _count(self, plane: Plane, quantizer: Quantizer | None) -> TileCounts | int:
        return self.grid.counts(plane, quantizer, quantizer.size) if quantizer else 0

    def _tables(self, found: TileCounts, quantizer: Quantizer | None) -> _Tables | None:
        if not quantizer:
            return None
        rows = found.counts.reshape(-1, quantizer.size)
        tables, step = np.empty(rows.shape, np.float32), max(1, (1 << 16) // self.nbins)
        for at in range(0, len(rows), step):
            counts = np.zeros((len(rows[at : at + step]), self.nbins), np.int64)
            counts[:, : quantizer.size] = rows[at : at + step]
            pixels = np.maximum(counts.sum(axis=1, keepdims=True), 1)
            if 0 < self.clip_limit < 1:
                counts = _redistribute(
                    counts, np.maximum(self.clip_limit * pixels, 1).astype(np.int64)
                )
            cumulative = counts[:, : quantizer.size].cumsum(axis=1)
            tables[at : at + step] = np.floor(
                np.minimum(cumulative * ((GRAYS - 1) / pixels), GRAYS - 1)
            )
        known = np.asarray(rows.any(axis=1))
        tables[~known] = 0
        borrow(tables.reshape(found.counts.shape), known.reshape(self.grid.shape))
        return _Tables(self.grid, quantizer, tables.reshape(found.counts.shape))

    def _blended_extent(self, plane: Plane, tables: _Tables | None) -> Extent:
        def measure(block: Block) -> Extent:
            assert tables
            grays = tables.blend(plane, block.region, block.gray())
            held = (len(tables.kept) + 1) * grays.nbytes
            if plane.origin is None and held <= plane.values.nbytes // 2:  # saves blending twice
                tables.kept[repr(block.region)] = grays
            return Extent.of(grays, block.counted())

        blocks = self.grid.blocks(plane) if tables and not tables.extent else []
        return over_blocks(plane, blocks, measure, Extent())

    def _stretched(self, extent: Extent, tables: _Tables | None) -> _Tables | None:
        if not tables or tables.extent:
            return tables
        if not tables.literal and extent.high - extent.low < NARROW:
            return replace(tables, literal=True, kept={})
        return replace(tables, extent=extent)

    def _painter(self, tables: _Tables | None, _: None) -> Painter:
        return tables or unchanged(self.dtype)


def _kernel(kernel_size: Any, shape: tuple[int, ...]) -> list[int]:
    if kernel_size is None:
        return [max(length // 8, 1) for length in shape]
    sizes = list(kernel_size) if np.ndim(kernel_size) else [kernel_size] * len(shape)
    if len(sizes) != len(shape) or min(sizes) < 1:
        raise ValueError(
            f"Incorrect value of `kernel_size`: {kernel_size}. Give one length of at least 1, "
            f"or one for each of the {len(shape)} axes."
        )
    if math.prod(sizes) > max(1 << 28, math.prod(shape) * 2 ** len(shape)):
        raise ValueError(
            f"kernel_size={kernel_size} is far larger than the image, {shape}. Lower it."
        )
    return [int(size) for size in sizes]


def _source(image: Any, mask: Any, channel_axis: Any) -> Source:
    shape = as_array("image", image).shape
    image = unmasked(image) if hasattr(image, "shape") else np.asarray(image)
    if isinstance(channel_axis, str) and channel_axis == "auto":
        channel_axis = -1 if len(shape) == 3 and shape[-1] in (3, 4) else None
        if channel_axis and shape[-1] == 4:  # scikit-image drops what it takes for alpha
            image = image[..., :3]
    axis = single_axis(channel_axis, len(shape))
    color = "value" if axis is not None and shape[axis] in (3, 4) else "each"
    return Source(image, mask, None, axis, color, hint=False)


def equalize_adapthist(
    image: ArrayLike,
    kernel_size: int | ArrayLike | None = None,
    clip_limit: float = 0.01,
    nbins: int = 256,
    *,
    mask: ArrayLike | None = None,
    channel_axis: int | str | None = "auto",
) -> Any:
    """Apply scikit-image's CLAHE. Floats of any range, negative values and NaN work too.

    Parameters
    ----------
    image : array_like
    kernel_size : int or sequence of int, optional
        The size of a tile. The default is an eighth of each axis.
    clip_limit : float
        The most that a bin may hold, as a share of the tile. 0 or 1 sets no limit.
    nbins : int
    mask : array_like of bool, optional
        The pixels that are counted.
    channel_axis : int, None or "auto"
        "auto" guesses as scikit-image does: shape (H, W, 3) or (H, W, 4) is color, and loses its
        alpha. None is gray. With an axis, RGB and RGBA keep hue and alpha, and any other number of
        channels is equalized channel by channel.

    Examples
    --------
    >>> clear = exposure.equalize_adapthist(data.moon(), clip_limit=0.03)
    >>> float(clear.min()), float(clear.max())
    (0.0, 1.0)
    """
    source = _source(image, mask, channel_axis)
    shape, nbins = (
        source.layout.plane_shape(source.shape),
        checks.whole("nbins", nbins, 1, MOST_BINS),
    )
    sizes = _kernel(kernel_size, shape)
    check_size(
        [-(-n // size) for n, size in zip(shape, sizes, strict=True)], nbins, "Raise kernel_size"
    )
    if clip_limit < 0 or clip_limit > 1:
        checks.warn(
            f"clip_limit={clip_limit} sets no limit: here it is a share of a tile, from 0 to 1. "
            f"OpenCV's is a slope; for that, pass {abs(clip_limit) / nbins:.3g}."
        )
    grid = grid_of(_axis, *((max(n, 1), size) for n, size in zip(shape, sizes, strict=True)))
    downcasts = (
        source.dtype.kind != "f"
        and source.dtype.itemsize > 2
        and source.layout.channel_axis is None
    )
    return source.render(
        _Clahe(source.dtype, grid, clip_limit, nbins, downcasts).job(), float_type(source.dtype)
    )
