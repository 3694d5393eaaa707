"""Measuring a plane block by block, and adding up."""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from .kernels.numpy_side import Array
from .kernels.threads import share
from .plane import Block, Plane, Region

Sum = TypeVar("Sum")


def total(parts: Iterable[Sum]) -> Sum:
    """Add up what threads or blocks have measured."""
    return functools.reduce(operator.add, parts)


def over_blocks(
    plane: Plane, blocks: list[Region], measure: Callable[[Block], Sum], zero: Sum
) -> Sum:
    """Add up a measure over blocks, on a few threads."""

    def work(queue: Iterator[Region]) -> Sum:
        return total(itertools.chain([zero], (measure(Block(plane, region)) for region in queue)))

    return total(share(blocks, work, plane.size))


@dataclass(frozen=True)
class Extent:
    """The least and the greatest of some values. Extents add up. An empty one is false."""

    low: Any = math.inf
    high: Any = -math.inf

    @classmethod
    def of(cls, values: Array, counted: Array | None = None) -> "Extent":
        chosen = values if counted is None else values[counted]
        return cls(chosen.min(), chosen.max()) if chosen.size else cls()

    @classmethod
    def of_plane(cls, plane: Plane, _: object = None) -> "Extent":
        def measure(block: Block) -> Extent:
            if block.plane.is_bare:  # then finite ends show that every pixel counts
                found = cls.of(block.pixels)
                if math.isfinite(found.low) and math.isfinite(found.high):
                    return found
            return cls.of(block.gray(), block.counted())

        return over_blocks(plane, plane.blocks(), measure, cls())

    def __bool__(self) -> bool:
        return bool(self.low <= self.high)

    def __add__(self, other: "Extent") -> "Extent":
        if not self or not other:
            return self or other
        return Extent(min(self.low, other.low), max(self.high, other.high))
