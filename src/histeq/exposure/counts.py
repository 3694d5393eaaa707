"""Histograms in scikit-image's form: one bin per integer, or `nbins` even bins for floats."""

import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.distinct import Distinct
from ..core.job import Job, Stage
from ..core.kernels import passes
from ..core.kernels.numpy_side import Array
from ..core.levels import MOST_LEVELS
from ..core.plane import Block, Plane
from ..core.ranges import DType, type_range
from ..core.source import Source
from ..core.sums import Extent, over_blocks, total
from .conventions import by_channel, float_type, warn_if_color

MOST_BINS = 1 << 28


@dataclass(frozen=True, eq=False)
class Bins:
    """NumPy's even bins over a range, and the counts in them."""

    edges: Array
    span: tuple[Any, Any]
    counts: Array | None = None

    @property
    def centers(self) -> Array:
        return np.asarray((self.edges[:-1] + self.edges[1:]) / 2.0)

    def count(self, plane: Plane) -> Array:
        bins = self.edges.size - 1
        native = plane.values.dtype.name == self.edges.dtype.name in ("float32", "float64")
        native = native and bins <= MOST_LEVELS and isinstance(self.span[0], np.floating)

        def count(block: Block) -> Array:
            values, counted = block.pixels, block.counted()
            if not native:
                raw = (
                    block.raw
                    if self.edges.dtype == block.raw.dtype
                    else values.astype(self.edges.dtype)
                )
                return np.histogram(raw if counted is None else raw[counted], bins, self.span)[0]
            index, counts = (
                np.empty(values.shape, np.uint16),
                np.zeros(MOST_LEVELS if bins > 256 else 256, np.int64),
            )
            passes().digitize(values, self.edges, index)
            passes().count(index if bins > 256 else index.astype(np.uint8), counted, counts)
            return counts[:bins]

        return over_blocks(plane, plane.blocks(), count, np.zeros(bins, np.int64))


@dataclass(frozen=True)
class Binning:
    """The stages that end in a plane's `Bins`."""

    dtype: DType
    nbins: int

    def stages(self) -> list[Stage]:
        return [Stage(Extent.of_plane, self.bins), Stage(_count, _counted)]

    def bins(self, extent: Extent, _: object = None) -> Bins:
        ends = np.array([extent.low, extent.high] if extent else [0, 1]).astype(self.dtype)
        try:
            edges = np.histogram_bin_edges(ends, self.nbins)
        except ValueError:  # the type has too few values in this range
            ends = ends.astype(np.float64)
            ends += (
                np.array([-1, 1])
                * self.nbins
                * np.spacing(np.abs(ends).max())
                * (self.dtype == float)
            )
            edges = np.histogram_bin_edges(ends, self.nbins)
        return Bins(edges, (edges[0], edges[-1]))


def _count(plane: Plane, bins: Bins) -> Array:
    return bins.count(plane)


def _counted(counts: Array, bins: Bins) -> Bins:
    return Bins(bins.edges, bins.span, counts)


def binning(dtype: DType, nbins: Any) -> Binning:
    return Binning(dtype, checks.whole("nbins", operator.index(nbins), 1, MOST_BINS))


def is_rule(nbins: Any) -> bool:
    """Whether `nbins` is the name of a rule or a list of edges, which NumPy takes as well."""
    return isinstance(nbins, str) or np.ndim(nbins) > 0


def _integer_counts(source: Source, source_range: str) -> tuple[Array, Array]:
    planes: list[Distinct] = list(source.measure(Job([Distinct.stage(source.dtype)])).flat)
    extent: Extent = total(Extent.of(plane.values) for plane in planes)
    if source_range == "image" and not extent:
        raise ValueError("image is empty, and so has no range. Pass source_range='dtype'.")
    low, high = map(
        int, (extent.low, extent.high) if source_range == "image" else type_range(source.dtype)
    )
    if high - low >= MOST_BINS:
        raise ValueError(
            f"One bin for each value from {low} to {high} would not fit in memory. "
            "Convert the image to float, or use histeq.histogram."
        )
    counts = np.zeros((len(planes), high - low + 1), np.int64)
    for row, plane in zip(counts, planes, strict=True):
        row[(plane.values - plane.values.dtype.type(low)).view(f"u{source.dtype.itemsize}")] = (
            plane.counts
        )
    return counts, np.arange(low, high + 1)


def _float_counts(source: Source, nbins: Any, source_range: str) -> tuple[Array, Array]:
    how = binning(source.dtype, nbins)
    if source_range == "image":
        bins = how.bins(total(source.measure(Job([Stage(Extent.of_plane)])).flat))
    else:
        span = (-1, 1) if source.dtype.kind == "f" else (0, 1)
        bins = Bins(np.histogram_bin_edges(np.empty(0, source.dtype), how.nbins, span), span)
    counts = source.measure(Job([Stage(lambda plane, _: bins.count(plane))]))
    return np.stack(list(counts.flat)), bins.centers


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
    source = by_channel("image", image, channel_axis)
    if channel_axis is None:
        warn_if_color(source.shape)
    checks.choice("source_range", str(source_range), ("image", "dtype"))
    if source.dtype.kind in "ui":
        counts, centers = _integer_counts(source, source_range)
    else:
        counts, centers = _float_counts(source, nbins, source_range)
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
