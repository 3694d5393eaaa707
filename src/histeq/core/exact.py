"""Exact specification: hand out a target's values to the pixels in their strict order."""

from dataclasses import dataclass, replace

import numpy as np

from .kernels.numpy_side import Array
from .levels import MOST_LEVELS, Levels
from .ordering import RINGS, bands_of_bytes, rings, strict_order
from .paint import paint, reserved_values
from .plane import Block, Plane, Region
from .ranges import share_of
from .target import Target
from .transfer import look_up


def quotas(counts: Array, pixels: int) -> Array:
    """Return the rank at which each target value ends, when `pixels` are shared out."""
    cumulative = counts.cumsum()
    if cumulative[-1] == pixels and counts.dtype.kind == "i":
        return np.asarray(cumulative)
    return np.asarray(np.floor(cumulative * float(pixels) / cumulative[-1] + 0.5).astype(np.int64))


def bands_in_order(gray: Array, counted: Array | None, order: Array, ends: Array) -> Array:
    """Return the index of each pixel's target value.

    A pixel that is not counted follows the middle one of the counted pixels with its value.
    """
    by_rank = np.repeat(
        np.arange(ends.size, dtype=np.min_scalar_type(ends.size)), np.diff(ends, prepend=0)
    )
    own = np.empty_like(by_rank)
    own[order] = by_rank
    if counted is None:
        return own.reshape(gray.shape)
    bands = np.empty(gray.shape, own.dtype)
    ascending, others = gray[counted][order], gray[~counted]
    middle = (ascending.searchsorted(others) + ascending.searchsorted(others, "right")) // 2
    bands[counted], bands[~counted] = own, by_rank[np.minimum(middle, order.size - 1)]
    return bands


@dataclass(frozen=True, eq=False)
class Exact:
    """Paints a plane so that its counted pixels have the target's histogram."""

    levels: Levels
    pixels: int  # that are counted
    target: Target
    backward: bool = False
    strength: float = 1

    def paint(self, plane: Plane, out: Array) -> None:
        block = Block(plane, plane.region)
        bands = self._without_reserved(plane).bands(block.gray(), block.counted(), plane.pooled)
        del block
        target, output = self.target, self.target.output
        values = output.cast(target.shares) if target.values is None else target.values
        values = np.resize(values, max(values.size, MOST_LEVELS))[
            : MOST_LEVELS if bands.dtype == np.uint16 else None
        ]

        def shade(region: Region, gray: Array, into: Array) -> None:
            if self.strength == 1:
                if bands.dtype == np.uint16:
                    look_up(np.ascontiguousarray(bands[region]), values, into)
                else:
                    into[...] = values.take(bands[region])
                return
            line = np.nan_to_num(share_of(*self.levels.span, gray)).clip(0, 1)
            into[...] = output.cast(line + self.strength * (target.shares[bands[region]] - line))

        paint(plane, plane.blocks(), shade, self.levels.span, output, out, exact=True)

    def _without_reserved(self, plane: Plane) -> "Exact":
        """Give no share of a shape to the values that stand for missing data."""
        target = self.target
        reserved = [value for value, _ in reserved_values(plane, target.output)]
        if target.tally or not reserved:
            return self
        counts = target.counts * ~np.isin(target.output.cast(target.shares), reserved)
        return replace(self, target=replace(target, counts=counts)) if counts.any() else self

    def bands(self, gray: Array, counted: Array | None, pooled: bool) -> Array:
        """Return the index of each pixel's target value."""
        if not self.backward:
            return self._forward(gray, counted, pooled, quotas(self.target.counts, self.pixels))
        # The mirror image of the forward rule: the last ties, and halves, go the other way.
        starts = self.pixels - quotas(self.target.counts[::-1], self.pixels)[::-1]
        flipped = None if counted is None else np.flip(counted)
        return np.flip(
            self._forward(np.flip(gray).copy(), flipped, pooled, np.append(starts[1:], self.pixels))
        )

    def _forward(self, gray: Array, counted: Array | None, pooled: bool, ends: Array) -> Array:
        plain = counted is None and not pooled and gray.ndim == 2 and min(gray.shape) > 1
        if plain and gray.dtype == np.uint8 and ends.size <= MOST_LEVELS:
            return bands_of_bytes(gray, ends[ends < self.pixels])
        order = strict_order(rings(gray, counted, len(RINGS), pooled), counted)
        return bands_in_order(gray, counted, order, ends)
