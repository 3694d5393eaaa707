"""Giving a preview or a result the display settings and the transforms of its source."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Image, Layer

from ..core import Array, Range, between, share_of

APPEARANCE = (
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


def appearance_of(layer: Image, limits: Range | None = None) -> dict[str, Any]:
    """Return a layer's display settings, rescaled to other contrast limits if any are given."""
    own = tuple(layer.contrast_limits)
    return {
        **{name: getattr(layer, name) for name in APPEARANCE},
        "contrast_limits": list(limits or own),
        "iso_threshold": float(rescaled(layer.iso_threshold, own, limits or own)),
        "plane": layer.plane.model_dump(),
        "experimental_clipping_planes": [
            plane.model_dump() for plane in layer.experimental_clipping_planes
        ],
    }


def fit_contrast_slider(layer: Image, source: Image, limits: Range | None) -> None:
    """Let the slider span the layer's own limits, and these or else the source's slider."""
    ends = *layer.contrast_limits, *(limits or source.contrast_limits_range)
    layer.contrast_limits_range = [min(ends), max(ends)]


def colorizer_of(layer: Image) -> Callable[[Array], Array]:
    """Return a function from shares of the range to the 8-bit RGB that the layer would show."""
    rgb, ramp = layer.rgb, np.linspace(0, 1, 256) ** layer.gamma
    table = np.rint(255 * (ramp if rgb else layer.colormap.map(ramp)[:, :3])).astype(np.uint8)

    def colorize(shares: Array) -> Array:
        levels = np.rint(255 * np.nan_to_num(shares[..., :3] if rgb else shares).clip(0, 1))
        return np.asarray(table[levels.astype(np.uint8)])

    return colorize


def transforms_at(source: Image, origin: Array, step: Any = 1) -> dict[str, Any]:
    """Return the transforms of pixels that start at `origin` of a layer, and are `step` apart."""
    shift = source.affine.inverse(source.data_to_world(origin)) if origin.any() else None
    return {
        "rotate": source.rotate,
        "shear": source.shear,
        "affine": source.affine.affine_matrix.copy(),
        "units": source.units,
        "axis_labels": source.axis_labels,
        "scale": source.scale * step,
        "translate": source.translate if shift is None else shift,
    }


def rescaled(values: Any, old: Range, new: Range) -> Array:
    """Map values linearly from the `old` range to the `new` one."""
    values = np.asarray(values, float)
    return values if old == new else between(*new, share_of(*old, values))


def assign(layer: Layer, **values: Any) -> None:
    """Set the attributes that differ. Each one that is set costs a redraw."""
    for name, value in values.items():
        own = getattr(layer, name)
        own = own.affine_matrix if name == "affine" else own
        if not (np.array_equal(own, value) if isinstance(value, np.ndarray) else own == value):
            setattr(layer, name, value)
