"""Fitting an operation for a preview: to all its pixels, or for a draft to a sample."""

import collections
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import STEPS, Array, Range, Step, reporting_choices
from ...core.partwise import Fitted
from .reading import LoadedPart
from .request import Request
from .snapshot import Part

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
    def of(cls, step: Step, area: Part, pixels: Array) -> "Fit":
        """Fit the pixels, which are the area's or a sample of them."""
        chosen = collections.defaultdict(list)

        def note(values: Any) -> None:
            for name, value in values.items():
                chosen[name].append(value)

        with reporting_choices(note):
            found = Fitted.of(step, pixels)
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
            mask=None if self.fitted.plan.margins == () else part.mask(),
        )


def tile_counts(request: Request) -> list[int]:
    return request.step.tiles(tuple(request.stack.shape[axis] for axis in request.covered))


def _relative_cost(request: Request, *, color: int) -> int:
    """Return the cost as a multiple of a gray image's. With one curve, RGB costs `color`."""
    channels = (4 if request.settings.color == "each" else color) if request.stack.rgb else 1
    return channels * (2 if request.step.given.get("direction") == "auto" else 1)


def affordable_tiles(request: Request) -> int:
    tiles = TILES_BY_METHOD.get(request.step.given.get("method", "he"), TILES)
    return max(tiles // _relative_cost(request, color=1), 1)


def draft_fit(request: Request, step: Step, loaded: LoadedPart) -> Fit:
    """Fit a sample of the pixels.

    If there are too many tiles, only those near the view are fitted, and if need be larger ones.
    """
    covered, runs = request.covered, step.needs_neighbors
    most = NEIGHBOR_PIXELS if runs else TILED_PIXELS if step.has_tiles else CURVE_PIXELS
    most //= _relative_cost(request, color=3)
    pixels, mask = loaded.sample(most, covered, runs=runs)
    if step.has_tiles:
        counts, limit = np.array(tile_counts(request)), affordable_tiles(request)
        if counts.prod() > limit:
            near, counts = _tiles_near_the_view(request, loaded.part, counts)
            if near.size < loaded.part.size:
                layout = request.settings.layout(request.stack)
                step = step.but(in_range=_range_of_tiles(pixels, mask=mask, **layout))
                loaded = LoadedPart(near)
                pixels, mask = loaded.sample(most, covered, runs=runs)
            fewer = min(limit / counts.prod(), 1) ** (1 / max(int((counts > 1).sum()), 1))
            counts = np.maximum(counts * fewer, 1)
        sizes = np.rint(np.take(pixels.shape, covered) / counts).clip(1)
        step = step.but(tile_size=sizes.astype(int))
    return Fit.of(step.masked(mask), loaded.part, pixels)


def _range_of_tiles(pixels: Array, **options: Any) -> Range:
    """Return the input range that all tiles of an image share."""
    one_tile = STEPS["equalize_adaptive"]({"tile_size": max(pixels.shape), **options})
    curves = Fitted.of(one_tile, pixels).found.flat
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
