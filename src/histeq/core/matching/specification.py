"""Histogram specification: giving an image the histogram of a reference."""

from typing import NamedTuple

import numpy as np

from .. import kernels
from ..aliases import Array, RangeSpec
from ..curves.counting import count
from ..curves.curve import Curve, Row, apply_curve
from ..curves.histogram import Histogram
from ..curves.rows import Ranges, weakened
from ..methods.specified import specify
from ..pixels.levels import Levels
from ..pixels.slices import Slices
from ..wording import Remedy
from .blending import blended, check_blend
from .exact import write_exactly
from .gamut import with_room_for_color
from .landmarks import Landmarks
from .target import Target


class Matching(NamedTuple):
    """The rules by which slices are taken to their targets."""

    backward: bool
    strength: float
    blend: float
    rounded: bool
    landmarks: Landmarks | None
    in_range: RangeSpec

    def fit(self, slices: Slices, targets: list[Target]) -> Curve:
        """Count some slices, and return the curve that takes each to its target."""
        return slices.then(self.curve, self._count(slices), targets)

    @property
    def unmasked(self) -> bool:
        """Whether no pixel may saturate, as a blend or a line that runs on needs its value."""
        return self.blend < 1 or bool(self.landmarks)

    def _count(self, slices: Slices) -> Histogram:
        return count(slices, self.in_range, unmasked=self.unmasked)

    def curve(self, histogram: Histogram, targets: list[Target]) -> Curve:
        """Return the curve that takes each row of a histogram to its target."""
        pairs = zip(histogram._rows(), targets, strict=True)
        rows = [self._row(*row, target) for row, target in pairs]
        return Curve._of_rows(rows, histogram._image, targets[0].output.dtype)

    def apply_exactly(self, targets: list[Target], one: Slices, out: Array) -> None:
        """Write a slice so that its counted pixels have just the target's histogram."""
        histogram, (target,) = self._count(one), targets
        ((levels, counts),) = histogram._rows()
        if not counts.any() or not target.counts.any() or not self.blend:
            apply_curve(self.curve(histogram, targets), one, out)
            return
        check_blend(levels, counts, target, self.blend)
        write_exactly(
            one,
            levels,
            target,
            out,
            backward=self.backward,
            strength=self.strength,
            blend=self.blend,
        )

    def _row(self, levels: Levels, counts: Array, target: Target) -> Row:
        """Return one slice's curve."""
        row = self._matched(levels, counts, target)
        if self.blend < 1:
            check_blend(levels, counts, target, self.blend)
            row = blended(*row, self.blend)
        return with_room_for_color(*row) if target.colored else row

    def _matched(self, levels: Levels, counts: Array, target: Target) -> Row:
        """Return one slice's curve, before any blend."""
        if counts.any() and not target.counts.any():
            raise ValueError(f"The reference has no counted pixel. {Remedy.EMPTY_REFERENCE}")
        if np.count_nonzero(counts) > 1 and (self.rounded or not target.equals(levels, counts)):
            if not self.landmarks:
                return self._classic(levels, counts, target)
            if row := self.landmarks.row(levels, counts, target, self.strength):
                return row
        # Nothing to match: keep the values if the result has their type, or take the straight line.
        output = target.output
        keeps = output.dtype == levels.dtype and target.original
        span = "input" if keeps else (output.low, output.high)
        return Ranges.of_constant(levels, output.dtype, span), None

    def _classic(self, levels: Levels, counts: Array, target: Target) -> Row:
        """Send each level to the target's level with the nearest cumulative share."""
        steps = levels.size - 1 if self.rounded else None
        if self.backward:
            mirrored = specify(counts[::-1], target.counts[::-1], steps)
            shares = target.shares[::-1][mirrored[::-1]]
        else:
            shares = target.shares[specify(counts, target.counts, steps)]
        kernels.to_shares(shares[None], 1, levels, counts[None])
        return Ranges(levels, target.output, self.backward), weakened(shares, levels, self.strength)
