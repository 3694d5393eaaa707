"""The maps that take one palette to another."""

import numpy as np

from ..aliases import Array
from ..kernels.arguments import ColorMap
from .cube import Cube
from .palette import Palette

ROUNDS = 16  # sets of axes along which the iterative method matches
BINS = 512  # of the histogram along each axis


def linear(image: Palette, reference: Palette) -> ColorMap:
    """Match mean and covariance, and move the colors least (Pitie and Kokaram 2007)."""
    deviations, axes = image.axes()
    # An axis along which the image has no spread, as in a gray one, cannot be stretched.
    inverses = np.divide(1, deviations, out=np.zeros(3), where=deviations > 0)
    root, inverse_root = axes * deviations @ axes.T, axes * inverses @ axes.T
    variances, turned = np.linalg.eigh(root @ reference.covariance @ root)
    matrix = inverse_root @ (turned * np.sqrt(variances.clip(0)) @ turned.T) @ inverse_root
    return ColorMap(np.column_stack([matrix, reference.mean - matrix @ image.mean]))


def iterative(image: Palette, reference: Palette) -> ColorMap:
    """Match the histograms along one set of axes after another (Pitie, Kokaram and Dahyot 2007).

    The sample starts from the linear map. The nodes of a cube around it move along with it.
    """
    matrix = linear(image, reference).matrix
    if not image.sample.size or not reference.sample.size:
        return ColorMap(matrix)
    cube = Cube.around(image)
    first = cube.nodes.shape[1]  # the sample's first column, after those of the nodes
    # Colors are measured from the reference's mean, so that float32 resolves a narrow palette too.
    start = matrix[:, :3] @ (np.hstack([cube.nodes, image.sample]) - image.mean[:, None])
    moved = start.astype(np.float32)
    target = (reference.sample - reference.mean[:, None]).astype(np.float32)
    for rotation in _rotations().astype(np.float32):
        pairs = zip(rotation @ moved, rotation @ target, strict=True)
        moved += rotation.T @ [_shifts(own, own[first:], wanted) for own, wanted in pairs]
    deviations, axes = reference.axes()
    axes = axes[:, deviations > 0]  # so that a gray reference gives gray
    shifts = (axes @ axes.T @ (moved - start)).astype(np.float32)
    baked = cube.baked(shifts[:, :first], image.sample, shifts[:, first:])
    return ColorMap(matrix, cube.to_nodes, baked)


METHODS = {"iterative": iterative, "linear": linear}


def _rotations() -> Array:
    """Return a fixed sequence of rotations that spread evenly, by steps of irrational size."""
    u, v, w = np.outer(np.sqrt([2, 3, 5]), np.arange(1, ROUNDS + 1)) % 1
    height, turn, spin = 2 * u - 1, 2 * np.pi * v, 2 * np.pi * w
    radius = np.sqrt(1 - height**2)
    first = np.array([radius * np.cos(turn), radius * np.sin(turn), height])
    level = np.array([-np.sin(turn), np.cos(turn), 0 * turn])
    second = np.cos(spin) * level + np.sin(spin) * np.cross(first, level, axis=0)
    return np.array([first, second, np.cross(first, second, axis=0)]).transpose(2, 0, 1)


def _shifts(values: Array, sample: Array, target: Array) -> Array:
    """Return how far values move under the curve that gives a sample the target's histogram."""
    (edges, shares), (wanted, wanted_shares) = _cumulative(sample), _cumulative(target)
    occupied = np.flatnonzero(np.diff(shares))
    centers, middles = ((row[occupied] + row[occupied + 1]) / 2 for row in (edges, shares))
    shifts = np.interp(middles, wanted_shares, wanted) - centers
    table = np.interp(edges, centers, shifts).astype(np.float32)
    at = _positions(values, edges)
    below = at.astype(np.intp)
    return np.asarray(table.take(below) + np.diff(table).take(below) * (at - np.floor(at)))


def _cumulative(values: Array) -> tuple[Array, Array]:
    """Return the edges of even bins over the values, and the share of them below each."""
    edges = np.linspace(float(values.min()), float(values.max()), BINS + 1)
    counts = np.bincount(_positions(values, edges).astype(np.intp), minlength=BINS)
    return edges, np.append(0, counts.cumsum()) / values.size


def _positions(values: Array, edges: Array) -> Array:
    """Return where values lie among the bins: a bin's index, plus a fraction."""
    low, width = float(edges[0]), max(float(edges[-1] - edges[0]), 1e-20)
    return np.asarray(((values - low) * (BINS / width)).clip(0, BINS - 0.001))
