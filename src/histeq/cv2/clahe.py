"""OpenCV's CLAHE: its arguments, and where it lays its tiles."""

import functools
import math
import operator
import sys
from typing import Any

import numpy as np

from ..core import checks, kernels
from ..core.adaptive.equalize import adaptive_plan
from ..core.adaptive.tiles import check_size
from ..core.aliases import Array, DType
from ..core.equalize import Equalization
from ..core.kernels.arguments import Lookup
from ..core.kernels.grid import Axis
from ..core.pixels.output import Output
from ..core.pixels.pixels import Pixels
from ..core.pixels.plan import Plan
from ..core.pixels.ranges import native
from ..core.pixels.scale import Rule, Scale
from ..core.pixels.slices import Slices
from .arrays import BYTE, WORD, as_mat, empty_result, is_picture, transform
from .errors import translated

_INT_LIMIT = 2**31  # OpenCV counts in C's int


def _axis(length: int, count: int, size: int) -> Axis:
    single = np.float32
    position = np.arange(length, dtype=single) * (single(1) / single(size)) - single(0.5)
    before = np.floor(position)
    starts, past = np.arange(count) * size, position - before
    return Axis.of(starts, starts + size, before=before.astype(np.int64), weights=(1 - past, past))


@functools.lru_cache(maxsize=16)  # laying the tiles out takes longer than a small image
def _rule(
    shape: tuple[int, ...], dtype: DType, tiles: tuple[int, int], clip_limit: float, shift: int
) -> tuple[Lookup, int]:
    """Return OpenCV's table for 8-bit or 16-bit pixels, less its entries, and its cap on counts."""
    (height, width), (columns, rows), bits = shape, tiles, 8 * dtype.itemsize
    size, white = 1 << (bits - checks.whole("bitShift", shift, 0, bits)), (1 << bits) - 1
    check_size((rows, columns), size, "Lower tileGridSize.")
    # If either axis does not divide, both are padded: the other by a whole pixel a tile.
    padding = bool(height % rows or width % columns)
    tall, wide = height // rows + padding, width // columns + padding
    if tall * wide >= _INT_LIMIT:
        raise ValueError(
            f"A tile of {tall} x {wide} pixels overflows OpenCV's counts. "
            "Raise tileGridSize, or use histeq.equalize_adaptive."
        )
    table = Lookup(
        depth=1,
        scale=Scale(size, Rule.LINEAR, unit=0.5**shift) if shift else Scale(size, Rule.EXACT),
        entries=None,
        output=Output(dtype, 0, white),
        in_range=(0, white),
        grid=(_axis(height, rows, tall), _axis(width, columns, wide)),
        final=True,
        stretch=(0, white / 2**shift) if shift else None,
    )
    cap = clip_limit * (tall * wide) / size  # a huge one overflows in OpenCV, and ends up as 1
    return table, (int(cap) if 1 <= cap < _INT_LIMIT else 1) if clip_limit > 0 else 0


def _original() -> type | None:
    """Return OpenCV's class, if anything has imported OpenCV and so could ask for it."""
    return getattr(sys.modules.get("cv2"), "CLAHE", None)


class _AlsoOpenCVs(type):
    """Counts OpenCV's own objects as instances."""

    def __subclasscheck__(cls, subclass: type) -> bool:
        return super().__subclasscheck__(subclass) or (cls is CLAHE and subclass is _original())

    def __instancecheck__(cls, instance: object) -> bool:
        return issubclass(type(instance), cls) or super().__instancecheck__(instance)


class CLAHE(metaclass=_AlsoOpenCVs):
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
        if min(self._grid) < 1:
            raise ValueError(f"tileGridSize={self._grid} has no tile. Use at least (1, 1).")
        if dst is mask is None and is_picture(src, (BYTE, WORD)):
            out = np.empty(src.shape, src.dtype)
            self._apply(None, Slices.of(src), out)
            return out
        mat = np.empty((0, 0), np.uint8) if src is None else as_mat("src", src)
        if not mat.size:
            return empty_result(src, dst, np.empty(mat.shape, native(mat.dtype)))
        if mat.ndim == 2 and mask is None and native(mat.dtype) in (BYTE, WORD):
            mat = np.asarray(mat)  # all that OpenCV sees of it
        return transform(src, mat, dst, mask, self._plan)

    def _apply(self, _: None, one: Slices, out: Array) -> None:
        table, cap = _rule(one.shape, one.dtype, self._grid, self._clip_limit, self._shift)
        kernels.opencv_clahe(one, table, cap, out)

    def _plan(self, pixels: Pixels) -> Plan:
        if (
            pixels.dtype in (BYTE, WORD)
            and pixels.mask is None
            and not np.ma.is_masked(pixels.array)
        ):
            return Plan(None, self._apply)
        tiles = [min(pair) for pair in zip(self._grid[::-1], pixels.shape, strict=False)]
        limit = max(self._clip_limit, 1) if self._clip_limit > 0 else math.inf
        return adaptive_plan(pixels, Equalization(dtype=pixels.dtype), tiles, limit)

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

    # `isinstance` also asks this, and so takes the object for a cv2.Algorithm. A real base class
    # would need OpenCV to be imported, and would crash in any method that is not replaced here.
    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return _original() or type(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (type(self),), self.__getstate__()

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
