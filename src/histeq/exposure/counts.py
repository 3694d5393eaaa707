"""Histograms in scikit-image's form: one bin per integer, or `nbins` even bins for floats."""

import operator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import (
    MOST_LEVELS,
    Array,
    Distinct,
    DType,
    Extent,
    Pixels,
    Rule,
    Scale,
    Slices,
    checks,
    kernels,
    type_range,
)
from .conventions import by_channel, float_type, warn_if_color

MOST_BINS = 1 << 28


class Bins(NamedTuple):
    """NumPy's even bins over a range."""

    edges: Array
    span: tuple[Any, Any]

    @classmethod
    def over(cls, extent: Extent, dtype: DType, nbins: int) -> "Bins":
        ends = np.array([extent.low, extent.high] if extent else [0, 1]).astype(dtype)
        try:
            edges = np.histogram_bin_edges(ends, nbins)
        except ValueError:  # the type has too few values in this range
            ends = ends.astype(np.float64)
            if dtype == np.float64:
                ends += np.array([-1, 1]) * nbins * np.spacing(np.abs(ends).max())
            edges = np.histogram_bin_edges(ends, nbins)
        return cls(edges, (edges[0], edges[-1]))

    @property
    def centers(self) -> Array:
        return np.asarray((self.edges[:-1] + self.edges[1:]) / 2.0)


def count_in_bins(one: Slices, bins: Bins) -> Array:
    edges, size = bins.edges, bins.edges.size - 1
    alike = one.dtype == edges.dtype and edges.dtype in (np.float32, np.float64)
    if alike and size <= MOST_LEVELS and isinstance(bins.span[0], np.floating):
        return np.asarray(kernels.count(one, [Scale(size, Rule.EDGES, edges=edges)])[0])
    counts = np.zeros(size, np.int64)
    for block in map(one.crop, one.blocks()):
        values, counted = block.values.astype(edges.dtype, copy=False), kernels.read(block)[1]
        counts += np.histogram(values if counted is None else values[counted], size, bins.span)[0]
    return counts


def checked_nbins(nbins: Any) -> int:
    return checks.whole("nbins", operator.index(nbins), 1, MOST_BINS)


def is_rule(nbins: Any) -> bool:
    """Whether `nbins` is the name of a rule or a list of edges, which NumPy takes as well."""
    return isinstance(nbins, str) or np.ndim(nbins) > 0


def _integer_counts(pixels: Pixels, source_range: str) -> tuple[Array, Array]:
    channels = pixels.measure(Distinct.of, group=1)
    extent = sum((Extent.of(channel.values) for channel in channels), Extent())
    if source_range == "image" and not extent:
        raise ValueError("image is empty, and so has no range. Pass source_range='dtype'.")
    low, high = map(
        int, (extent.low, extent.high) if source_range == "image" else type_range(pixels.dtype)
    )
    if high - low >= MOST_BINS:
        raise ValueError(
            f"One bin for each value from {low} to {high} would not fit in memory. "
            "Convert the image to float, or use histeq.histogram."
        )
    counts = np.zeros((len(channels), high - low + 1), np.int64)
    for row, channel in zip(counts, channels, strict=True):
        offsets = channel.values - channel.values.dtype.type(low)  # may wrap, to the right bits
        row[offsets.view(f"u{offsets.itemsize}")] = channel.counts
    return counts, np.arange(low, high + 1)


def _float_counts(pixels: Pixels, nbins: int, source_range: str) -> tuple[Array, Array]:
    if source_range == "image":
        extents = pixels.measure(lambda one: one.sum(kernels.extent), group=1)
        bins = Bins.over(sum(extents, Extent()), pixels.dtype, nbins)
    else:
        span = (-1, 1) if pixels.dtype.kind == "f" else (0, 1)
        bins = Bins(np.histogram_bin_edges(np.empty(0, pixels.dtype), nbins, span), span)
    return np.stack(pixels.measure(lambda one: one.sum(count_in_bins, bins), group=1)), bins.centers


def histogram(
    image: ArrayLike,
    nbins: int = 256,
    source_range: str = "image",
    normalize: bool = False,
    *,
    channel_axis: int | None = None,
) -> tuple[Array, Array]:
    """Return the counts and the centers of the bins, as scikit-image does. NaN is not counted.

    Parameters
    ----------
    image : array_like
    nbins : int
        For floats. Integers get one bin per value.
    source_range : {"image", "dtype"}
    normalize : bool
        Return shares, which sum to 1.
    channel_axis : int, optional
        Count each channel apart, in the same bins.

    Examples
    --------
    >>> counts, centers = exposure.histogram(np.uint8([3, 3, 5]))
    >>> counts.tolist(), centers.tolist()
    ([2, 0, 1], [3, 4, 5])
    """
    if is_rule(nbins):
        import skimage.exposure

        found: tuple[Array, Array] = skimage.exposure.histogram(
            image, nbins, source_range, normalize, channel_axis=channel_axis
        )
        return found
    pixels = by_channel("image", image, channel_axis)
    if channel_axis is None:
        warn_if_color(pixels.shape)
    checks.choice("source_range", str(source_range), ("image", "dtype"))
    if pixels.dtype.kind in "ui":
        counts, centers = _integer_counts(pixels, source_range)
    else:
        counts, centers = _float_counts(pixels, checked_nbins(nbins), source_range)
    if normalize:
        counts = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return counts[0] if channel_axis is None else counts, centers


def cumulative_distribution(image: ArrayLike, nbins: int = 256) -> tuple[Array, Array]:
    """Return the cumulative shares and the centers of the bins, as scikit-image does.

    Examples
    --------
    >>> exposure.cumulative_distribution(np.uint8([3, 3, 4, 5]))[0].tolist()
    [0.5, 0.75, 1.0]
    """
    counts, centers = histogram(image, nbins)
    return cumulative_shares(counts, by_channel("image", image, None).dtype), centers


def cumulative_shares(counts: Array, dtype: DType) -> Array:
    return np.asarray(counts.cumsum() / max(counts.sum(), 1), float_type(dtype))
