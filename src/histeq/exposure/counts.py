"""Histograms in scikit-image's form: one bin per integer, or `nbins` even bins for floats."""

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks, kernels
from ..core.aliases import Array, DType
from ..core.curves.distinct import Distinct
from ..core.pixels.chunked import computed
from ..core.pixels.containers import is_lazy
from ..core.pixels.levels import MOST_LEVELS
from ..core.pixels.pixels import Pixels
from ..core.pixels.ranges import Extent, type_range
from ..core.pixels.scale import Rule, Scale
from ..core.pixels.slices import Slices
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
    # Callers match on NumPy's words, which scikit-image passes on.
    if not hasattr(nbins, "__index__"):
        raise TypeError(f"nbins={nbins!r:.80}: `bins` must be an integer, a string, or an array.")
    if operator.index(nbins) < 1:
        raise ValueError(f"nbins={nbins}: `bins` must be positive, when an integer.")
    return checks.whole("nbins", operator.index(nbins), 1, MOST_BINS)


def is_rule(nbins: Any) -> bool:
    """Whether `nbins` is the name of a rule or a list of edges, which NumPy takes as well."""
    return isinstance(nbins, str) or np.ndim(nbins) > 0


def for_the_original(pixels: Pixels) -> tuple[Array, Array | None]:
    """Return plain pixels for scikit-image itself, and which of them count: None if all."""
    array = pixels.in_memory()
    counted = ~np.ma.getmaskarray(array)
    if pixels.mask is not None:
        return np.asarray(array), counted & np.asarray(pixels.mask, bool)
    return np.asarray(array), None if counted.all() else counted


def _extent(pixels: Pixels) -> Extent:
    return sum(pixels.measure(lambda one: one.sum(kernels.extent), group=1), Extent())


def _values(extent: Extent) -> Array:
    """Return a bin for each integer of an extent."""
    if not extent:
        raise ValueError("image is empty, and so has no range. Pass source_range='dtype'.")
    low, high = int(extent.low), int(extent.high)
    if high - low >= MOST_BINS:
        raise ValueError(
            f"One bin for each value from {low} to {high} would not fit in memory. "
            "Convert the image to float, or use histeq.histogram."
        )
    return np.arange(low, high + 1)


def _by_value(found: Distinct, low: int, size: int) -> Array:
    counts = np.zeros(size, np.int64)
    offsets = found.values - found.values.dtype.type(low)  # may wrap, to the right bits
    counts[offsets.view(f"u{offsets.itemsize}")] = found.counts
    return counts


def _integer_counts(pixels: Pixels, source_range: str) -> tuple[Any, Array]:
    found = pixels.measure_each(Distinct.of)
    if source_range == "dtype":
        extent = Extent(*type_range(pixels.dtype))
    elif is_lazy(pixels.container):
        extent = _extent(pixels)
    else:
        found = computed(found)
        extent = sum((Extent.of(channel.values) for channel in found.flat), Extent())
    values = _values(extent)
    row_of = functools.partial(_by_value, low=int(extent.low), size=values.size)
    return _rows(row_of, found, values.size), values


def _float_counts(pixels: Pixels, nbins: int, source_range: str) -> tuple[Any, Array]:
    if source_range == "image":
        bins = Bins.over(_extent(pixels), pixels.dtype, nbins)
    else:
        span = (-1, 1) if pixels.dtype.kind == "f" else (0, 1)
        bins = Bins(np.histogram_bin_edges(np.empty(0, pixels.dtype), nbins, span), span)
    found = pixels.measure_each(lambda one: one.sum(count_in_bins, bins))
    return _rows(np.asarray, found, nbins), bins.centers


def _rows(row_of: Callable[[Any], Array], found: Any, size: int) -> Any:
    """Return a row of counts for what was found in each channel, lazy if that is."""
    if not is_lazy(found):
        return np.array([row_of(item) for item in found.flat]).reshape(*found.shape, size)
    return found[..., None].map_blocks(
        lambda items: _rows(row_of, items[..., 0], size),
        chunks=(*found.chunks, (size,)),
        meta=np.empty((0,) * (found.ndim + 1), np.int64),
    )


def _count(pixels: Pixels, nbins: Any, source_range: Any) -> tuple[Any, Array]:
    if str(source_range) not in ("image", "dtype"):
        raise ValueError(
            f"Incorrect value for `source_range` argument: {source_range}. Use 'image' or 'dtype'."
        )
    if is_rule(nbins):
        return _count_by_rule(pixels, nbins, source_range)
    if pixels.dtype.kind in "ui":
        counts, centers = _integer_counts(pixels, source_range)
    else:
        counts, centers = _float_counts(pixels, checked_nbins(nbins), source_range)
    return counts if is_lazy(pixels.container) else computed(counts), centers


def _count_by_rule(pixels: Pixels, nbins: Any, source_range: str) -> tuple[Array, Array]:
    import skimage.exposure

    data, counted = for_the_original(pixels)
    axis = pixels.layout.channel_axis
    if counted is not None and axis is not None:
        raise ValueError(
            f"nbins={nbins!r:.80} cannot serve masked channels. Pass a number of bins."
        )
    chosen = data if axis is not None else data.ravel() if counted is None else data[counted]
    counts, centers = skimage.exposure.histogram(chosen, nbins, source_range, channel_axis=axis)
    return counts, centers


def histogram(
    image: ArrayLike,
    nbins: int = 256,
    source_range: str = "image",
    normalize: bool = False,
    *,
    channel_axis: int | None = None,
) -> tuple[Array, Array]:
    """Return the counts and the centers of the bins, as scikit-image does. NaN is not counted.

    The counts of a Dask array are lazy.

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
    pixels = by_channel("image", image, channel_axis)
    if channel_axis is None:
        warn_if_color(pixels.shape)
    counts, centers = _count(pixels, nbins, source_range)
    if normalize:
        counts = counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)
    return counts, centers


def cumulative_distribution(image: ArrayLike, nbins: int = 256) -> tuple[Array, Array]:
    """Return the cumulative shares and the centers of the bins, as scikit-image does.

    Examples
    --------
    >>> exposure.cumulative_distribution(np.uint8([3, 3, 4, 5]))[0].tolist()
    [0.5, 0.75, 1.0]
    """
    pixels = by_channel("image", image, None)
    warn_if_color(pixels.shape, "pass one channel at a time")
    counts, centers = _count(pixels, nbins, "image")
    return cumulative_shares(counts, pixels.dtype), centers


def cumulative_shares(counts: Array, dtype: DType) -> Array:
    shares: Array = counts.cumsum(axis=0) / np.maximum(counts.sum(), 1)
    return shares.astype(float_type(dtype))
