"""A quick look at an operation's result, from the slice in view or a coarse resolution."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import Curve, Histogram, histogram
from ...core import Array, Range, between, share_of
from .chunks import in_memory
from .operation import Operation, widened
from .report import Report, report
from .stack import Part, Scope, Stack

SHADES = 1024  # the entries in the graphics card's table of colors
RAMP = np.linspace(0, 1, SHADES)
MEASURED_PIXELS = 512 * 512
CHECKED_PIXELS = 64 * 64
TOLERANCE = 2 / 255  # how far a tint may be off, for all but one pixel in a hundred


@dataclass(frozen=True, eq=False)
class Tint:
    """A curve as a colormap: the brightness for evenly spaced values between the limits."""

    shades: Array
    limits: Range


@dataclass(frozen=True, eq=False)
class Patch:
    """The result's pixels, for what no colormap can show."""

    part: Part
    limits: Range


class _Counted:
    """Pixels in memory, with what has been found out about them."""

    def __init__(self, part: Part) -> None:
        self.part = part.loaded()
        self.mask = self.part.mask()
        self._histograms: dict[tuple[Any, ...], Histogram] = {}

    def histogram(self, layout: dict[str, Any]) -> Histogram:
        key = tuple(layout.items())
        if key not in self._histograms:
            self._histograms[key] = histogram(self.part.pixels, mask=self.mask, **layout)
        return self._histograms[key]

    def fit(self, operation: Operation, layout: dict[str, Any]) -> Curve:
        if operation.needs_pixels:
            return operation.fit(self.part.pixels, mask=self.mask, **layout)
        return operation.fit(self.histogram(layout))


class Sketcher:
    """Previews operations on one stack, and reads and counts its pixels only once."""

    def __init__(self, stack: Stack) -> None:
        self.stack = stack

    def moved_to(self, stack: Stack) -> "Sketcher":
        """Return a sketcher for the same pixels, seen from where `stack` stands."""
        if stack.here == self.stack.here:
            return self
        moved = Sketcher(stack)
        if stack.shown == self.stack.shown and "_whole" in vars(self):
            moved._whole = self._whole
        return moved

    @functools.cached_property
    def _whole(self) -> _Counted:
        return _Counted(self.stack.coarse())

    @functools.cached_property
    def _slice(self) -> _Counted:
        return _Counted(self.stack.coarse().pinned(self.stack.here))

    def sketch(self, operation: Operation) -> Iterator[Tint | Patch | Report]:
        """Yield what the canvas should show, and then the report, which can wait."""
        stack, part = self.stack, self._slice.part
        pooled = operation.scope is Scope.WHOLE_STACK and bool(stack.sliders)
        sees_all = pooled and operation.has_curve and in_memory(stack.coarse().pixels)
        note = "The preview counts this slice alone. Apply counts the whole stack."
        note = note if pooled and not sees_all else ""
        counted = self._whole if sees_all else self._slice
        layout = stack.layout(Scope.WHOLE_STACK if sees_all else Scope.THIS_SLICE, operation.color)
        operation = self._bound(operation)
        limits = operation.limits(part.pixels.dtype)

        curve = counted.fit(operation, layout) if operation.has_curve else None
        span = widened((curve or counted.histogram(layout)).in_range)
        if curve is None:
            pixels = operation.shrunk(part.step[-1]).run(part.pixels, mask=counted.mask, **layout)
            patch = Patch(replace(part, pixels=pixels), limits)
            yield patch
            after = patch.part.thinned(MEASURED_PIXELS).pixels
        else:
            tint = None if stack.rgb else _tint(curve, part, limits)
            yield tint or Patch(replace(part, pixels=curve(part.pixels)), limits)
            after = curve(part.thinned(MEASURED_PIXELS).pixels)

        few = part.thinned(MEASURED_PIXELS)
        if operation.reference and after.dtype == few.pixels.dtype:  # the same units: one scale
            span = limits = min(span[0], limits[0]), max(span[1], limits[1])
        curves = _shades(curve, between(*span, RAMP), limits) if curve else np.empty((0, SHADES))
        yield report((few.pixels, after), (span, limits), curves, few.mask(), layout, note)

    def _bound(self, operation: Operation) -> Operation:
        """Fill in the reference, of which no more is read than of the image."""
        if (reference := operation.reference) is None:
            return operation
        part = reference.stack.coarse()
        here = {} if operation.scope is Scope.WHOLE_STACK else self.stack.here
        pins = reference.pins(self.stack, here)
        if not in_memory(part.pixels):
            pins = {**reference.stack.here, **pins}
        return operation.against(part.pinned(pins).loaded())


def _shades(curve: Curve, inputs: Array, limits: Range) -> Array:
    """Return how bright the inputs come out within the limits, with a row for each table."""
    values = curve.values
    inputs = inputs if values.dtype.kind == "f" else np.rint(inputs)
    rows = [np.interp(inputs, values, table) for table in curve.table.reshape(-1, values.size)]
    return share_of(*limits, np.array(rows)).clip(0, 1)


def _tint(curve: Curve, part: Part, limits: Range) -> Tint | None:
    """Return the curve as a colormap, unless the pixels crowd into too few of its shades."""
    span = widened(curve.in_range)
    shades = _shades(curve, between(*span, RAMP), limits)[0]
    pixels = part.thinned(CHECKED_PIXELS).pixels
    values = pixels[np.isfinite(pixels)].astype(np.float64)
    shown = np.interp(share_of(*span, values), RAMP, shades)
    wrong = np.abs(shown - _shades(curve, values, limits)[0]) > TOLERANCE
    return Tint(shades, span) if wrong.sum() <= wrong.size / 100 else None
