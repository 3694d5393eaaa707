"""What a preview is asked for, and which pixels that takes."""

import functools
from dataclasses import dataclass

from ... import deflicker
from .operation import Operation
from .reading import affordable, at_level
from .stack import Cut, Stack, View, cut_at


@dataclass(frozen=True, eq=False)
class Request:
    """An operation on a stack, of which `view` is on the canvas."""

    stack: Stack
    view: View
    operation: Operation

    @property
    def covered(self) -> list[int]:
        return self.stack.covered(self.operation.scope)

    def slices(self, level: int) -> Cut:
        """Return the slices in view, in the indices of a resolution."""
        stack, view = self.stack, self.view
        if pins := stack.pins(self.operation.scope):
            return at_level(stack, cut_at(pins), 0, level)
        return at_level(stack, view.slices, view.level, level)

    def unit(self, level: int) -> Cut:
        """Return all the pixels of a resolution that the slices in view depend on."""
        if self.operation.function is deflicker:
            return {}
        return {a: span for a, span in self.slices(level).items() if a not in self.covered}

    @property
    def level(self) -> int:
        """The resolution that Apply fits for this view. One curve serves a whole pyramid."""
        return 0 if self.operation.has_curve else self.view.level

    @functools.cached_property
    def fitted_on(self) -> tuple[int, Cut]:
        """The resolution and the cut that the preview fits."""
        return affordable(self.stack, self.level, self.unit(self.level))

    @property
    def is_estimate(self) -> bool:
        return self.fitted_on != (self.level, self.unit(self.level))

    def around(self, margin: float) -> Cut:
        """Return the pixels in view, with so many times as many on each side, and half a window."""
        level, area = self.view.level, {}
        part = self.stack.parts()[level]
        for axis, span in self.view.area.items():
            window = self.operation.options.get("window", 0) / part.step[axis]
            extra = int(margin * len(span) + window / 2) + 1
            area[axis] = range(max(span.start - extra, 0), min(span.stop + extra, part.shape[axis]))
        return {**self.slices(level), **area}

    @property
    def shown(self) -> Cut:
        """What the finished preview holds: whole slices, or of a pyramid enough to pan a little."""
        return self.around(0.5) if self.stack.multiscale else self.slices(0)

    def holds(self, view: View) -> bool:
        """Whether the finished preview also serves another view of the same slices."""
        shown = self.shown
        if view.level != self.view.level or not set(view.area) >= set(self.view.area):
            return False
        pairs = ((shown[axis], span) for axis, span in view.area.items() if axis in shown)
        return all(own.start <= span.start and span.stop <= own.stop for own, span in pairs)
