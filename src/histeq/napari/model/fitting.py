"""Fitting an operation for a preview: to all its pixels, or for a draft to a sample."""

import collections
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import equalize_adaptive, transfer_color
from ...core import Array, Fitted, Range, fitted, listening, tiles_in
from .operation import Operation
from .reading import LoadedPart
from .request import Request
from .stack import Part

# What a draft can afford, so that it takes a few tens of milliseconds.
CURVE_PIXELS = 1 << 16
NEIGHBOR_PIXELS = 1 << 18
TILED_PIXELS = 1 << 20
TILES = 64
TILES_BY_METHOD = {"he": 1024, "glg": 4, "balanced": 16, "dhe": 16, "bpdhe": 25, "hma": 25}


@dataclass(frozen=True, eq=False)
class Fit:
    """An operation fitted to an `area`, with the values that it has `chosen` for "auto"."""

    fitted: Fitted
    area: Part
    chosen: dict[str, list[Any]]

    @classmethod
    def of(cls, operation: Operation, area: Part, pixels: Array, **options: Any) -> "Fit":
        """Fit the pixels, which are the area's or a sample of them."""
        chosen = collections.defaultdict(list)

        def note(values: Any) -> None:
            for name, value in values.items():
                chosen[name].append(value)

        with listening(note):
            found = fitted(operation.function, pixels, **operation.options, **options)
        return cls(found, area, dict(chosen))

    def __call__(self, part: Part) -> Array:
        """Return the result for a part of the area, at any resolution."""
        area, channels = self.area, part.pixels.shape[part.step.size :]
        origin = np.rint((part.edge - area.edge) / part.step).clip(0).astype(int)
        shape = np.maximum(np.rint(area.step * area.shape / part.step), origin + part.shape)
        return self.fitted(
            part.pixels,
            origin=[*origin.tolist(), 0],
            shape=[*shape.astype(int).tolist(), *channels],
            mask=None if self.fitted.steps.margins == () else part.mask(),
        )


def simplified(operation: Operation) -> Operation:
    """Return an operation that looks much the same, is quick, and can be applied to a part."""
    if operation.function is transfer_color:
        return operation.with_options(method="linear")
    return operation.with_options(exact=False) if operation.is_exact else operation


def tile_counts(request: Request) -> list[int]:
    shape = tuple(request.stack.shape[axis] for axis in request.covered)
    return tiles_in(shape, request.operation.options.get("tile_size"))


def _relative_cost(request: Request, *, color: int) -> int:
    """Return the cost as a multiple of a gray image's. With one curve, RGB costs `color`."""
    options, each = request.operation.options, request.operation.color == "each"
    channels = (4 if each else color) if request.stack.rgb else 1
    return channels * (2 if options.get("direction") == "auto" else 1)


def affordable_tiles(request: Request) -> int:
    tiles = TILES_BY_METHOD.get(request.operation.options["method"], TILES)
    return max(tiles // _relative_cost(request, color=1), 1)


def draft_fit(request: Request, operation: Operation, loaded: LoadedPart) -> Fit:
    """Fit a sample of the pixels.

    If there are too many tiles, only those near the view are fitted, and if need be larger ones.
    """
    layout, covered = operation.layout(request.stack), request.covered
    runs = operation.needs_neighbors
    most = NEIGHBOR_PIXELS if runs else TILED_PIXELS if operation.has_tiles else CURVE_PIXELS
    most //= _relative_cost(request, color=3)
    pixels, mask = loaded.sample(most, covered, runs=runs)
    if operation.has_tiles:
        counts, limit = np.array(tile_counts(request)), affordable_tiles(request)
        if counts.prod() > limit:
            near, counts = _tiles_near_the_view(request, loaded.part, counts)
            if near.size < loaded.part.size:
                layout["in_range"] = _range_of_tiles(pixels, mask=mask, **layout)
                loaded = LoadedPart(near)
                pixels, mask = loaded.sample(most, covered, runs=runs)
            fewer = min(limit / counts.prod(), 1) ** (1 / max(int((counts > 1).sum()), 1))
            counts = np.maximum(counts * fewer, 1)
        sizes = np.rint(np.take(pixels.shape, covered) / counts).clip(1)
        operation = operation.with_options(tile_size=sizes.astype(int).tolist())
    return Fit.of(operation, loaded.part, pixels, mask=mask, **layout)


def _range_of_tiles(pixels: Array, **options: Any) -> Range:
    """Return the input range that all tiles of an image share."""
    curves = fitted(equalize_adaptive, pixels, tile_size=max(pixels.shape), **options).found.flat
    lows, highs = zip(*(curve.in_range for curve in curves), strict=True)
    return min(lows), max(highs)


def _tiles_near_the_view(request: Request, whole: Part, counts: Array) -> tuple[Part, Array]:
    """Return the tiles that the pixels in view blend, and how many they are along each axis."""
    seen, crop, near = request.stack.pyramid[request.view.level].shape, {}, counts.copy()
    for k, axis in enumerate(request.covered):
        if span := request.in_view(0).get(axis):
            first = max(math.floor(span.start / seen[axis] * counts[k] - 0.5), 0)
            last = min(math.ceil(span.stop / seen[axis] * counts[k] + 0.5), counts[k])
            start, stop = (tile * whole.shape[axis] // counts[k] for tile in (first, last))
            crop[axis], near[k] = range(start, max(stop, start + 1)), last - first
    return whole.cropped(crop), near
