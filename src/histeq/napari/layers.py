"""Between napari's layers and the model: reading pixels, regions and what is in view."""

import math
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from napari.components import Dims
from napari.layers import Image, Labels, Layer, Shapes

from ..core import Array, checks
from .model.chunks import in_memory
from .model.region import Outlined, Painted, Region, ellipse_in
from .model.stack import Part, Stack, View, at

RECORD = "histeq"  # the key, in a result's metadata, of how it was made
TRANSFORMS = ("scale", "translate", "rotate", "shear", "affine")

previews: weakref.WeakSet[Layer] = weakref.WeakSet()  # no metadata marks them: copies inherit that


def is_image(layer: Layer) -> bool:
    return isinstance(layer, Image) and layer not in previews


def is_region(layer: Layer) -> bool:
    return isinstance(layer, Labels | Shapes)


def record_of(layer: Layer) -> dict[str, Any]:
    """Return what Apply recorded in a layer, which is nothing unless Apply made it."""
    record = layer.metadata.get(RECORD)
    return record if isinstance(record, dict) else {}


def is_made_from(layer: Layer, source: Image) -> bool:
    return record_of(layer).get("source_id") == str(source.unique_id)


def stack_of(
    layer: Image,
    dims: Dims,
    region: Layer | None = None,
    *,
    across: Sequence[int] = (),
    flat: bool = False,
) -> Stack:
    """Return a layer's pixels as the viewer stands. A `flat` slice has two axes even in 3-D."""
    lacking = dims.ndim - layer.ndim  # a layer's axes are the viewer's last
    order = tuple(axis - lacking for axis in dims.order if axis >= lacking)
    pyramid = _pyramid_of(layer)
    if not all(shape := pyramid[0].shape[: layer.ndim]):
        raise ValueError(f"{layer.name} has no pixels. Choose another layer.")
    point = np.rint(layer.world_to_data(dims.point)).clip(0, np.subtract(shape, 1))
    here = {axis: int(point[axis]) for axis in sorted(order[: -2 if flat else -dims.ndisplay])}
    area = None if region is None else _region_of(region, layer, across)
    return Stack(pyramid, layer.multiscale, layer.rgb, order, here, area)


def view_of(layer: Image, dims: Dims, stack: Stack) -> View:
    """Return what napari draws of a layer, or would if that were visible."""
    level = int(layer.data_level)
    shape, step = stack.pyramid[level].shape, layer.downsample_factors[level]
    point = np.array(dims.point)
    ends = (point - dims.margin_left, point + dims.margin_right)
    lows, highs = np.sort([layer.world_to_data(end) / step for end in ends], axis=0)
    middle, slices = np.rint(layer.world_to_data(point) / step), {}
    for axis in stack.here:
        last = shape[axis] - 1
        slices[axis] = at(int(middle[axis].clip(0, last)))
        if highs[axis] > lows[axis] and layer.projection_mode != "none":
            low, high = np.clip([math.floor(lows[axis]), math.ceil(highs[axis])], 0, last).tolist()
            slices[axis] = range(low - low % 2, high + 1)  # napari rounds halves to even
    corners = np.minimum(layer.corner_pixels, np.subtract(shape[: layer.ndim], 1))
    area = {axis: range(corners[0, axis], corners[1, axis] + 1) for axis in stack.shown}
    is_stale = not layer.multiscale and min(map(len, area.values())) < 2  # until the next redraw
    area = {} if is_stale or dims.ndisplay == 3 else area
    return View(level, slices, area)


def _pyramid_of(layer: Image | Labels) -> tuple[Any, ...]:
    return tuple(layer.data) if layer.multiscale else (layer.data,)


def _region_of(region: Labels | Shapes, image: Image, across: Sequence[int]) -> Region:
    if region.ndim > image.ndim:
        raise ValueError(
            f"{region.name} has {region.ndim} axes, and {image.name} only {image.ndim}. "
            "Choose a region with no more axes than the image."
        )
    lacking = image.ndim - region.ndim
    own = tuple(axis - lacking for axis in across if axis >= lacking)
    if isinstance(region, Labels):
        return Painted(_pyramid_of(region), _mapping(image, region), own)
    matrix = _mapping(region, image)[-region.ndim :]
    polygons = [
        ellipse_in(corners) if kind == "ellipse" else corners
        for corners, kind in zip(region.data, region.shape_type, strict=True)
        if kind not in ("line", "path")
    ]
    if not polygons:
        raise ValueError(f"Draw a rectangle, an ellipse or a polygon in {region.name}.")
    placed = [(corners @ matrix[:, :-1].T + matrix[:, -1]).round(6) for corners in polygons]
    return Outlined(placed, own)


def _mapping(source: Layer, target: Layer) -> Array:
    """Return the affine matrix from one layer's indices to another's."""
    matrix = _matrix_of(lambda at: target.world_to_data(source.data_to_world(at)), source.ndim)
    return matrix.round(9)  # so that what should be 0 is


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
