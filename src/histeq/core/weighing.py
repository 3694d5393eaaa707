"""Counting for the methods that look at neighbors."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .kernels import passes
from .kernels.numpy_side import Array
from .kernels.threads import share
from .levels import MOST_LEVELS, Levels
from .methods.registry import Neighbors
from .plane import Block, Plane, Region, split


def weigh(
    plane: Plane, region: Region, levels: Levels, neighbors: Neighbors, params: Mapping[str, Any]
) -> Array:
    """Return the summed weight at each level in a region. Neighbors lie along the last two axes."""
    reach = neighbors.reach(params)
    stacked = max(len(region) - 2, plane.pooled)
    width = region[-1].stop - region[-1].start
    sheets = [
        (*(slice(i, i + 1) for i in index), *part)
        for index in itertools.product(*(range(s.start, s.stop) for s in region[:stacked]))
        for part in split(region[stacked:], max(plane.block_size, 8 * reach * width))
    ]

    def work(blocks: Iterator[Region]) -> Array:
        counts = np.zeros(256 if levels.size <= 256 else MOST_LEVELS, np.int64)
        for inner in blocks:
            outer = inner[:stacked] + tuple(
                slice(max(s.start - reach, 0), min(s.stop + reach, length))
                for s, length in zip(inner[stacked:], plane.shape[stacked:], strict=True)
            )
            block = Block(plane, outer)
            index, counted = levels.index(block.gray()), block.counted()
            flat = (-1, index.shape[-1])
            counted = None if counted is None else counted.reshape(flat)
            weights = neighbors.weigh(index.reshape(flat), counted, levels.size, params)
            own = tuple(
                slice(a.start - b.start, a.stop - b.start)
                for a, b in zip(inner, outer, strict=True)
            )
            index, weights = (
                np.ascontiguousarray(a.reshape(index.shape)[own]) for a in (index, weights)
            )
            count = passes().count if weights.dtype == bool else passes().count_weighted
            count(index, weights, counts)
        return counts[: levels.size]

    return np.asarray(sum(share(sheets, work, math.prod(s.stop - s.start for s in region))))
