"""Reading the pixels for a preview, within a budget, and caching them for the next one."""

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import Array
from .cache import Cache
from .chunks import as_dask, in_memory
from .progress import Progress
from .snapshot import Crop, Part, Snapshot

BUDGET = 1 << 28  # bytes: the most that a preview reads from a disk for one fit
RUN = 16  # pixels that stay side by side in a sample, for methods that look at neighbors


class LoadedPart:
    """A part in memory, which caches its mask, its extremes and the samples for drafts."""

    def __init__(self, part: Part) -> None:
        self.part = part
        self._samples = Cache(3)
        self._extremes: Array | None = None

    @functools.cached_property
    def mask(self) -> Array | None:
        found: Array | None = self.part.mask()
        return found

    def find_extremes(self) -> None:
        """Find the darkest and the brightest value, so that samples have the part's full range."""
        if self._extremes is None and self.part.region is None:
            low = high = self.part.pixels
            for _ in self.part.shape:  # every axis but the channels'
                low, high = np.fmin.reduce(low), np.fmax.reduce(high)
            self._extremes = np.array([low, high])

    def sample(self, most: int, axes: list[int], *, runs: bool) -> tuple[Array, Array | None]:
        """Return about `most` pixels, spread evenly along these axes, and their mask."""
        make = functools.partial(self._sample, most, axes, RUN if runs else 1)
        return self._samples.get((most, axes, runs, self._extremes is None), make)

    def _sample(self, most: int, axes: list[int], run: int) -> tuple[Array, Array | None]:
        part, pixels, grid = self.part, self.part.pixels, list(self.part.grid)
        stride, long = part.stride(most, axes)
        for axis in sorted(long):
            indices = np.arange(part.shape[axis])
            kept = indices // (run if indices.size >= 4 * run * stride else 1) % stride
            indices = indices[kept == stride // 2]
            pixels, grid[axis] = pixels[(slice(None),) * axis + (indices,)], grid[axis][indices]
        is_one_image = math.prod(part.shape[axis] for axis in axes) == part.size
        if long and is_one_image and self._extremes is not None:
            pixels = np.ascontiguousarray(pixels)
            pixels.reshape(-1, *self._extremes.shape[1:])[:2] = self._extremes
        return pixels, None if part.region is None else part.region.mask(grid)


class Reader:
    """Reads crops of stacks, and caches the last few."""

    def __init__(self) -> None:
        self._cache = Cache(6)

    def has(self, stack: Snapshot, level: int, crop: Crop) -> bool:
        """Whether the crop is in memory already."""
        return in_memory(stack.pyramid[level]) or bool(self._cache.find(_key(stack, level, crop)))

    def read(self, stack: Snapshot, level: int, crop: Crop, progress: Progress) -> LoadedPart:
        """Return a crop of one pyramid level, given in that level's indices."""

        def load() -> LoadedPart:
            part = stack.parts()[level].cropped(crop)
            if not in_memory(part.pixels):
                tracked = progress.track("Reading", as_dask(part.pixels), 1)
                part = replace(part, pixels=np.asarray(tracked))
            return LoadedPart(part)

        return self._cache.get(_key(stack, level, crop), load)


def within_budget(stack: Snapshot, level: int, crop: Crop) -> tuple[int, Crop]:
    """Return the level and crop to read: these, or else a coarser level, or else fewer slices."""
    for own in range(level, len(stack.pyramid)):
        moved, pixels = at_level(stack, crop, level, own), stack.pyramid[own]
        lengths = [len(moved.get(axis, range(n))) for axis, n in enumerate(pixels.shape)]
        excess = math.prod(lengths) * stack.dtype.itemsize / BUDGET
        if in_memory(pixels) or excess <= 1:
            return own, moved
    free = sorted((axis for axis in stack.position if axis not in crop), key=lambda a: -lengths[a])
    for axis in free:
        stride = min(math.ceil(excess), lengths[axis])
        moved, excess = {**moved, axis: range(stride // 2, lengths[axis], stride)}, excess / stride
    return own, moved


def at_level(stack: Snapshot, crop: Crop, level: int, other: int) -> Crop:
    """Convert a crop from one pyramid level's indices to another's. One slice stays one."""
    old, new = stack.pyramid[level].shape, stack.pyramid[other].shape
    moved = {}
    for axis, span in crop.items():
        start, stop = (end * new[axis] // old[axis] for end in (span.start, span.stop))
        moved[axis] = range(start, start + 1 if len(span) == 1 else max(stop, start + 1))
    return moved


def _key(stack: Snapshot, level: int, crop: Crop) -> tuple[Any, ...]:
    return id(stack.pyramid[level]), stack.region is None, dict(crop)
