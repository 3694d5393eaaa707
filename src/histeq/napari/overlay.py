"""Layers that lie over a source and look like it, as previews and results do."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Image, Layer

from ..core import Array, Range, between, share_of

LOOK = (
    "colormap",
    "gamma",
    "blending",
    "opacity",
    "interpolation2d",
    "interpolation3d",
    "custom_interpolation_kernel_2d",
    "rendering",
    "depiction",
    "attenuation",
    "projection_mode",
)


def look_of(layer: Image, limits: Range | None = None) -> dict[str, Any]:
    """Return the layer's look. Given contrast limits, it is that for pixels in other units."""
    own = tuple(layer.contrast_limits)
    return {
        **{name: getattr(layer, name) for name in LOOK},
        "contrast_limits": list(limits or own),
        "iso_threshold": float(moved(layer.iso_threshold, own, limits or own)),
        "plane": layer.plane.model_dump(),
        "experimental_clipping_planes": [
            plane.model_dump() for plane in layer.experimental_clipping_planes
        ],
    }


def colors_of(layer: Image) -> Callable[[Array], Array]:
    """Return a function from shares of the range to the 8-bit RGB that the layer would show."""
    rgb, ramp = layer.rgb, np.linspace(0, 1, 256) ** layer.gamma
    table = np.rint(255 * (ramp if rgb else layer.colormap.map(ramp)[:, :3])).astype(np.uint8)

    def paint(shares: Array) -> Array:
        levels = np.rint(255 * np.nan_to_num(shares[..., :3] if rgb else shares).clip(0, 1))
        return np.asarray(table[levels.astype(np.uint8)])

    return paint


def place_on(source: Image, origin: Array, step: Any = 1) -> dict[str, Any]:
    """Return the transforms of pixels that start at `origin` of a layer, and are `step` apart."""
    moves = origin.any()
    return {
        "rotate": source.rotate,
        "shear": source.shear,
        "affine": source.affine.affine_matrix.copy(),
        "units": source.units,
        "axis_labels": source.axis_labels,
        "scale": source.scale * step,
        "translate": source.affine.inverse(source.data_to_world(origin))
        if moves
        else source.translate,
    }


def moved(values: Any, old: Range, new: Range) -> Array:
    """Return what is to the `new` range as the values are to the `old` one."""
    values = np.asarray(values, float)
    return values if old == new else between(*new, share_of(*old, values))


def assign(layer: Layer, **values: Any) -> None:
    """Set the attributes that differ. Each one that is set costs a redraw."""
    for name, value in values.items():
        own = getattr(layer, name)
        own = own.affine_matrix if name == "affine" else own
        if not (np.array_equal(own, value) if isinstance(value, np.ndarray) else own == value):
            setattr(layer, name, value)
