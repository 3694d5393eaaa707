"""Turning a picture into the reference of a step, with what its file says of it."""

from typing import Any

import numpy as np

from ..core import STEPS, Layout, Origin, Reference, Step
from .failures import Unsupported
from .formats.picture import Picture


def with_reference(step: Step, picture: Picture) -> Step:
    """Return the step with a picture as its reference, which takes over any `reference_mask`."""
    make, mask = _colors if step.mixes_colors else _reference, step.given.get("reference_mask")
    return step.but(reference=make(step, picture, mask), reference_mask=None)


def _reference(step: Step, picture: Picture, mask: Any) -> Reference:
    stated = {"nodata": step.nodata} if "nodata" in step.given else {}
    own = picture.but(mask=None).described_to(STEPS["equalize"](stated))
    layout = own.read(picture.pixels, hint=False).layout
    layout = layout._replace(has_alpha=picture.has_alpha) if layout.named_color else layout
    is_unique = picture.mask is not None or picture.nodata != picture.nodata
    order = step.channel_order if picture.is_rgb else None
    origin = Origin(layout, None if is_unique else picture.kind, order)
    if picture.mask is not None:
        mask = picture.mask if mask is None else picture.mask & mask
    return Reference(picture.pixels, mask, origin, is_fixed=True)


def _colors(step: Step, picture: Picture, mask: Any) -> Reference:
    """Join a picture's slices into one, with the colors last and missing pixels masked."""
    pixels = np.moveaxis(np.asarray(picture.pixels), color_axis(picture, step), -1)
    if picture.nodata is not None or picture.mask is not None:
        missing = (pixels[..., :3] == picture.nodata).all(axis=-1, keepdims=True)
        missing |= False if picture.mask is None else ~picture.mask[..., None]
        pixels = np.ma.MaskedArray(pixels, np.broadcast_to(missing, pixels.shape))
    origin = Origin(Layout(channel_axis=-1), None, "rgb")
    return Reference(pixels.reshape(-1, *pixels.shape[-2:]), mask, origin, is_fixed=True)


def color_axis(picture: Picture, step: Step) -> int:
    """Return the axis of a picture's three colors."""
    axis: int | None = picture.channel_axis or step.given.get("channel_axis")
    shape = picture.pixels.shape
    if axis is None or not -len(shape) <= axis < len(shape) or shape[axis] - picture.has_alpha != 3:
        raise Unsupported("It does not have three color channels. Use histeq match.")
    return axis
