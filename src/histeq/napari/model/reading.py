"""Pixels that a preview has read, kept for the next change of a control."""

import functools
import math
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ...core import Array
from .chunks import as_dask, in_memory
from .progress import Progress
from .stack import Cut, Part, Stack

Value = TypeVar("Value")

BUDGET = 1 << 28  # bytes: the most that a preview reads from a disk for one fit
RUN = 16  # pixels that stay side by side in a miniature, for methods that look at neighbors


class Memory:
    """The last few values that were costly to make, by keys that need not be hashable."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, threading.Lock()
        self._items: list[tuple[Any, Any]] = []

    def find(self, key: Any) -> Any:
        return next((value for own, value in self._items if own == key), None)

    def get(self, key: Any, make: Callable[[], Value]) -> Value:
        value: Value = make() if (found := self.find(key)) is None else found
        with self._lock:
            others = [item for item in self._items if item[0] != key]
            self._items = [(key, value), *others][: self._size]
        return value


class Loaded:
    """A part in memory, with what has been found out about it."""

    def __init__(self, part: Part) -> None:
        self.part = part
        self._miniatures = Memory(3)
        self._extremes: Array | None = None

    @functools.cached_property
    def mask(self) -> Array | None:
        found: Array | None = self.part.mask()
        return found

    def find_extremes(self) -> None:
        """Let miniatures have the darkest and the brightest value, which set a method's range."""
        if self._extremes is None and self.part.region is None:
            rows = self.part.pixels
            for _ in self.part.shape:
                ends = (rows, rows) if rows is self.part.pixels else rows
                rows = np.fmin.reduce(ends[0]), np.fmax.reduce(ends[1])
            self._extremes = np.array(rows)

    def miniature(self, most: int, axes: list[int], *, runs: bool) -> tuple[Array, Array | None]:
        """Return about `most` pixels from all along these axes, and their mask."""
        make = functools.partial(self._miniature, most, axes, RUN if runs else 1)
        return self._miniatures.get((most, axes, runs, self._extremes is None), make)

    def _miniature(self, most: int, axes: list[int], run: int) -> tuple[Array, Array | None]:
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
    """Reads cuts of stacks, and remembers the last few."""

    def __init__(self) -> None:
        self._memory = Memory(6)

    def has(self, stack: Stack, level: int, cut: Cut) -> bool:
        """Whether it costs no trip to a disk."""
        return in_memory(stack.pyramid[level]) or bool(self._memory.find(_key(stack, level, cut)))

    def read(self, stack: Stack, level: int, cut: Cut, progress: Progress) -> Loaded:
        """Return a cut of one resolution, in that one's indices."""

        def load() -> Loaded:
            part = stack.parts()[level].cropped(cut)
            if not in_memory(part.pixels):
                watched = progress.watch("Reading", as_dask(part.pixels), 1)
                part = replace(part, pixels=np.asarray(watched))
            return Loaded(part)

        return self._memory.get(_key(stack, level, cut), load)


def affordable(stack: Stack, level: int, cut: Cut) -> tuple[int, Cut]:
    """Return this cut if it fits the budget, or else a coarser one or some of its slices."""
    for own in range(level, len(stack.pyramid)):
        moved, pixels = at_level(stack, cut, level, own), stack.pyramid[own]
        lengths = [len(moved.get(axis, range(n))) for axis, n in enumerate(pixels.shape)]
        excess = math.prod(lengths) * stack.dtype.itemsize / BUDGET
        if in_memory(pixels) or excess <= 1:
            return own, moved
    free = sorted((axis for axis in stack.here if axis not in cut), key=lambda a: -lengths[a])
    for axis in free:
        stride = min(math.ceil(excess), lengths[axis])
        moved, excess = {**moved, axis: range(stride // 2, lengths[axis], stride)}, excess / stride
    return own, moved


def at_level(stack: Stack, cut: Cut, level: int, other: int) -> Cut:
    """Return a cut of one resolution in the indices of another. One slice stays one."""
    old, new = stack.pyramid[level].shape, stack.pyramid[other].shape
    moved = {}
    for axis, span in cut.items():
        start, stop = (end * new[axis] // old[axis] for end in (span.start, span.stop))
        moved[axis] = range(start, start + 1 if len(span) == 1 else max(stop, start + 1))
    return moved


def _key(stack: Stack, level: int, cut: Cut) -> tuple[Any, ...]:
    return id(stack.pyramid[level]), stack.region is None, dict(cut)
