"""A request for a preview, and the crops of the stack that it reads."""

import functools
from dataclasses import dataclass

from ...core import Step
from .reading import at_level, within_budget
from .settings import Settings
from .snapshot import Crop, Snapshot, View, crop_at


@dataclass(frozen=True, eq=False)
class Request:
    """An operation on a stack, of which `view` is on the canvas."""

    stack: Snapshot
    view: View
    settings: Settings

    @property
    def step(self) -> Step:
        return self.settings.step

    @property
    def covered(self) -> list[int]:
        return self.stack.covered(self.settings.scope)

    def slices(self, level: int) -> Crop:
        """Return the slices in view, in the indices of a pyramid level."""
        stack, view = self.stack, self.view
        if fixed_indices := stack.fixed_indices(self.settings.scope):
            return at_level(stack, crop_at(fixed_indices), 0, level)
        return at_level(stack, view.slices, view.level, level)

    def needed(self, level: int) -> Crop:
        """Return the crop of a pyramid level that the slices in view depend on."""
        if self.step.over_time:
            return {}
        return {a: span for a, span in self.slices(level).items() if a not in self.covered}

    @property
    def level(self) -> int:
        """The pyramid level that Apply fits for this view. One curve serves a whole pyramid."""
        return 0 if self.step.has_curve else self.view.level

    @functools.cached_property
    def fitted_on(self) -> tuple[int, Crop]:
        """The pyramid level and the crop that the preview fits."""
        return within_budget(self.stack, self.level, self.needed(self.level))

    @property
    def is_estimate(self) -> bool:
        """Whether the budget makes the preview fit fewer pixels than Apply does."""
        return self.fitted_on != (self.level, self.needed(self.level))

    def in_view(self, margin: float) -> Crop:
        """Return the crop in view, padded by `margin` times its size and by half a window."""
        level, area = self.view.level, {}
        part = self.stack.parts()[level]
        for axis, span in self.view.area.items():
            reach = max((n + 0.5 for n in self.step.reach), default=0) / part.step[axis]
            extra = int(margin * len(span) + reach) + 1
            area[axis] = range(max(span.start - extra, 0), min(span.stop + extra, part.shape[axis]))
        return {**self.slices(level), **area}

    @property
    def shown(self) -> Crop:
        """The exact preview's crop: whole slices, or for a pyramid the view with room to pan."""
        return self.in_view(0.5) if self.stack.multiscale else self.slices(0)

    def serves(self, view: View) -> bool:
        """Whether the exact preview also contains another view of the same slices."""
        shown = self.shown
        if view.level != self.view.level or not set(view.area) >= set(self.view.area):
            return False
        pairs = ((shown[axis], span) for axis, span in view.area.items() if axis in shown)
        return all(own.start <= span.start and span.stop <= own.stop for own, span in pairs)
