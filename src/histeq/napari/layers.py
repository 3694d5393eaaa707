"""Between napari's layers and the model: reading pixels and regions, and placing results."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from napari.components import Dims
from napari.layers import Image, Labels, Layer, Shapes

from ..core import Array
from .model.chunks import in_memory
from .model.region import Outlined, Painted, Region, ellipse_in
from .model.results import Result
from .model.stack import Stack

RECORD = "histeq"  # the key, in a result's metadata, of how it was made
PREVIEW = "histeq_preview"  # the key that marks a preview layer

TRANSFORMS = ("scale", "translate", "rotate", "shear", "affine")
INHERITED = (
    "units",
    "axis_labels",
    "rgb",
    "colormap",
    "blending",
    "opacity",
    "interpolation2d",
    "interpolation3d",
    "rendering",
    "projection_mode",
)


def is_image(layer: Layer) -> bool:
    return isinstance(layer, Image) and PREVIEW not in layer.metadata


def is_region(layer: Layer) -> bool:
    return isinstance(layer, Labels | Shapes)


def record_of(layer: Layer) -> dict[str, Any]:
    """Return what Apply recorded in a layer, which is nothing unless Apply made it."""
    record = layer.metadata.get(RECORD)
    return record if isinstance(record, dict) else {}


def stack_of(layer: Image, dims: Dims, region: Layer | None = None, flat: bool = False) -> Stack:
    """Return a layer's pixels as the viewer stands. A `flat` slice has two axes even in 3-D."""
    lacking = dims.ndim - layer.ndim  # a layer's axes are the viewer's last
    order = [axis - lacking for axis in dims.order if axis >= lacking]
    stack = _whole(layer, region)
    if not all(stack.shape):
        raise ValueError(f"{layer.name} has no pixels. Choose another layer.")
    point = np.rint(layer.world_to_data(dims.point)).clip(0, np.subtract(stack.shape, 1))
    sliced = sorted(order[: -2 if flat else -dims.ndisplay])
    return replace(stack, here={axis: int(point[axis]) for axis in sliced})


def _whole(layer: Image, region: Layer | None) -> Stack:
    area = None if region is None else _region_of(region, layer)
    return Stack(_pyramid_of(layer), layer.multiscale, layer.rgb, {}, area)


def _pyramid_of(layer: Image | Labels) -> tuple[Any, ...]:
    return tuple(layer.data) if layer.multiscale else (layer.data,)


def _region_of(region: Labels | Shapes, image: Image) -> Region:
    if region.ndim > image.ndim:
        raise ValueError(
            f"{region.name} has {region.ndim} axes, and {image.name} only {image.ndim}. "
            "Choose a region with no more axes than the image."
        )
    if isinstance(region, Labels):
        return Painted(_pyramid_of(region), _mapping(image, region))
    matrix = _mapping(region, image)[-region.ndim :]
    polygons = [
        ellipse_in(corners) if kind == "ellipse" else corners
        for corners, kind in zip(region.data, region.shape_type, strict=True)
        if kind not in ("line", "path")
    ]
    if not polygons:
        raise ValueError(f"Draw a rectangle, an ellipse or a polygon in {region.name}.")
    return Outlined([(corners @ matrix[:, :-1].T + matrix[:, -1]).round(6) for corners in polygons])


def _mapping(source: Layer, target: Layer) -> Array:
    """Return the affine matrix from one layer's indices to another's."""
    matrix = matrix_of(lambda at: target.world_to_data(source.data_to_world(at)), source.ndim)
    return matrix.round(9)  # so that what should be 0 is


def matrix_of(transform: Callable[[Array], Any], ndim: int) -> Array:
    """Return the matrix of an affine function of points, with the shift as its last column."""
    shift = np.asarray(transform(np.zeros(ndim)))
    return np.column_stack([*(transform(unit) - shift for unit in np.eye(ndim)), shift])


def region_mask(region: Labels | Shapes, image: Image) -> Any:
    """Return which of an image layer's pixels lie in a Labels or a Shapes layer.

    Both layers' transforms are taken into account. The mask has the image's full-size shape
    without its channels, and is lazy unless the image is in memory.
    """
    part = _whole(image, region).parts()[0]
    return (
        np.broadcast_to(part.mask(), part.shape) if in_memory(part.pixels) else part.lazy().mask()
    )


def overlay(source: Image, data: Any, origin: Array, step: Any = 1, **options: Any) -> Image:
    """Return a layer that looks like `source` and lies over it.

    Its first pixel is at `origin` and its pixels are `step` apart, in the source's indices.
    """
    inherited = {name: getattr(source, name) for name in (*TRANSFORMS, *INHERITED)}
    inherited |= {"scale": source.scale * step, "affine": source.affine.affine_matrix.copy()}
    if origin.any():
        inherited["translate"] = source.affine.inverse(source.data_to_world(origin))
    return Image(data, **inherited, **options)


def layer_of(result: Result, source: Image, notes: dict[str, str]) -> Image:
    """Return the layer that holds a result. The notes join its record."""
    origin = {"source": source.name, "source_id": str(source.unique_id)}
    return overlay(
        source,
        result.pyramid if source.multiscale else result.pyramid[0],
        result.origin,
        name=f"{source.name} ({result.label})",
        multiscale=source.multiscale,
        contrast_limits=result.limits,
        metadata={RECORD: result.record | origin | notes},
    )


def is_made_from(layer: Layer, source: Image) -> bool:
    return record_of(layer).get("source_id") == str(source.unique_id)
