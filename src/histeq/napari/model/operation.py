"""A widget's settings: a function of the core with its options, but without an image."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ... import (
    Curve,
    equalize,
    equalize_adaptive,
    equalize_sliding,
    fit,
    match,
    transfer_color,
)
from ...core import Array, Range, find_method
from .references import Read, Target
from .stack import Crop, Scope, Stack

# Restore cannot undo these functions: a pixel's result depends on more than its own value.
IRREVERSIBLE = "equalize_adaptive", "equalize_sliding", "transfer_color"


@dataclass(frozen=True)
class Operation:
    """One of the core's functions, with the options that do not depend on the image's layout."""

    function: Callable[..., Any]
    options: Mapping[str, Any]
    scope: Scope
    color: str
    reference: Target | None = None
    label: str = field(default="", compare=False)  # goes into the result layer's name
    limits: Range | None = field(default=None, compare=False)  # as `Result.limits`

    @property
    def has_tiles(self) -> bool:
        return self.function is equalize_adaptive

    @property
    def is_exact(self) -> bool:
        return bool(self.options.get("exact"))

    @property
    def has_curve(self) -> bool:
        return self.function in (equalize, match) and not self.is_exact

    @property
    def can_be_restored(self) -> bool:
        return self.function.__name__ not in IRREVERSIBLE

    @property
    def needs_neighbors(self) -> bool:
        """Whether the fit looks at more than each pixel's own value."""
        equalizes = self.function in (equalize, equalize_adaptive)
        return equalizes and find_method(self.options["method"]).needs_neighbors

    def layout(self, stack: Stack) -> dict[str, Any]:
        """Return the options that depend on the image."""
        layout = stack.layout(self.scope, self.color)
        if self.function is transfer_color:
            return {"axes": layout["axes"]} if "axes" in layout else {}
        if self.has_tiles and len(stack.shape) > 2:  # so that a size for each axis has a meaning
            ndim = len(stack.pyramid[0].shape)
            layout["axes"] = tuple(axis - ndim for axis in stack.covered(self.scope))
        return layout

    def with_options(self, **options: Any) -> "Operation":
        return replace(self, options={**self.options, **options})

    def with_reference(self, image: Stack, crop: Crop, read: Read) -> "Operation":
        """Return the operation for a crop of an image, with its reference filled in."""
        if self.reference is None:
            return self
        return self.with_options(**self.reference.options(image, crop, self.layout(image), read))

    def downscaled(self, *, tiles: Array, window: Array) -> "Operation":
        """Return the operation with its tile size or window divided by these factors, by axis."""
        if (size := self.options.get("tile_size")) and (tiles != 1).any():
            return self.with_options(tile_size=tuple(max(round(size / step), 1) for step in tiles))
        if (size := self.options.get("window")) and self.function is equalize_sliding:
            return self.with_options(window=tuple(int(size / step) | 1 for step in window))
        return self

    def run(self, image: Any, **layout: Any) -> Any:
        return self.function(image, **self.options, **layout)

    def fit(self, image: Any, **layout: Any) -> Curve:
        return fit(image, **self.options, **layout)


def widened(span: Range) -> Range:
    """Widen a range whose ends are equal, since napari's contrast limits must differ."""
    low, high = map(float, span)
    return low, high if high > low else low + max(abs(low), 1)
