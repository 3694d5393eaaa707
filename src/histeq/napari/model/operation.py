"""The settings of an equalization or a match, as a call of the core that waits for its image."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ... import Curve, equalize, equalize_adaptive, fit, histogram, match
from ...core import DType, Range, find_method, type_range
from .stack import Part, Pins, Scope, Stack


@dataclass(frozen=True)
class Reference:
    """An image to match, or one `frame` of it. Only the region of its stack is counted."""

    stack: Stack
    frame: Pins = field(default_factory=dict)

    def pins(self, image: Stack, pins: Pins) -> Pins:
        """Return what to pin where the image is pinned. Slices that pair up follow each other."""
        own, other = self.stack.shape, image.shape
        paired = len(own) == len(other) and all(own[axis] == other[axis] for axis in pins)
        return {**(pins if paired else {}), **self.frame}


@dataclass(frozen=True)
class Operation:
    """One of the core's functions, with the options that do not depend on the image's layout."""

    function: Callable[..., Any]
    options: Mapping[str, Any]
    scope: Scope
    color: str
    reference: Reference | None = None

    @property
    def is_adaptive(self) -> bool:
        return self.function is equalize_adaptive

    @property
    def is_exact(self) -> bool:
        return bool(self.options.get("exact"))

    @property
    def has_curve(self) -> bool:
        return not (self.is_adaptive or self.is_exact)

    @property
    def needs_pixels(self) -> bool:
        """Whether a histogram is not enough to fit the curve."""
        return self.function is not equalize or find_method(self.options["method"]).needs_neighbors

    @property
    def label(self) -> str:
        """What a result's name says about it."""
        if self.function is match:
            return "matched"
        return f"{'adaptive ' * self.is_adaptive}{self.options['method']}"

    def against(self, reference: Part) -> "Operation":
        """Return the operation with the pixels of its reference filled in."""
        pixels = {"reference": reference.pixels, "reference_mask": reference.mask()}
        return replace(self, options={**self.options, **pixels})

    def shrunk(self, factor: float) -> "Operation":
        """Return the operation for a copy of the image that is so many times smaller."""
        if not (size := self.options.get("tile_size")):
            return self
        return replace(self, options={**self.options, "tile_size": max(round(size / factor), 1)})

    def run(self, image: Any, **layout: Any) -> Any:
        return self.function(image, **self.options, **layout)

    def fit(self, image_or_histogram: Any, **layout: Any) -> Curve:
        return fit(image_or_histogram, **self.options, **layout)

    def limits(self, dtype: DType) -> Range:
        """Return contrast limits that fit the result for an image of this type."""
        if self.reference is None:
            return widened(type_range(dtype))
        pixels = self.options["reference"]
        return widened(histogram(pixels, axes=tuple(range(pixels.ndim))).in_range)


def widened(span: Range) -> Range:
    """Return the range with some width, which contrast limits must have."""
    low, high = map(float, span)
    return low, high if high > low else low + max(abs(low), 1)
