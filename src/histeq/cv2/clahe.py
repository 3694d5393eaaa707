"""OpenCV's CLAHE: its tiles and its clipping, over the core's tile engine."""

import operator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import checks
from ..core.adaptive import Adaptive
from ..core.job import APPLY, Job, stack
from ..core.kernels import passes
from ..core.kernels.numpy_side import Array
from ..core.paint import paint
from ..core.plane import Plane, Region, is_direct
from ..core.ranges import Output, type_range
from ..core.recipe import Recipe
from ..core.source import Source
from ..core.tiles import grid_of
from ..core.tiling import Axis, check_size
from .arrays import as_mat, deliver, optional_mask
from .errors import translated

_ONE = np.uint32(1)


def _axis(length: int, count: int, padded: bool) -> Axis:
    size = length // count + padded
    position = np.arange(length, dtype=np.float32) * (
        np.float32(1) / np.float32(size)
    ) - np.float32(0.5)
    before = np.floor(position)
    starts, past = np.arange(count) * size, position - before
    return Axis.of(starts, starts + size, before.astype(np.int64), (1 - past, past))


def _redistribute(counts: Array, limits: Array, area: int) -> None:
    """Cap each row of counts, and deal the excess out evenly, with the remainder in strides."""
    size = counts.shape[1]
    np.minimum(counts, limits, out=counts)
    each, remainders = np.divmod(area - np.einsum("ij->i", counts), size)  # einsum sums quickest
    if each.any():
        counts += each[:, None]
    for row, remainder in zip(counts, remainders.tolist(), strict=True):
        if remainder:
            row[: size // remainder * remainder : size // remainder] += _ONE


@dataclass(frozen=True)
class _Tiled:
    """Paints a plane of 8-bit or 16-bit pixels as OpenCV does."""

    clip_limit: float
    counts: tuple[int, int]
    shift: int

    def _levels(self, values: Array) -> Array:
        return values >> self.shift if self.shift else values

    def paint(self, plane: Plane, out: Array) -> None:
        # If either axis does not divide, both are padded: the other by a whole pixel a tile.
        pairs = list(zip(plane.shape, self.counts, strict=True))
        padded = any(length % count for length, count in pairs)
        size = 256**out.itemsize >> self.shift
        check_size(self.counts, size, "Lower tileGridSize")
        grid = grid_of(_axis, *((length, count, padded) for length, count in pairs))
        area = int(grid.axes[0].stops[0] * grid.axes[1].stops[0])
        with np.errstate(invalid="ignore"):  # OpenCV's conversion, which a huge limit overflows
            limit = max(int(np.float64(self.clip_limit * area / size).astype(np.int32)), 1)
        scale, tables = (
            np.float32(size - 1) / np.float32(area),
            np.empty((*self.counts, size), np.uint16),
        )
        limits = np.full(size, limit, np.uint32)  # NumPy is faster with an array than a number

        def tabulate(tiles: Region, counts: Array) -> None:
            if self.clip_limit > 0:
                _redistribute(counts, limits, area)
            passes().cumulate(counts, float(scale), tables[tiles][0])

        def shade(region: Region, values: Array, into: Array) -> None:
            grid.blend(plane, region, self._levels(values), tables, into)
            if self.shift:
                into <<= self.shift

        grid.count(plane, self._levels, size, tabulate)
        span = type_range(out.dtype)
        blocks = grid.blocks(plane, large=not self.shift and is_direct(out, plane.values.dtype))
        paint(plane, blocks, shade, span, Output(out.dtype, *span), out)


class CLAHE:
    """Contrast-limited adaptive equalization. `createCLAHE` makes one.

    Unlike OpenCV's, it pickles, and threads may share it.

    Examples
    --------
    >>> clahe = cv2.createCLAHE(2.0)
    >>> clahe.setTilesGridSize((4, 2))
    >>> clahe.getClipLimit(), clahe.getTilesGridSize()
    (2.0, (4, 2))
    """

    def __init__(self, clipLimit: float | None = 40.0, tileGridSize: Any = (8, 8)) -> None:
        self.setClipLimit(40.0 if clipLimit is None else clipLimit)
        self.setTilesGridSize((8, 8) if tileGridSize is None else tileGridSize)
        self.setBitShift(0)

    @translated
    def apply(self, src: Any, dst: Any = None, *, mask: Any = None) -> Any:
        """Return the equalized image. `src`, `dst` and `mask` are as for `equalizeHist`.

        Signed and float data, and any with a mask, go through `histeq.equalize_adaptive` with the
        same grid and limit.
        """
        mat = np.empty((0, 0), np.uint8) if src is None else as_mat("src", src)
        source = Source(
            mat, optional_mask("mask", mask), None, -1 if mat.ndim == 3 else None, "luma", "bgr"
        )
        columns, rows = self._grid
        if min(columns, rows) < 1:
            raise ValueError(f"tileGridSize={self._grid} has no tile. Use at least (1, 1).")
        work, given = APPLY, None
        if not mat.size:
            return np.empty(mat.shape, source.dtype)
        if source.dtype in (np.uint8, np.uint16) and mask is None:
            checks.whole("bitShift", self._shift, 0, 8 * source.dtype.itemsize)
            given = stack([_Tiled(self._clip_limit, (rows, columns), self._shift)], ())
        else:
            work = self._general(source)
        return deliver(
            src, mat, dst, source.dtype, lambda out: source.render(work, source.dtype, out, given)
        )

    def _general(self, source: Source) -> Job:
        recipe = Recipe.of("he", "forward", False, 1, "auto", "dtype", source.dtype, {})
        tiles = [min(pair) for pair in zip(self._grid[::-1], source.shape, strict=False)]
        return Adaptive.job(
            source, recipe, tiles, max(self._clip_limit, 1) if self._clip_limit > 0 else None
        )

    def getClipLimit(self) -> float:
        """Return the limit: the most that a bin may hold, as a multiple of the mean."""
        return self._clip_limit

    @translated
    def setClipLimit(self, clipLimit: float) -> None:
        """Set the limit. 0 or less sets none."""
        if not isinstance(clipLimit, float | np.floating):
            checks.number("clipLimit", clipLimit)
        self._clip_limit = float(clipLimit)

    def getTilesGridSize(self) -> tuple[int, int]:
        """Return the number of tiles as (columns, rows)."""
        return self._grid

    @translated
    def setTilesGridSize(self, tileGridSize: Any) -> None:
        """Set the number of tiles as (columns, rows)."""
        try:
            columns, rows = map(operator.index, tileGridSize)
        except (TypeError, ValueError):
            raise TypeError(
                f"tileGridSize must be whole numbers (columns, rows), not {tileGridSize!r:.80}."
            ) from None
        self._grid = columns, rows

    def getBitShift(self) -> int:
        """Return how many low bits are dropped before counting."""
        return self._shift

    @translated
    def setBitShift(self, bitShift: int) -> None:
        """Set how many low bits are dropped before counting."""
        self._shift = checks.whole("bitShift", bitShift, 0, 16)

    def collectGarbage(self) -> None:
        """Do nothing: no buffer is kept between calls."""

    def clear(self) -> None:
        """Do nothing, as OpenCV's does."""

    def empty(self) -> bool:
        """Return False, as OpenCV's does."""
        return False

    def getDefaultName(self) -> str:
        """Return the name that OpenCV's has."""
        return "my_object"

    def __repr__(self) -> str:
        return f"CLAHE(clipLimit={self._clip_limit}, tileGridSize={self._grid})"


def createCLAHE(clipLimit: float = 40.0, tileGridSize: tuple[int, int] = (8, 8)) -> CLAHE:
    """Return a `CLAHE`, bit for bit OpenCV's on 8-bit and 16-bit gray images.

    It also takes BGR and BGRA, signed and float data, and a mask.

    Examples
    --------
    >>> cv2.createCLAHE(clipLimit=2.0, tileGridSize=(8, 8)).apply(data.moon()).shape
    (512, 512)
    """
    return CLAHE(clipLimit, tileGridSize)
