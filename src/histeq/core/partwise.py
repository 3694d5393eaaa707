"""Stopping any of the core's functions between its two steps, to apply it to parts of an image.

A viewer fits once, and then shows whichever slice, area and resolution is in view.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .adaptive.equalize import stretched_over
from .aliases import Array, DType, Shape
from .curves.curve import Curve
from .pixels.chunked import computed, object_array
from .pixels.groups import Steps
from .pixels.layout import Layout
from .pixels.pixels import Pixels, Unwritten
from .pixels.slices import Slices


def fitted(function: Callable[..., Any], image: Array, **options: Any) -> "Fitted":
    """Run ``function(image, **options)`` up to the end of its fit, and write no pixel."""
    pixels, steps, dtype, given = function(image.view(Unwritten), **options)
    if steps.whole:
        raise ValueError(f"{steps.whole} cannot be applied to a part of an image.")
    if steps.fit:
        found = pixels.measure(steps.fit, given=given, group=1)
    else:
        found = [[item] for item in np.broadcast_to(computed(given), pixels.stack.shape).flat]
    return Fitted(object_array(found, pixels.stack.shape), steps, pixels.layout, dtype)


@dataclass(frozen=True, eq=False)
class Fitted:
    """A function that has been fitted to an image. Call it on any part of that image."""

    found: Array  # what `Steps.fit` returned for each slice, such as its curve
    steps: Steps
    layout: Layout
    dtype: DType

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
        steps = Steps(None, functools.partial(self._apply, corner, lengths), group=1)
        given = self.found[*np.ix_(*slices), ...]
        return Pixels(part, mask, layout=layout).transform(steps, self.dtype, given=given)

    def _apply(
        self, origin: Shape, shape: Shape, given: list[Any], one: Slices, out: Array
    ) -> None:
        (found,) = given
        found = stretched_over(found, shape) if isinstance(found, Curve) else found
        self.steps.apply(found, one._replace(origin=origin), out)
