"""A widget's settings: an `Operation`, and how it is laid over a layer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from ... import Operation
from ...core import STEPS, Range, Step, chain, steps_of
from .references import MatchedTo, Read
from .snapshot import Crop, Scope, Snapshot


@dataclass(frozen=True)
class Settings:
    """The operation has one step. It lacks the image's layout, and any reference from a layer."""

    operation: Operation
    scope: Scope
    color: str
    reference: MatchedTo | None = None
    label: str = field(default="", compare=False)  # goes into the result layer's name
    limits: Range | None = field(default=None, compare=False)  # as `Result.limits`

    @classmethod
    def of(
        cls, function: Callable[..., Any], options: Mapping[str, Any], *rest: Any, **named: Any
    ) -> Self:
        """Return the settings for a function with these options."""
        return cls(chain([STEPS[function.__name__](options)]), *rest, **named)

    @property
    def step(self) -> Step:
        return steps_of(self.operation)[0]

    def layout(self, stack: Snapshot) -> dict[str, Any]:
        """Return the options that depend on the image."""
        layout = stack.layout(self.scope, self.color)
        if self.step.mixes_colors:
            return {"axes": layout["axes"]} if "axes" in layout else {}
        if self.step.has_tiles and len(stack.shape) > 2:  # so that a size per axis has a meaning
            ndim = len(stack.pyramid[0].shape)
            layout["axes"] = tuple(axis - ndim for axis in stack.covered(self.scope))
        return layout

    def read_reference(self, image: Snapshot, crop: Crop, read: Read) -> dict[str, Any]:
        """Return the options that give a crop of an image its reference, if a layer holds that."""
        reference = self.reference
        return reference.options(image, crop, self.layout(image), read) if reference else {}

    def step_for(self, image: Snapshot, reference: Mapping[str, Any]) -> Step:
        """Return the step with an image's layout, and with what `read_reference` gave."""
        return self.step.but(**reference, **self.layout(image))


def widened(span: Range) -> Range:
    """Widen a range whose ends are equal, since napari's contrast limits must differ."""
    low, high = map(float, span)
    return low, high if high > low else low + max(abs(low), 1)
