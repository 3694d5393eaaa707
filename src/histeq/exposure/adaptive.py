"""scikit-image's CLAHE: its own tiles and clipping, on the core's counting and blending."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks, kernels
from ..core.adaptive.tiles import TileCounts, borrow, check_size, count_tiles
from ..core.aliases import Array, DType, Range, keeps_kind
from ..core.kernels.arguments import Lookup
from ..core.kernels.grid import Axis, Grid
from ..core.pixels.containers import as_array, is_labeled
from ..core.pixels.output import Output
from ..core.pixels.pixels import Pixels
from ..core.pixels.ranges import Extent, share_of
from ..core.pixels.scale import Scale
from ..core.pixels.slices import Slices
from .conventions import float_type, single_axis, unmasked
from .quantize import GRAYS, scale_for
from .results import Writer, in_blocks, through, transform, unchanged, watched

MOST_BINS = 1 << 20
NARROW = 2500  # grays: in a narrower result, being off by one or two would exceed 1e-3


def _place(positions: Array, size: int) -> tuple[Array, Array]:
    """Return the tile whose center lies before each position, and the share of the way past it."""
    after, past = np.divmod(positions + size // 2, size)
    return after - 1, past / size


@functools.lru_cache(maxsize=16)
def _axis(length: int, size: int) -> Axis:
    starts = np.arange(0, length, size)
    before, past = _place(np.arange(length), size)
    return Axis.of(starts, starts + size, before=before, weights=(1 - past, past))


class _Input(NamedTuple):
    """How a slice's values become bins."""

    scale: Scale
    in_range: Range


class _Clahe(NamedTuple):
    """The steps. What they hand on is None where there is nothing to equalize."""

    dtype: DType
    sizes: list[int]  # of a tile
    grid: Grid
    clip_limit: float
    nbins: int
    downcasts: bool  # whether scikit-image would warn of it, if the values fit

    def fit(self, one: Slices) -> Writer:
        """Find the tiles' tables, and the extent of their blend, which is stretched to 0..1."""
        found = one.then(self._input, one.sum(kernels.extent))
        table = one.then(self._table, found, one.sum(self._count, found))
        quick = one.sum(self._quick_extent, table)
        return one.then(self._writer, table, quick, one.sum(self._literal_extent, table, quick))

    def _input(self, extent: Extent) -> _Input | None:
        if not extent.low < extent.high:
            return None
        low, high = extent.low.item(), extent.high.item()
        if self.downcasts and low >= 0 and high < 65536:
            checks.warn(
                f"Downcasting {self.dtype} to uint16 without scaling, since its values fit."
            )
        return _Input(scale_for(self.dtype, (low, high), self.nbins), (min(low, 0), high))

    def _count(self, one: Slices, found: _Input | None) -> TileCounts | int:
        return count_tiles(one, self.grid, [found.scale]) if found else 0

    def _table(self, found: _Input | None, counted: TileCounts) -> Lookup | None:
        if not found:
            return None
        rows = counted.rows()[0]
        grays, step = np.empty(rows.shape, np.float32), max(1, (1 << 16) // self.nbins)
        for at in range(0, len(rows), step):
            grays[at : at + step] = self._grays(rows[at : at + step])
        borrow(grays, rows, self.grid)
        output = Output(float_type(self.dtype), 0.0, 1.0)
        return Lookup(
            1, found.scale, grays[None], output, found.in_range, grid=self.grid, final=True
        )

    def _grays(self, rows: Array) -> Array:
        """Return the tables of a few tiles."""
        counts = np.zeros((len(rows), self.nbins), np.int64)
        counts[:, : rows.shape[1]] = rows
        pixels = np.maximum(counts.sum(axis=1, keepdims=True), 1)
        if 0 < self.clip_limit < 1:
            # A NumPy scalar multiplies in its own precision, as it does in the original.
            limits = self.clip_limit * pixels.astype(np.result_type(self.clip_limit, 1.0))
            kernels.redistribute(counts, np.maximum(limits[:, 0], 1).astype(np.int64))
        cumulative = counts[:, : rows.shape[1]].cumsum(axis=1)
        return np.asarray(np.floor(np.minimum(cumulative * ((GRAYS - 1) / pixels), GRAYS - 1)))

    def _quick_extent(self, one: Slices, table: Lookup | None) -> Extent:
        return kernels.extent(one, _truncating(table)) if table else Extent()

    def _literal_extent(self, one: Slices, table: Lookup | None, quick: Extent) -> Extent:
        if not table or quick.high - quick.low >= NARROW:
            return Extent()
        blocks = map(one.crop, one.blocks())
        return sum((Extent.of(*self._blend_literally(table, block)) for block in blocks), Extent())

    def _blend_literally(self, table: Lookup, block: Slices) -> tuple[Array, Array | None]:
        """Blend with the original's rounding errors, which a narrow result stretches into view.

        Also return where the block is counted.
        """
        assert table.entries is not None
        assert block.origin
        bins, counted = kernels.read(block, table.scale)
        grays = table.entries.reshape(*(axis.tiles for axis in self.grid), -1)
        at = np.ix_(
            *(np.arange(n) + start for n, start in zip(bins.shape, block.origin, strict=True))
        )
        past = [_place(x, size)[1] for x, size in zip(at, self.sizes, strict=True)]
        around = [axis.sides()[:, x] for axis, x in zip(self.grid, at, strict=True)]
        mixed = np.zeros(bins.shape, np.float32)
        for sides in np.ndindex((2,) * bins.ndim):
            tiles = [pair[side] for pair, side in zip(around, sides, strict=True)]
            weights = [part if side else 1 - part for part, side in zip(past, sides, strict=True)]
            mixed += (grays[(*tiles, bins)] * math.prod(weights[::-1])).astype(np.float32)
        return mixed.astype(np.uint16), counted

    def _writer(self, table: Lookup | None, quick: Extent, literal: Extent) -> Writer:
        if not table:
            return unchanged(self.dtype)
        low, high = int((literal or quick).low), int((literal or quick).high)
        if not literal:
            writer = through(_truncating(table)._replace(stretch=(low, high)))
        else:
            blend = functools.partial(self._stretch_literally, table, low, high)
            writer = in_blocks(blend, table.in_range)
        # Where scikit-image takes the image, the warnings are its own and no more.
        refused = self.dtype.kind == "f" and max(map(abs, table.in_range)) > 1
        return watched(writer, table) if refused and self.nbins >= 256 else writer

    def _stretch_literally(self, table: Lookup, low: int, high: int, block: Slices) -> Array:
        grays = self._blend_literally(table, block)[0]
        return np.where(grays >= high, 1, share_of(low, high, grays).clip(0, 1))


def _truncating(table: Lookup) -> Lookup:
    """Lower the entries, so that the blend's rounding truncates."""
    assert table.entries is not None
    return table._replace(entries=table.entries - np.float32(0.498))


def _kernel(kernel_size: Any, shape: tuple[int, ...]) -> list[int]:
    if kernel_size is None:
        return [max(length // 8, 1) for length in shape]
    sizes = list(map(int, kernel_size if np.ndim(kernel_size) else [kernel_size] * len(shape)))
    if len(sizes) != len(shape) or min(sizes) < 1:
        raise ValueError(
            f"Incorrect value of `kernel_size`: {kernel_size}. Give one length of at least 1, "
            f"or one for each of the {len(shape)} axes."
        )
    if math.prod(sizes) > max(1 << 28, math.prod(shape) * 2 ** len(shape)):
        raise ValueError(
            f"kernel_size={kernel_size} is far larger than the image, {shape}. Lower it."
        )
    return sizes


def _pixels(image: Any, mask: Any, channel_axis: Any) -> Pixels:
    guessed = isinstance(channel_axis, str) and channel_axis == "auto"
    array = as_array("image", image, None if guessed or channel_axis is None else "value")
    shape = array.shape
    if guessed:
        channel_axis = -1 if len(shape) == 3 and shape[-1] in (3, 4) else None
        if channel_axis and shape[-1] == 4:  # scikit-image drops what it takes for alpha
            image = (image if is_labeled(image) else array)[..., :3]
    axis = single_axis(channel_axis, len(shape))
    color = "value" if axis is not None and shape[axis] in (3, 4) else "each"
    return unmasked(Pixels(image, mask, channel_axis=axis, color=color, hint=False))


@keeps_kind
def equalize_adapthist(
    image: ArrayLike,
    kernel_size: int | ArrayLike | None = None,
    clip_limit: float = 0.01,
    nbins: int = 256,
    *,
    mask: ArrayLike | None = None,
    channel_axis: int | str | None = "auto",
) -> Array:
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
    pixels = _pixels(image, mask, channel_axis)
    shape, nbins = pixels.stack.slice_shape, checks.whole("nbins", nbins, 1, MOST_BINS)
    sizes = _kernel(kernel_size, shape)
    check_size(
        [-(-n // size) for n, size in zip(shape, sizes, strict=True)], nbins, "Raise kernel_size."
    )
    if clip_limit < 0 or clip_limit > 1:
        checks.warn(
            f"clip_limit={clip_limit} sets no limit: here it is a share of a tile, from 0 to 1. "
            f"OpenCV's is a slope; for that, pass {abs(clip_limit) / nbins:.3g}."
        )
    dtype, gray = pixels.dtype, pixels.layout.channel_axis is None
    clahe = _Clahe(
        dtype=dtype,
        sizes=sizes,
        grid=tuple(_axis(max(n, 1), size) for n, size in zip(shape, sizes, strict=True)),
        clip_limit=clip_limit,
        nbins=nbins,
        downcasts=gray and dtype.kind != "f" and dtype.itemsize > 2,
    )
    return transform(pixels, clahe.fit, float_type(dtype))
