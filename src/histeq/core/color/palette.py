"""What color transfer knows of a slice: its range, its mean and covariance, and a sample."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .. import checks, kernels
from ..aliases import Array, DType, Range, Shape
from ..curves.binning import range_for
from ..curves.counting import measure_range, surveys_from
from ..curves.saved import decode_numbers, decode_range
from ..documents import Document
from ..matching.gamut import color_gamut
from ..pixels.levels import Levels, is_small
from ..pixels.output import Output
from ..pixels.ranges import share_of, type_range
from ..pixels.slices import Slices, sparse

SAMPLE = 1 << 15  # pixels
_SHIFTS = np.array([32, 16, 0], np.int64)  # of the channels in a packed pixel


@dataclass(frozen=True, eq=False, repr=False)
class Palette:
    """A slice's colors, as shares of the `gamut`. The arrays' first axis is that of channels.

    Palettes add up, to that of all their pixels together.
    """

    gamut: Levels  # from black to white
    pixels: int  # that are counted
    mean: Array
    covariance: Array
    levels: Array  # of the sample, in an order that does not depend on where the pixels lie
    scale: tuple[float, float]  # the first level, and the step to the next

    @classmethod
    def of(cls, one: Slices, detailed: bool, gamut: Range | None = None) -> "Palette":
        """Measure a slice, with a sample if `detailed`. Without a `gamut`, its values give one."""
        scales = _Scales.measured(one, gamut)
        products = one.sum(_products, scales)
        sample = one.sum(_Sample.of, one.shape, scales, products) if detailed else None
        return one.then(cls._of_sums, scales, products, sample)

    @staticmethod
    def gamut_of(one: Slices) -> Range:
        """Return the black and white that a slice's type or values give."""
        return _Scales.measured(one, None).gamut.span

    @classmethod
    def _of_sums(cls, scales: "_Scales", products: Array, sample: "_Sample | None") -> "Palette":
        count, sums = products[3, 3], products[3, :3]
        # In Python's integers, so that a constant has no variance at all.
        covariance = (products[:3, :3] * count - np.outer(sums, sums)) / max(count * (count - 1), 1)
        start, step = scales.in_gamut()
        return cls(
            scales.gamut,
            count,
            mean=start + step * (sums / max(count, 1)).astype(np.float64),
            covariance=step**2 * covariance.astype(np.float64),
            levels=np.empty((3, 0), np.int64) if sample is None else sample.levels(),
            scale=(start, step),
        )

    @functools.cached_property
    def sample(self) -> Array:
        """The colors of some of the pixels."""
        return self.scale[0] + self.scale[1] * self.levels

    @property
    def is_detailed(self) -> bool:
        return bool(self.levels.size or not self.pixels)

    def flipped(self) -> "Palette":
        """Return the palette with red and blue swapped."""
        mean, covariance = self.mean[::-1], self.covariance[::-1, ::-1]
        levels = _unpacked(np.sort(_packed(self.levels[::-1])))
        return replace(self, mean=mean, covariance=covariance, levels=levels)

    def __add__(self, other: "Palette") -> "Palette":
        if not (self.pixels and other.pixels):
            return self if self.pixels else other
        gamut, pixels = self.gamut.union(other.gamut), self.pixels + other.pixels
        a, b = self._within(gamut), other._within(gamut)
        apart = b.mean - a.mean
        between = np.outer(apart, apart) * (a.pixels * b.pixels / pixels)
        scatter = a.covariance * (a.pixels - 1) + b.covariance * (b.pixels - 1) + between
        mean = a.mean + apart * (b.pixels / pixels)
        return Palette(gamut, pixels, mean, scatter / (pixels - 1), *_pooled_sample(a, b))

    def _within(self, gamut: Levels) -> "Palette":
        """Return the same colors as shares of a wider gamut."""
        low, high = share_of(*gamut.span, np.array(self.gamut.span, float)).tolist()
        gain, (start, step) = high - low, self.scale
        mean, covariance = low + gain * self.mean, gain**2 * self.covariance
        scale = low + gain * start, gain * step
        return Palette(gamut, self.pixels, mean, covariance, self.levels, scale)

    def __repr__(self) -> str:
        return f"<colors of {self.pixels} pixels>"

    def encode(self) -> Document:
        return {
            "gamut": self.gamut.span,
            "pixels": self.pixels,
            "mean": self.mean.tolist(),
            "covariance": self.covariance.ravel().tolist(),
            "scale": self.scale,
            "sample": np.diff(_packed(self.levels), prepend=0).tolist(),
        }

    @classmethod
    def decode(cls, dtype: DType, item: Document) -> "Palette":
        start, step = decode_numbers("scale", item["scale"], 2).astype(float).tolist()
        rises = decode_numbers("sample", item["sample"], len(item["sample"]))
        return cls(
            Levels.over(dtype, decode_range("gamut", item["gamut"])),
            checks.whole("pixels", item["pixels"], 0),
            decode_numbers("mean", item["mean"], 3).astype(float),
            decode_numbers("covariance", item["covariance"], 9).astype(float).reshape(3, 3),
            _unpacked(rises.astype(np.int64).cumsum()),
            (start, step),
        )

    def axes(self) -> tuple[Array, Array]:
        """Return the standard deviation along each principal axis, and those axes as columns."""
        variances, axes = np.linalg.eigh(self.covariance)
        return np.sqrt(np.where(variances > 1e-12 * variances[-1], variances, 0)), axes


def _pooled_sample(a: Palette, b: Palette) -> tuple[Array, tuple[float, float]]:
    """Return the levels and the scale of a sample in which each pixel has the same chance."""
    density = min(SAMPLE / (a.pixels + b.pixels), *(p.levels.shape[1] / p.pixels for p in (a, b)))
    parts = []
    for own in a, b:
        size = math.ceil(density * own.pixels)
        parts.append(
            own.sample[:, (2 * np.arange(size) + 1) * own.levels.shape[1] // (2 * size or 1)]
        )
    colors, (start, step) = np.hstack(parts), a.scale
    if colors.size and a.scale != b.scale:
        start, step = float(colors.min()), float(np.ptp(colors)) / 65535
    levels = np.rint((colors - start) / (step or 1)).astype(np.int64)
    return _unpacked(np.sort(_packed(levels))), (start, step)


def _packed(levels: Array) -> Array:
    return np.asarray((1 << _SHIFTS) @ levels)


def _unpacked(packed: Array) -> Array:
    return np.asarray(packed >> _SHIFTS[:, None] & 65535)


class _Scales(NamedTuple):
    """The range from black to white, and the integer levels in which the channels are summed."""

    gamut: Levels
    levels: Levels

    @classmethod
    def measured(cls, one: Slices, gamut: Range | None) -> "_Scales":
        dtype, found = one.dtype, None
        if gamut is None and dtype.itemsize > 1:
            found = one.sum(measure_range, True)
        return one.then(cls._of, dtype, found, gamut or type_range(dtype))

    @classmethod
    def _of(cls, dtype: DType, measured: Any, span: Range) -> "_Scales":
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
        return cls(_packed(levels.reshape(-1, 3).T))

    def __add__(self, other: "_Sample") -> "_Sample":
        return _Sample(np.concatenate((self.packed, other.packed)))

    def levels(self) -> Array:
        """Return about `SAMPLE` of the pixels, sorted and unpacked, in the shape (3, pixels)."""
        step = max(self.packed.size // SAMPLE, 1)
        return _unpacked(np.sort(self.packed)[step // 2 :: step])
