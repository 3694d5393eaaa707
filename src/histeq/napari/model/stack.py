"""An image layer's pixels as the viewer stands, and the parts of them that work reads."""

import enum
import math
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np

from ...core import Array
from .chunks import as_dask
from .region import Grid, Region

Pins = Mapping[int, int]  # the full-size index to stay at, by axis

PREVIEW_PIXELS = 1 << 20  # the most in a slice of the resolution that stands in for a pyramid


class Scope(enum.Enum):
    """The pixels that one curve covers."""

    THIS_SLICE = "This slice"
    EACH_SLICE = "Each slice"
    WHOLE_STACK = "Whole stack"


@dataclass(frozen=True, eq=False)
class Part:
    """Pixels, with the place of the first and the distance between them in full-size pixels."""

    pixels: Any
    origin: Array
    step: Array
    region: Region | None

    @property
    def shape(self) -> tuple[int, ...]:
        """The lengths of all axes but the channels'."""
        return tuple(self.pixels.shape[: self.step.size])

    @property
    def grid(self) -> Grid:
        axes = zip(self.origin, self.step, self.shape, strict=True)
        return [start + step * np.arange(length) for start, step, length in axes]

    def loaded(self) -> "Part":
        return replace(self, pixels=np.asarray(self.pixels))

    def lazy(self) -> "Part":
        return replace(self, pixels=as_dask(self.pixels))

    def pinned(self, pins: Pins) -> "Part":
        """Return one slice along each pinned axis. The axes stay, with length 1."""
        where, origin = [slice(None)] * len(self.shape), self.origin.copy()
        for axis, index in pins.items():
            own = int(index / self.step[axis])
            where[axis], origin[axis] = slice(own, own + 1), index
        return replace(self, pixels=self.pixels[tuple(where)], origin=origin) if pins else self

    def thinned(self, most: int) -> "Part":
        """Return evenly spaced pixels, no more than about `most`."""
        long_axes = max(sum(length > 1 for length in self.shape), 1)
        stride = math.ceil((math.prod(self.shape) / most) ** (1 / long_axes))
        pixels = self.pixels[(slice(None, None, stride),) * len(self.shape)]
        return replace(self, pixels=np.ascontiguousarray(pixels), step=self.step * stride)

    def mask(self) -> Any:
        """Return which pixels are counted, or None for all. It is lazy if the pixels are."""
        region, grid = self.region, self.grid
        if region is None:
            return None
        if isinstance(self.pixels, np.ndarray):
            return region.mask(grid)

        def chunk(block_info: Any) -> Array:
            bounds = block_info[None]["array-location"]
            own = [axis[start:stop] for axis, (start, stop) in zip(grid, bounds, strict=True)]
            return np.broadcast_to(region.mask(own), [axis.size for axis in own])

        return da.map_blocks(
            chunk,
            chunks=self.pixels.chunks[: len(grid)],
            meta=np.empty((0,) * len(grid), bool),
            name=f"region-{uuid.uuid4()}",
        )


@dataclass(frozen=True, eq=False)
class Stack:
    """What a layer held at one moment. Work on it does not mind what becomes of the layer."""

    pyramid: tuple[Any, ...]  # full size first; a plain image has nothing else
    multiscale: bool
    rgb: bool
    here: Pins  # the slice in view: where the viewer stands on each axis that has a slider
    region: Region | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """The full-size lengths of all axes but the channels'."""
        return tuple(self.pyramid[0].shape[: -1 if self.rgb else None])

    @property
    def shown(self) -> list[int]:
        """The axes of a slice."""
        return [axis for axis in range(len(self.shape)) if axis not in self.here]

    @property
    def sliders(self) -> list[int]:
        """The axes along which there is more than one slice."""
        return [axis for axis in sorted(self.here) if self.shape[axis] > 1]

    def parts(self) -> list[Part]:
        """Return each resolution of the pyramid."""
        steps = [np.divide(self.shape, a.shape[: len(self.shape)]) for a in self.pyramid]
        pairs = zip(self.pyramid, steps, strict=True)
        return [Part(pixels, (step - 1) / 2, step, self.region) for pixels, step in pairs]

    def coarse(self) -> Part:
        """Return the finest resolution whose slices are quick to read, or else the coarsest."""
        parts = self.parts()
        quick = (p for p in parts if math.prod(p.shape[a] for a in self.shown) <= PREVIEW_PIXELS)
        return next(quick, parts[-1])

    def pins(self, scope: Scope) -> Pins:
        """Return what to pin for a result of this scope."""
        return self.here if scope is Scope.THIS_SLICE else {}

    def layout(self, scope: Scope, color: str) -> dict[str, Any]:
        """Return the core's options for which pixels share a curve, less those that go unsaid."""
        shape, options = self.pyramid[0].shape, dict[str, Any]()
        if self.rgb:
            options = {"channel_axis": -1, "color": color}
            if shape[-1] == 4:
                options["has_alpha"] = True
        covered = range(len(self.shape)) if scope is Scope.WHOLE_STACK else self.shown
        several = scope is Scope.EACH_SLICE and self.sliders
        sideways = any(axis > covered[0] and axis not in covered for axis in self.here)
        looks_like_color = not self.rgb and shape[-1] in (3, 4)
        if several or sideways or looks_like_color:
            options["axes"] = tuple(axis - len(shape) for axis in covered)
        return options
