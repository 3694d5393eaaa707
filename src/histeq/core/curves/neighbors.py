"""Weighted counts, for the methods that weigh each pixel by its neighbors."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import kernels
from ..aliases import Array, Box
from ..methods.registry import Neighbors
from ..pixels.levels import Levels
from ..pixels.slices import BLOCK, Slices, split, with_margin
from ..threads import add_up
from .histogram import Histogram
from .rows import padded


def weigh_slices(
    slices: Slices, histogram: Histogram, neighbors: Neighbors, params: Mapping[str, Any]
) -> Array:
    """Return what the method counts in place of the histogram's counts."""
    pairs = zip(slices.singles(), histogram._levels, strict=True)
    return padded([weigh(one, one.region, levels, neighbors, params) for one, levels in pairs])


def weigh(
    one: Slices, region: Box, levels: Levels, neighbors: Neighbors, params: Mapping[str, Any]
) -> Array:
    """Return the summed weight at each level in a region. Neighbors lie along the last two axes."""
    reach = neighbors.reach(params)
    stacked = one.outer_axes
    size = max(BLOCK * (3 if one.dtype.itemsize == 1 else 1), 8 * reach * one.shape[-1])
    blocks = [
        (*(slice(i, i + 1) for i in index), *part)
        for index in itertools.product(*(range(s.start, s.stop) for s in region[:stacked]))
        for part in split(region[stacked:], size)
    ]

    def weigh_block(inner: Box) -> Array:
        """Read a block with a margin of neighbors, and count only the block itself."""
        outer, own = with_margin(inner, reach, outer_axes=stacked)
        index, counted = kernels.read(one.crop(outer), levels.scale)
        flat = (-1, index.shape[-1])
        counted = None if counted is None else counted.reshape(flat)
        weights = neighbors.weigh(index.reshape(flat), counted, levels.size, params)
        return kernels.count_weighted(index[own], weights.reshape(index.shape)[own], levels.size)

    return add_up(weigh_block, blocks, one.threads, zero=np.zeros(levels.size, np.int64))
