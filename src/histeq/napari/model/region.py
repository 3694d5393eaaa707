"""Regions: masks of the pixels to count, from Labels or Shapes, at any crop and scale."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...core import Array
from .chunks import as_dask

Grid = Sequence[Array]  # the rising coordinates along each axis, in full-size pixels

ELLIPSE_CORNERS = 180


class Region(Protocol):
    @property
    def across(self) -> tuple[int, ...]:
        """The region's axes along which what is drawn in any slice holds in all."""

    def mask(self, grid: Grid) -> Array:
        """Return which points of the grid lie inside, in a shape that broadcasts to the grid's."""


@dataclass(frozen=True, eq=False)
class LabelsRegion:
    """Wherever a label is not 0. The affine `matrix` takes the image's indices to the labels'."""

    pyramid: Sequence[Any]  # of labels, full size first
    matrix: Array
    across: tuple[int, ...] = ()

    @functools.cached_property
    def _projected(self) -> "LabelsRegion":
        pyramid = [as_dask(labels).any(self.across, keepdims=True) for labels in self.pyramid]
        matrix = self.matrix.copy()
        matrix[list(self.across)] = 0
        return LabelsRegion([pyramid[0].compute(), *pyramid[1:]], matrix)

    def mask(self, grid: Grid) -> Array:
        if self.across:
            return self._projected.mask(grid)
        mesh, labels = np.ix_(*grid), self._fine_enough(grid)
        inside, box, indices = np.ones((1,) * len(grid), bool), [], []
        axes = zip(self.matrix, labels.shape, self.pyramid[0].shape, strict=True)
        for (*weights, shift), length, full in axes:
            # Without the zero terms, an axis that is not rotated stays a vector.
            terms = (w * axis for w, axis in zip(weights, mesh, strict=True) if w)
            index = np.floor(sum(terms, np.asarray(shift + 0.5)) * length / full).astype(np.intp)
            inside = inside & (index >= 0) & (index < length)
            index = index.clip(0, length - 1)
            box.append(slice(int(index.min()), int(index.max()) + 1))
            indices.append(index - index.min())
        return np.asarray(inside & (np.asarray(labels[tuple(box)]) != 0)[tuple(indices)])

    def _fine_enough(self, grid: Grid) -> Any:
        """Return the coarsest labels that have a pixel for each of the grid's points."""
        apart = float(np.abs(self.matrix[-1, :-1]) @ [_spacing(axis) for axis in grid])
        width = self.pyramid[0].shape[-1]
        return [a for a in self.pyramid if width / a.shape[-1] <= max(apart + 1e-6, 1)][-1]


@dataclass(frozen=True, eq=False)
class ShapesRegion:
    """The insides of flat polygons. Along an axis that its corners lack, a polygon repeats."""

    polygons: Sequence[Array]
    across: tuple[int, ...] = ()

    def mask(self, grid: Grid) -> Array:
        own = grid[-self.polygons[0].shape[1] :]
        inside = np.zeros([axis.size for axis in own], bool)
        for corners in self.polygons:
            plane = np.sort(np.ptp(corners, axis=0).argsort(kind="stable")[-2:])
            box = [slice(None)] * len(own)
            for k, (axis, ends) in enumerate(zip(own, corners.T, strict=True)):
                if k in plane:
                    box[k] = _between(axis, ends.min(), ends.max())
                elif k not in self.across:
                    box[k] = _nearest(axis, ends[0])
            rows, columns = (own[k][box[k]] for k in plane)
            others = tuple(k for k in range(len(own)) if k not in plane)
            inside[*box] |= np.expand_dims(_filled(corners[:, plane], rows, columns), others)
        return inside[(None,) * (len(grid) - len(own))]


def ellipse_in(box: Array) -> Array:
    """Return the corners of a polygon that follows the ellipse inside a box's four corners."""
    angles = np.linspace(0, 2 * np.pi, ELLIPSE_CORNERS, endpoint=False)[:, None]
    across, along = (box[1] - box[0]) / 2, (box[3] - box[0]) / 2
    return np.asarray(box.mean(axis=0) + np.cos(angles) * across + np.sin(angles) * along)


def _between(axis: Array, low: float, high: float) -> slice:
    return slice(axis.searchsorted(low), axis.searchsorted(high, "right"))


def _spacing(axis: Array) -> float:
    return float(axis[1] - axis[0]) if axis.size > 1 else 1


def _nearest(axis: Array, at: float) -> slice:
    reach = _spacing(axis) / 2
    return _between(axis, at - reach, at + reach)


def _filled(corners: Array, rows: Array, columns: Array) -> Array:
    """Fill a polygon: along a row, each edge that is crossed leads in or out."""
    flips = np.zeros((rows.size, columns.size + 1), bool)
    for (y0, x0), (y1, x1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        crossed = np.flatnonzero((y0 > rows) != (y1 > rows))
        at = x0 + (rows[crossed] - y0) * (x1 - x0) / (y1 - y0)
        flips[crossed, columns.searchsorted(at)] ^= True
    return np.asarray(np.logical_xor.accumulate(flips[:, :-1], axis=1))
