"""Stopping any step between its fit and its writing, to apply it to parts of an image.

A viewer fits once, and then shows whichever slice, area and resolution is in view.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .adaptive.equalize import stretched_over
from .aliases import Array, DType, Shape
from .curves.curve import Curve
from .operations.step import Step
from .pixels.chunked import computed, object_array
from .pixels.layout import Layout
from .pixels.pixels import Pixels
from .pixels.plan import Plan
from .pixels.ranges import native
from .pixels.slices import Slices


@dataclass(frozen=True, eq=False)
class Fitted:
    """A step that has been fitted to an image. Call it on any part of that image."""

    found: Array  # what `Plan.fit` returned for each slice, such as its curve
    plan: Plan
    layout: Layout
    dtype: DType

    @classmethod
    def of(cls, step: Step, image: Array) -> "Fitted":
        """Run a step up to the end of its fit, and write no pixel."""
        if step.whole:
            raise ValueError(f"{step.whole} cannot be applied to a part of an image.")
        pixels = step.read(image)
        dtype, shape = step.result_type(pixels), pixels.stack.shape
        plan = step.plan(pixels, native(dtype))
        if plan.fit:
            found = pixels.measure(plan.fit, per_slice=plan.per_slice, group=1)
        else:
            found = [[item] for item in np.broadcast_to(computed(plan.per_slice), shape).flat]
        return cls(object_array(found, shape), plan, pixels.layout, dtype)

    def __call__(
        self, part: Array, *, origin: Sequence[int], shape: Sequence[int], mask: Any = None
    ) -> Array:
        """Return the result for a part, which lies at `origin` in the image resized to `shape`."""
        layout, ndim = self.layout, part.ndim
        # Along each leading axis, the fitted slice that serves each of the part's.
        slices = [
            (origin[axis] + np.arange(part.shape[axis])) * length // shape[axis]
            for axis, length in zip(layout.leading(ndim), self.found.shape, strict=False)
        ]
        within = [layout.channel_axis or 0] * layout.pooled + list(layout.covered(ndim))
        corner, lengths = (tuple(row[axis] for axis in within) for row in (origin, shape))
        found = self.found[*np.ix_(*slices), ...]
        plan = Plan(None, functools.partial(self._apply, corner, lengths), group=1, per_slice=found)
        return Pixels(part, mask, layout=layout).transform(plan, self.dtype)

    def _apply(self, origin: Shape, shape: Shape, fits: list[Any], one: Slices, out: Array) -> None:
        (found,) = fits
        found = stretched_over(found, shape) if isinstance(found, Curve) else found
        self.plan.apply(found, one._replace(origin=origin), out)
