"""Turning a picture into the reference of a step, with what its file says of it."""

from typing import Any

import numpy as np

from ..core import STEPS, Layout, Reference, Step
from .failures import Unsupported
from .formats.picture import Picture


def with_reference(step: Step, picture: Picture) -> Step:
    """Return the step with a picture as its reference, which takes over any `reference_mask`."""
    make, mask = _colors if step.mixes_colors else _reference, step.given.get("reference_mask")
    return step.but(reference=make(step, picture, mask), reference_mask=None)


def _reference(step: Step, picture: Picture, mask: Any) -> Reference:
    pixels, has_samples = picture.pixels, "S" in picture.axes
    if picture.mask is not None:
        mask = picture.mask if mask is None else picture.mask & mask
    if step.channel_axis is not None and not has_samples and pixels.ndim > 2:
        return Reference(pixels, mask)  # the user says where the channels are, and not the file
    names = ["nodata", "channel_order"] + ["has_alpha"] * (picture.has_alpha or not has_samples)
    stated = {name: step.given[name] for name in names if name in step.given}
    layout = (
        picture.but(mask=None)
        .described_to(STEPS[step.name](stated))
        .read(pixels, hint=False)
        .layout
    )
    if layout.has_alpha is None and layout.channel_axis is not None:
        layout = layout._replace(has_alpha=picture.has_alpha)
    return Reference(pixels, mask, layout)


def _colors(step: Step, picture: Picture, mask: Any) -> Reference:
    """Join a picture's slices into one, with the colors last and missing pixels masked."""
    pixels = np.moveaxis(np.asarray(picture.pixels), color_axis(picture, step), -1)
    if picture.nodata is not None or picture.mask is not None:
        missing = (pixels[..., :3] == picture.nodata).all(axis=-1, keepdims=True)
        missing |= False if picture.mask is None else ~picture.mask[..., None]
        pixels = np.ma.MaskedArray(pixels, np.broadcast_to(missing, pixels.shape))
    layout = Layout.parse(3, channel_axis=-1, nodata=step.nodata)
    return Reference(pixels.reshape(-1, *pixels.shape[-2:]), mask, layout)


def color_axis(picture: Picture, step: Step) -> int:
    """Return the axis of a picture's three colors."""
    axis: int | None = picture.channel_axis or step.given.get("channel_axis")
    shape = picture.pixels.shape
    if axis is None or not -len(shape) <= axis < len(shape) or shape[axis] - picture.has_alpha != 3:
        raise Unsupported("It does not have three color channels. Use histeq match.")
    return axis
