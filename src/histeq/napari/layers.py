"""Reading napari's layers for the model: their pixels, their regions and what is in view."""

import math
import weakref
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from napari.components import Dims
from napari.layers import Image, Labels, Layer, Shapes

from ..core import Array, checks
from .model.chunks import in_memory
from .model.region import LabelsRegion, Region, ShapesRegion, ellipse_in
from .model.snapshot import Part, Snapshot, View, at

RECORD = "histeq"  # the key, in a result's metadata, of how it was made
TRANSFORMS = ("scale", "translate", "rotate", "shear", "affine")

# All preview layers. A mark in their metadata would also be inherited by the user's copies.
previews: weakref.WeakSet[Layer] = weakref.WeakSet()


def is_image(layer: Layer) -> bool:
    return isinstance(layer, Image) and layer not in previews


def is_region(layer: Layer) -> bool:
    return isinstance(layer, Labels | Shapes)


def record_of(layer: Layer) -> dict[str, Any]:
    """Return what Apply recorded in a layer, which is nothing unless Apply made it."""
    record = layer.metadata.get(RECORD)
    return record if isinstance(record, dict) else {}


def source_and_results(layers: Iterable[Layer], source: Image) -> list[Layer]:
    """Return a source, and the layers that Apply has made from it."""
    key = str(source.unique_id)
    return [own for own in layers if own is source or record_of(own).get("source_id") == key]


def snapshot_of(
    layer: Image,
    dims: Dims,
    region: Layer | None = None,
    *,
    across: Sequence[int] = (),
    flat: bool = False,
) -> Snapshot:
    """Return a snapshot of a layer and the sliders. A `flat` slice has two axes even in 3-D."""
    order = _axes_of(layer, dims.order, dims.ndim)
    pyramid = _pyramid_of(layer)
    if not all(shape := pyramid[0].shape[: layer.ndim]):
        raise ValueError(f"{layer.name} has no pixels. Choose another layer.")
    point = np.rint(layer.world_to_data(dims.point)).clip(0, np.subtract(shape, 1))
    position = {axis: int(point[axis]) for axis in sorted(order[: -2 if flat else -dims.ndisplay])}
    area = None if region is None else _region_of(region, layer, across)
    return Snapshot(pyramid, layer.multiscale, layer.rgb, order, position, area)


def view_of(layer: Image, dims: Dims, stack: Snapshot) -> View:
    """Return what napari draws of a layer, or would if that were visible."""
    level = int(layer.data_level)
    shape, step = stack.pyramid[level].shape, layer.downsample_factors[level]
    point = np.array(dims.point)
    ends = (point - dims.margin_left, point + dims.margin_right)
    lows, highs = np.sort([layer.world_to_data(end) / step for end in ends], axis=0)
    middle, slices = np.rint(layer.world_to_data(point) / step), {}
    for axis in stack.position:
        last = shape[axis] - 1
        slices[axis] = at(int(middle[axis].clip(0, last)))
        if highs[axis] > lows[axis] and layer.projection_mode != "none":
            low, high = np.clip([math.floor(lows[axis]), math.ceil(highs[axis])], 0, last).tolist()
            slices[axis] = range(low - low % 2, high + 1)  # napari rounds halves to even
    corners = np.minimum(layer.corner_pixels, np.subtract(shape[: layer.ndim], 1))
    area = {axis: range(corners[0, axis], corners[1, axis] + 1) for axis in stack.displayed}
    is_stale = not layer.multiscale and min(map(len, area.values())) < 2  # until the next redraw
    area = {} if is_stale or dims.ndisplay == 3 else area
    return View(level, slices, area)


def _axes_of(layer: Layer, axes: Iterable[int], ndim: int) -> tuple[int, ...]:
    """Renumber some of `ndim` axes for a layer, which has only the last ones."""
    lacking = ndim - layer.ndim
    return tuple(axis - lacking for axis in axes if axis >= lacking)


def _pyramid_of(layer: Image | Labels) -> tuple[Any, ...]:
    return tuple(layer.data) if layer.multiscale else (layer.data,)


def _region_of(region: Labels | Shapes, image: Image, across: Sequence[int]) -> Region:
    if region.ndim > image.ndim:
        raise ValueError(
            f"{region.name} has {region.ndim} axes, and {image.name} only {image.ndim}. "
            "Choose a region with no more axes than the image."
        )
    own = _axes_of(region, across, image.ndim)
    if isinstance(region, Labels):
        return LabelsRegion(_pyramid_of(region), _mapping(image, region), own)
    matrix = _mapping(region, image)[-region.ndim :]
    polygons = [
        ellipse_in(corners) if kind == "ellipse" else corners
        for corners, kind in zip(region.data, region.shape_type, strict=True)
        if kind not in ("line", "path")
    ]
    if not polygons:
        raise ValueError(f"Draw a rectangle, an ellipse or a polygon in {region.name}.")
    placed = [(corners @ matrix[:, :-1].T + matrix[:, -1]).round(6) for corners in polygons]
    return ShapesRegion(placed, own)


def _mapping(source: Layer, target: Layer) -> Array:
    """Return the affine matrix from one layer's indices to another's."""
    matrix = _matrix_of(lambda at: target.world_to_data(source.data_to_world(at)), source.ndim)
    return matrix.round(9)  # so that an axis that is not rotated has exact zeros


def _matrix_of(transform: Callable[[Array], Any], ndim: int) -> Array:
    """Return the matrix of an affine function of points, with the shift as its last column."""
    shift = np.asarray(transform(np.zeros(ndim)))
    return np.column_stack([*(transform(unit) - shift for unit in np.eye(ndim)), shift])


def region_mask(region: Labels | Shapes, image: Image, *, across: Sequence[int] = ()) -> Any:
    """Return which of an image layer's pixels lie in a Labels or a Shapes layer.

    Both layers' transforms are taken into account. The mask has the image's full-size shape
    without its channels, and is lazy unless the image is in memory. Along the image's axes that
    `across` names, what is drawn in any slice holds in all.
    """
    ndim = image.ndim
    axes = [checks.whole("across", axis, -ndim, ndim - 1) % ndim for axis in across]
    part = Part(
        _pyramid_of(image)[0], np.zeros(ndim), np.ones(ndim), _region_of(region, image, axes)
    )
    return (
        np.broadcast_to(part.mask(), part.shape) if in_memory(part.pixels) else part.lazy().mask()
    )
