"""Snapshots of an image layer (`Snapshot`), of pieces of it (`Part`) and of the canvas (`View`)."""

import enum
import math
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np

from ...core import Array, DType, native
from .chunks import as_dask, dtype_of
from .region import Grid, Region

Crop = Mapping[int, range]  # the indices to keep, by axis. Any other axis stays whole.

COARSE_PIXELS = 1 << 20  # the most in a slice of a pyramid's `coarse_level`


class Scope(enum.Enum):
    """The choice under "Apply to": which pixels are treated as one image."""

    THIS_SLICE = enum.auto()
    EACH_SLICE = enum.auto()
    EACH_VOLUME = enum.auto()
    WHOLE_STACK = enum.auto()


def at(index: int) -> range:
    return range(index, index + 1)


def crop_at(indices: Mapping[int, int]) -> dict[int, range]:
    """Return the crop that keeps one index along each of these axes."""
    return {axis: at(index) for axis, index in indices.items()}


@dataclass(frozen=True, eq=False)
class Part:
    """Some of a stack's pixels: a crop, a subsample or a level of its pyramid.

    `origin` is where the first lies and `step` is how far apart they are, in full-size pixels.
    """

    pixels: Any
    origin: Array
    step: Array
    region: Region | None

    @property
    def shape(self) -> tuple[int, ...]:
        """The lengths of all axes but the channels'."""
        return tuple(self.pixels.shape[: self.step.size])

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def edge(self) -> Array:
        """Where the first pixel begins, if the full-size image begins at 0."""
        return np.asarray(self.origin - (self.step - 1) / 2)

    @property
    def grid(self) -> Grid:
        axes = zip(self.origin, self.step, self.shape, strict=True)
        return [start + step * np.arange(length) for start, step, length in axes]

    def lazy(self) -> "Part":
        return replace(self, pixels=as_dask(self.pixels))

    def cropped(self, crop: Crop) -> "Part":
        """Return a crop, given in the part's own indices. Lazy pixels stay unread."""
        if not crop:
            return self
        spans = [crop.get(axis, range(length)) for axis, length in enumerate(self.shape)]
        starts, strides = np.array([(span.start, span.step) for span in spans]).T
        pixels = self.pixels if isinstance(self.pixels, np.ndarray) else as_dask(self.pixels)
        pixels = pixels[tuple(slice(span.start, span.stop, span.step) for span in spans)]
        return Part(pixels, self.origin + starts * self.step, self.step * strides, self.region)

    def sliced_at(self, fixed_indices: Mapping[int, int]) -> "Part":
        """Return the slices at these full-size indices. The axes stay, with length 1."""
        part = self.cropped(
            {axis: at(int(i / self.step[axis])) for axis, i in fixed_indices.items()}
        )
        origin = [fixed_indices.get(axis, own) for axis, own in enumerate(part.origin)]
        return replace(part, origin=np.array(origin, float))

    def subsampled(self, most: int, axes: Sequence[int] | None = None) -> "Part":
        """Return no more than about `most` pixels, evenly spaced along these axes or all."""
        stride, long = self.stride(most, axes)
        return self.cropped({a: range(stride // 2, self.shape[a], stride) for a in long})

    def stride(self, most: int, axes: Sequence[int] | None = None) -> tuple[int, list[int]]:
        """Return how far apart `most` pixels lie, and the axes that are long enough for that."""
        axes = sorted(range(len(self.shape)) if axes is None else axes, key=self.shape.__getitem__)
        while axes and self.size > most:
            stride = math.ceil((self.size / most) ** (1 / len(axes)))
            if self.shape[axes[0]] >= 2 * stride:
                return stride, axes
            axes = axes[1:]
        return 1, []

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
class Snapshot:
    """A layer's pixels and the sliders at one moment, so that threads need not touch the layer."""

    pyramid: tuple[Any, ...]  # full size first; a plain image has nothing else
    multiscale: bool
    rgb: bool
    order: tuple[int, ...]  # of the axes in the viewer, where a slice lies along the last two
    position: Mapping[int, int]  # the index on each axis that has a slider
    region: Region | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """The full-size lengths of all axes but the channels'."""
        return tuple(self.pyramid[0].shape[: -1 if self.rgb else None])

    @property
    def dtype(self) -> DType:
        return native(dtype_of(self.pyramid[0]))

    @property
    def displayed(self) -> list[int]:
        """The axes on the canvas."""
        return [axis for axis in range(len(self.shape)) if axis not in self.position]

    @property
    def stack_axes(self) -> list[int]:
        """The axes along which there is more than one slice."""
        return [axis for axis in sorted(self.order[:-2]) if self.shape[axis] > 1]

    def covered(self, scope: Scope) -> list[int]:
        """Return the axes along which pixels belong to one image."""
        count = {Scope.WHOLE_STACK: len(self.order), Scope.EACH_VOLUME: 3}.get(scope, 2)
        return sorted(self.order[-count:])

    def parts(self) -> list[Part]:
        """Return each level of the pyramid."""
        steps = [np.divide(self.shape, a.shape[: len(self.shape)]) for a in self.pyramid]
        pairs = zip(self.pyramid, steps, strict=True)
        return [Part(pixels, (step - 1) / 2, step, self.region) for pixels, step in pairs]

    def coarse_level(self) -> int:
        """Return the finest level that is quick to read and show, or else the coarsest."""
        sizes = [
            math.prod(pixels.shape[axis] for axis in self.displayed) for pixels in self.pyramid
        ]
        return next((i for i, size in enumerate(sizes) if size <= COARSE_PIXELS), len(sizes) - 1)

    def fixed_indices(self, scope: Scope) -> Mapping[int, int]:
        """Return the slice that a result is limited to, by axis. Only "This slice" has one."""
        return self.position if scope is Scope.THIS_SLICE else {}

    def layout(self, scope: Scope, color: str) -> dict[str, Any]:
        """Return the core's options for color and axes, leaving out what its defaults get right."""
        shape, options = self.pyramid[0].shape, dict[str, Any]()
        if self.rgb:
            options = {"channel_axis": -1, "color": color}
            if shape[-1] == 4:
                options["has_alpha"] = True
        covered = self.covered(scope)
        several = set(self.stack_axes).difference(covered, self.fixed_indices(scope))
        sideways = any(axis > covered[0] and axis not in covered for axis in self.order)
        looks_like_color = not self.rgb and shape[-1] in (3, 4)
        if several or sideways or looks_like_color:
            options["axes"] = tuple(axis - len(shape) for axis in covered)
        return options


@dataclass(frozen=True)
class View:
    """What the canvas shows of a stack, in the indices of one `level` of its pyramid."""

    level: int
    slices: Crop  # along the sliders: one each, unless the slice is thick
    area: Crop  # along the other axes

    @classmethod
    def of_all(cls, stack: Snapshot) -> "View":
        """Return the whole slice at the sliders' position, at the coarse level."""
        step = stack.parts()[level := stack.coarse_level()].step
        return cls(level, {axis: at(int(i / step[axis])) for axis, i in stack.position.items()}, {})
