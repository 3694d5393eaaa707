"""A 3-D lookup table of color shifts: where its nodes lie, and fitting their values to a sample."""

from typing import NamedTuple

import numpy as np

from ..aliases import Array
from ..kernels.twin.color_transfer import multiply
from .palette import Palette

SIDE = 33  # nodes along each axis, around a palette


class Cube(NamedTuple):
    """A regular grid of nodes in color space, between which a kernel interpolates."""

    to_nodes: Array  # the matrix from a color to its position among the nodes
    nodes: Array  # their colors, of shape (3, side**3)
    side: int

    @classmethod
    def around(cls, palette: Palette) -> "Cube":
        """Return a cube along a palette's principal axes, so that few nodes lie outside it."""
        axes = palette.axes()[1]
        along = axes.T @ palette.sample
        low, widths = along.min(axis=1), np.ptp(along, axis=1)
        steps = np.maximum(widths, 1e-6 * widths.max() or 1)[:, None] / (SIDE - 1)
        nodes = axes @ (low[:, None] + steps * np.indices((SIDE,) * 3).reshape(3, -1))
        return cls(np.ascontiguousarray(np.column_stack([axes.T, -low]) / steps), nodes, SIDE)

    @classmethod
    def whole(cls, side: int) -> "Cube":
        """Return a cube over all colors from black to white."""
        nodes = np.indices((side,) * 3).reshape(3, -1) / (side - 1)
        return cls(np.eye(3, 4) * (side - 1), nodes, side)

    def baked(self, at_nodes: Array, sample: Array, at_sample: Array) -> Array:
        """Return the table of shifts, from the true ones at the nodes and at a sample of colors.

        Interpolation errs most where pixels crowd, since the map is steep there. So each node is
        corrected by the mean error of the samples around it.
        """
        side, (nodes, weights) = self.side, self._corners(sample)
        support = np.bincount(nodes.ravel(), weights.ravel(), side**3) + 0.5
        shifts = np.zeros((side**3, 4), np.float32)
        for k, (own, wanted) in enumerate(zip(at_nodes, at_sample, strict=True)):
            missed = weights * (wanted - (own.take(nodes) * weights).sum(axis=0))
            shifts[:, k] = own + np.bincount(nodes.ravel(), missed.ravel(), side**3) / support
        return shifts.reshape(side, side, side, 4)

    def _corners(self, colors: Array) -> tuple[Array, Array]:
        """Return the eight nodes around each color, and their weights."""
        side = self.side
        nodes, weights = np.zeros((1, 1), np.intp), np.ones((1, 1), np.float32)
        for at in multiply(self.to_nodes, colors).astype(np.float32).clip(0, side - 1.001):
            part, below = np.modf(at)
            nodes = nodes * side + below.astype(np.intp)
            nodes = np.vstack([nodes, nodes + 1])
            weights = np.vstack([weights * (1 - part), weights * part])
        return nodes, weights
