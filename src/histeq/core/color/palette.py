"""What color transfer knows of a slice: its range, its mean and covariance, and a sample."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import kernels
from ..aliases import Array, DType, Range, Shape
from ..curves.binning import range_for
from ..curves.counting import measure_range, surveys_from
from ..matching.gamut import color_gamut
from ..pixels.levels import Levels, is_small
from ..pixels.output import Output
from ..pixels.ranges import type_range
from ..pixels.slices import Slices, sparse

SAMPLE = 1 << 15  # pixels
_SHIFTS = np.array([32, 16, 0], np.int64)  # of the channels in a packed pixel


class Palette(NamedTuple):
    """A slice's colors, as shares of the `gamut`. The arrays' first axis is that of channels."""

    gamut: Levels  # from black to white
    pixels: int  # that are counted
    mean: Array
    covariance: Array
    sample: Array  # in an order that does not depend on where the pixels lie

    @classmethod
    def of(cls, one: Slices, *, sampled: bool, gamut: Range | None = None) -> "Palette":
        """Measure a single slice. Without a `gamut`, its type or its values give one."""
        dtype, found = one.dtype, None
        if gamut is None and dtype.itemsize > 1:
            found = one.sum(measure_range, True)
        scales = one.then(_Scales.of, dtype, found, gamut or type_range(dtype))
        products = one.sum(_products, scales)
        sample = one.sum(_Sample.of, one.shape, scales, products) if sampled else None
        return one.then(cls._of_sums, scales, products, sample)

    @classmethod
    def _of_sums(cls, scales: "_Scales", products: Array, sample: "_Sample | None") -> "Palette":
        count, sums = products[3, 3], products[3, :3]
        # In Python's integers, so that a constant has no variance at all.
        covariance = (products[:3, :3] * count - np.outer(sums, sums)) / max(count * (count - 1), 1)
        start, step = scales.in_gamut()
        levels = np.empty((3, 0)) if sample is None else sample.levels()
        return cls(
            scales.gamut,
            count,
            mean=start + step * (sums / max(count, 1)).astype(np.float64),
            covariance=step**2 * covariance.astype(np.float64),
            sample=start + step * levels,
        )

    def axes(self) -> tuple[Array, Array]:
        """Return the standard deviation along each principal axis, and those axes as columns."""
        variances, axes = np.linalg.eigh(self.covariance)
        return np.sqrt(np.where(variances > 1e-12 * variances[-1], variances, 0)), axes


class _Scales(NamedTuple):
    """The range from black to white, and the integer levels in which the channels are summed."""

    gamut: Levels
    levels: Levels

    @classmethod
    def of(cls, dtype: DType, measured: Any, span: Range) -> "_Scales":
        summed = span
        if measured is not None:
            (survey,) = surveys_from(dtype, measured)
            summed, span = (range_for(survey, dtype, word)[0] for word in ("auto", "all"))
            span = color_gamut(Output(dtype, *span))[1:]
        levels = Levels.of_type(dtype) if is_small(dtype) else Levels.over(dtype, summed)
        return cls(Levels.over(dtype, span if span[0] < span[1] else type_range(dtype)), levels)

    def in_gamut(self) -> tuple[float, float]:
        """Return the first level, and the step to the next, as shares of the gamut."""
        gamut, levels = self
        width = gamut.high / 2 - gamut.low / 2
        step = (levels.high / 2 - levels.low / 2) / width / max(levels.size - 1, 1)
        return (levels.low / 2 - gamut.low / 2) / width + step * 0.5 * (not levels.exact), step


def _products(one: Slices, scales: _Scales) -> Array:
    """Return the 4 x 4 sums of the products of (r, g, b, 1), over the counted pixels."""
    return kernels.products(one, scales.levels.scale)


@dataclass(frozen=True)
class _Sample:
    """Some pixels, each with its three levels packed into one number. Samples add up."""

    packed: Array

    @classmethod
    def of(cls, one: Slices, shape: Shape, scales: _Scales, products: Array) -> "_Sample":
        """Sample part of a slice, more densely if few pixels count. `shape` is the whole's."""
        size = SAMPLE * math.prod(shape) // max(products[3, 3], 1)
        some = one.crop(sparse(shape, size or 1, one.origin))
        counted, pixels = kernels.read(some)[1], some.values[..., :3]
        levels = scales.levels.scale.levels(pixels if counted is None else pixels[counted])
        return cls(levels.reshape(-1, 3) @ (1 << _SHIFTS))

    def __add__(self, other: "_Sample") -> "_Sample":
        return _Sample(np.concatenate((self.packed, other.packed)))

    def levels(self) -> Array:
        """Return about `SAMPLE` of the pixels, sorted and unpacked, in the shape (3, pixels)."""
        step = max(self.packed.size // SAMPLE, 1)
        return np.asarray(np.sort(self.packed)[step // 2 :: step] >> _SHIFTS[:, None] & 65535)
