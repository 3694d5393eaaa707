"""What deflickering keeps of one slice of a frame: its quantiles, and a thumbnail."""

import functools
from typing import NamedTuple

import numpy as np

from .. import kernels
from ..aliases import Array, Shape
from ..curves.counting import count
from ..curves.histogram import Histogram
from ..curves.quantiles import band_means
from ..curves.rows import occupied
from ..pixels.levels import Levels
from ..pixels.slices import Slices, sparse

# The sorted pixels are cut into bands at these shares. The bands narrow toward both ends, and leave
# out the very last pixels, which may be hot or dead.
EDGES = 1 / (1 + np.exp(-np.sinh(np.linspace(-2.84, 2.84, 49))))
WEIGHTS = np.diff(EDGES)  # each band's share of the pixels
SIDE = 24  # blocks along each axis of a thumbnail
SAMPLES = 16 * SIDE**2  # pixels that are read to make one


class FrameSummary(NamedTuple):
    """The quantiles show a change of brightness, and the thumbnail shows motion and cuts."""

    levels: Levels
    quantiles: Array | None  # each band's mean, as a share of the range; None for a blank slice
    thumbnail: Array  # each block's mean, in one row; NaN where no pixel is counted

    @classmethod
    def of(cls, one: Slices) -> "FrameSummary":
        """Measure a single slice."""
        blocks = one.sum(_sum_blocks, one.shape)  # first, or Dask would keep all counts waiting
        return one.then(cls._of_counted, count(one, "all", unmasked=True), blocks)

    @classmethod
    def _of_counted(cls, histogram: Histogram, blocks: Array) -> "FrameSummary":
        ((levels, counts),) = histogram._rows()
        shares, found = occupied(levels, counts)
        with np.errstate(invalid="ignore"):
            thumbnail = blocks[0] / blocks[1] * SAMPLES
        return cls(levels, band_means(shares, found, EDGES) if found.size > 1 else None, thumbnail)


def contrast(quantiles: Array) -> Array:
    """Return for each row of quantiles the width that holds nine in ten pixels."""
    dark, bright = EDGES.searchsorted([0.05, 0.95]) - 1
    return np.asarray(quantiles[:, bright] - quantiles[:, dark])


def _sum_blocks(one: Slices, shape: Shape) -> Array:
    """Return the sum and the number of each block's samples. `shape` is the whole slice's."""
    gray, counted = kernels.read(one.crop(sparse(shape, SAMPLES, one.origin)))
    blocks = np.broadcast_to(_blocks_of(shape, one.shape, one.origin), gray.shape)
    chosen = ... if counted is None else counted
    blocks, gray = blocks[chosen].ravel(), gray[chosen].ravel().astype(np.float64)
    parts = gray / SAMPLES, None  # scaled, so that no sum overflows
    return np.array([np.bincount(blocks, weights, SIDE**2) for weights in parts])


@functools.lru_cache(maxsize=16)
def _blocks_of(shape: Shape, part: Shape, origin: Shape | None) -> Array:
    """Return the index of each sample's block, in a part of a slice. Blocks divide two axes."""
    region, blocks = sparse(shape, SAMPLES, origin), np.zeros((), np.intp)
    for axis in range(len(shape))[-2:]:
        places = np.arange(part[axis])[region[axis]] + (origin[axis] if origin else 0)
        blocks = np.add.outer(blocks * SIDE, places * SIDE // shape[axis])
    return blocks
