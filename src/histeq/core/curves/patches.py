"""Small patches of a slice, on a grid that is the same however the slice is cut into chunks."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import kernels
from ..aliases import Array, Box, Shape
from ..pixels.levels import Levels
from ..pixels.slices import Slices, sparse

REACH = 3  # pixels, from a patch's center to its edge
PATCHES = 1024  # in a slice, roughly
PIXELS_PER_PATCH = 8  # at least: on a finer grid, patches would only repeat each other


class Statistics(NamedTuple):
    """What is measured of each patch, as shares of the range."""

    means: Array
    deviations: Array  # of its pixels, or the deviation that its coarser detail suggests
    roughness: Array  # the deviation that the finest detail suggests, were it white noise
    errors: Array  # the standard error of its mean, by `deviations`


@dataclass(frozen=True)
class Patches:
    """The levels of some patches' pixels, and which count, in the shape (rows, columns, patches).

    Adding the patches of a slice's chunks gives those of the slice.
    """

    levels: Array
    counted: Array

    @classmethod
    def of(cls, one: Slices, shape: Shape, levels: Levels, total: int) -> "Patches":
        """Read the patches in part of a slice. The whole has `shape` and `total` counted pixels."""
        stacked = one.outer_axes
        reach = [0] * stacked + [min(REACH, max(n - 1, 0) // 2) for n in shape[stacked:]]
        sides = tuple(2 * r + 1 for r in reach)
        wanted = min(PATCHES, total // PIXELS_PER_PATCH + 1) * math.prod(shape) // max(total, 1)
        corners = _corners(one, sparse(shape, wanted, one.origin), reach) if total else ()
        plane = (1, *sides)[-2:]
        if not corners or not corners[0].size:
            return cls(np.empty((*plane, 0), np.uint8), np.empty((*plane, 0), bool))
        found, counted = kernels.read(one.patches(sides, corners), levels.scale)
        flags = np.ones(found.T.shape, bool) if counted is None else counted.T.copy()
        return cls(found.T.copy().reshape(*plane, -1), flags.reshape(*plane, -1))

    def __add__(self, other: "Patches") -> "Patches":
        pairs = (self.levels, other.levels), (self.counted, other.counted)
        return Patches(*(np.concatenate(pair, axis=-1) for pair in pairs))

    def centered(self, places: Array) -> tuple[Array, Array, Any]:
        """Return the pixels less their patch's mean, those means, and how many pixels count.

        `places` says where each level lies in the range. Other pixels stand in at the mean.
        """
        rows, columns, _ = self.levels.shape
        whole = self.counted.all()
        sizes = rows * columns if whole else self.counted.sum(axis=(0, 1))
        values = places.take(self.levels)
        centers = values[rows // 2, columns // 2].copy()
        values -= centers  # so that a single level leaves exactly nothing
        means = (values if whole else values * self.counted).sum(axis=(0, 1)) / sizes
        values -= means
        if not whole:
            values *= self.counted
        return values, centers + means, sizes

    def statistics(self, places: Array) -> Statistics:
        """Measure the patches. Those of a single level are padding or saturated, and left out."""
        rows, columns, _ = self.levels.shape
        area, (values, means, sizes) = rows * columns, self.centered(places)
        variances = _mean_square(values) * area / sizes
        detail = _second_differences(_second_differences(values).swapaxes(0, 1))
        roughness = _mean_square(detail) * area / sizes
        gain = 6 ** ((rows > 1) + (columns > 1))  # of white noise's variance, in those differences
        useful = (variances > 0) & (3 * sizes > area)
        found = means, variances**0.5, (roughness / gain) ** 0.5, (variances / sizes) ** 0.5
        return Statistics(*(each[useful] for each in found))


def _corners(one: Slices, grid: Box, reach: list[int]) -> tuple[Array, ...]:
    """Return the first pixel of each whole patch whose center is on the grid, and counted."""
    spans = []
    for length, points, own, r in zip(one.shape, grid, one.region, reach, strict=True):
        start, stop = max(own.start, r), max(min(own.stop, length - r), 0)
        spans.append(slice(start + (points.start - start) % points.step, stop, points.step))
    gray, counted = kernels.read(one.crop(tuple(spans)))
    chosen = np.nonzero(np.ones(gray.shape, bool) if counted is None else counted)
    return tuple(s.start + at * s.step - r for s, at, r in zip(spans, chosen, reach, strict=True))


def _second_differences(values: Array) -> Array:
    """Return the second differences along the first axis, if it has any."""
    return np.diff(values, 2, axis=0) if len(values) > 1 else values


def _mean_square(values: Array) -> Array:
    return np.asarray(np.einsum("yxp,yxp->p", values, values) / math.prod(values.shape[:2]))
