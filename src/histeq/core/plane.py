"""The pixels that one curve covers, read block by block in the form that the passes take."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .color import Weights, brightness
from .kernels.numpy_side import Array
from .kernels.threads import threads_for
from .ranges import DType, native

Region = tuple[slice, ...]

BLOCK = 1 << 17  # pixels: few enough that a block's temporaries stay in the cache


@functools.cache
def working_type(dtype: DType) -> DType:
    """Return the type in which the passes see pixels of this type."""
    if dtype.kind == "f":
        return np.dtype(np.float32 if dtype.itemsize <= 4 else np.float64)
    return np.dtype(np.uint8) if dtype.kind == "b" else native(dtype)


def is_direct(array: Array, dtype: DType) -> bool:
    """Whether the passes can use the array as it is."""
    return array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned


def split(region: Region, size: int) -> list[Region]:
    """Cut a region into blocks of about `size` pixels or fewer, keeping the last axes whole."""
    cuts: list[Sequence[slice]] = []
    for axis in reversed(region):
        length = axis.stop - axis.start
        if length <= 0:
            return []
        step = math.ceil(length / math.ceil(length / max(size, 1)))
        cuts.append(
            [slice(at, min(at + step, axis.stop)) for at in range(axis.start, axis.stop, step)]
        )
        size //= length
    return list(itertools.product(*reversed(cuts)))


@dataclass
class Plane:
    """An image, or one slice or channel of it, with all that says which pixels count."""

    values: Array  # with a last axis of channels if there are `weights`
    shape: tuple[int, ...]  # without that axis
    weights: Weights | None = None
    mask: Array | None = None
    hidden: Array | None = None  # a masked array's mask
    alpha: Array | None = None
    nodata: float | None = None
    pooled: bool = False  # whether the first axis is of channels, which are not neighbors
    gaps: bool = False  # whether the image has NaN that the result's type cannot hold
    origin: tuple[int, ...] | None = None  # where it starts, if it is a chunk of a larger plane

    size: int = field(init=False)
    region: Region = field(init=False)  # the part to work on: all but a chunk's borrowed margin

    def __post_init__(self) -> None:
        self.size = math.prod(self.shape)
        self.region = tuple([slice(0, length) for length in self.shape])

    @property
    def block_size(self) -> int:
        return BLOCK * 3 if self.values.itemsize == 1 else BLOCK

    @property
    def is_bare(self) -> bool:
        """Whether it is gray, and nothing but their values keeps pixels from being counted."""
        return not self.weights and all(
            extra is None for extra in (self.mask, self.hidden, self.alpha, self.nodata)
        )

    @property
    def is_plain(self) -> bool:
        """Whether reading a block makes no temporary."""
        dtype = self.values.dtype
        return dtype.kind in "ui" and self.is_bare and is_direct(self.values, native(dtype))

    def blocks(self, large: bool = False) -> list[Region]:
        """Return the blocks to work through: `large` ones if the work makes no temporaries."""
        size = self.block_size if self.size <= BLOCK * 2 else self.best_size(large)
        return [self.region] if 0 < self.size <= size else split(self.region, size)

    def best_size(self, large: bool) -> int:
        return self.share_size if large and self.is_plain else self.block_size

    @property
    def share_size(self) -> int:
        """The size of a block that is one thread's share, and still leaves room for Ctrl-C."""
        return min(math.ceil(self.size / threads_for(self.size) * 1.01), 1 << 24)


class Block:
    """A region of a plane, as contiguous arrays. Masks are None where they would be all alike."""

    def __init__(self, plane: Plane, region: Region) -> None:
        self.plane, self.region = plane, region
        self.raw = plane.values[region]
        dtype = working_type(self.raw.dtype)
        self.pixels = self.raw
        if not is_direct(self.raw, dtype):
            with np.errstate(over="ignore"):
                self.pixels = self.raw.astype(dtype, order="C")

    @property
    def colors(self) -> Array:
        """The pixels without alpha."""
        return self.pixels if self.plane.weights is None else self.pixels[..., :3]

    def gray(self) -> Array:
        """Return the brightness of each pixel."""
        weights = self.plane.weights
        return self.pixels if weights is None else brightness(self.pixels, weights)

    def is_finite(self) -> bool:
        pixels = self.pixels
        if pixels.dtype.kind != "f" or not pixels.size:
            return True
        return math.isfinite(pixels.min()) and math.isfinite(pixels.max())  # quicker than isfinite

    def missing(self, finite: bool) -> Array | None:
        """Return where pixels are NaN, `nodata` or masked entries."""
        plane, found = self.plane, []
        if not finite:
            found.append(self._any(np.isnan(self.colors)))
        if plane.nodata is not None:
            found.append(~self._any(self.raw != plane.nodata))
        if plane.hidden is not None:
            found.append(self._any(plane.hidden[self.region]))
        missing = functools.reduce(np.logical_or, found) if found else None
        return missing if missing is not None and missing.any() else None

    def counted(self, infinities: bool = False) -> Array | None:
        """Return where pixels are counted. Infinite ones are not, unless asked for."""
        plane, found = self.plane, []
        if (missing := self.missing(finite=True)) is not None:
            found.append(~missing)
        if not self.is_finite():
            found.append(
                ~self._any(np.isnan(self.colors) if infinities else ~np.isfinite(self.colors))
            )
        if plane.mask is not None:
            found.append(plane.mask[self.region].astype(bool, copy=False))
        if plane.alpha is not None:
            found.append(plane.alpha[self.region] > 0)
        counted = functools.reduce(np.logical_and, found) if found else None
        return None if counted is None or counted.all() else np.ascontiguousarray(counted)

    def _any(self, flags: Array) -> Array:
        """Return whether the flag is set in any color channel of each pixel."""
        return (
            flags if self.plane.weights is None else flags[..., 0] | flags[..., 1] | flags[..., 2]
        )
