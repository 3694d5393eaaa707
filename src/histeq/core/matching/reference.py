"""Reading a reference image: where its channels and slices lie, given the image's."""

import contextlib
from typing import Any

import numpy as np

from .. import checks
from ..aliases import Shape
from ..pixels.layout import Layout, broadcasts
from ..pixels.pixels import Pixels
from ..pixels.stack import stack_of
from ..wording import Remedy


def check_not_counts(array: Any, image: Pixels) -> None:
    if _looks_like_counts(array, image):
        checks.warn(
            f"reference has shape {array.shape} and looks like counts, but is taken as pixels. "
            "Pass histeq.Histogram(counts), or a reference of the image's type."
        )


def _looks_like_counts(array: Any, image: Pixels) -> bool:
    """Whether it is what `np.bincount`, `cv2.calcHist` or Pillow's `histogram` would give."""
    vector = isinstance(array, np.ndarray) and 16 <= array.size == max(array.shape, default=0)
    if not vector or array.itemsize < 4 or array.dtype == image.dtype or len(image.shape) < 2:
        return False
    overflows = image.dtype.itemsize == 1 and array.size < 256 < array.max()
    if not (overflows or array.size in (256, 3 * 256)) or not array.min() >= 0:
        return False
    counts, steps = np.ravel(array), np.diff(np.ravel(array).astype(float))
    many = counts.max() > 255 or counts.sum() == image.stack.pixels
    whole = many and (counts == np.floor(counts)).all()
    return bool((whole or np.isclose(counts.sum(), 1)) and steps.min() < 0 < steps.max())


def layout_for(shape: Shape, layout: Layout, image: Shape) -> Layout:
    """Return the reference's layout: slice by slice if its slices pair with the image's."""
    own = _with_channels(shape, layout, image)
    alike = len(shape) == len(image) and own.channel_axis == layout.channel_axis
    if (
        layout.axes
        and alike
        and broadcasts(stack_of(own, shape).shape, stack_of(layout, image).shape)
    ):
        return own
    return own._replace(axes=None)


def _with_channels(shape: Shape, layout: Layout, image: Shape) -> Layout:
    """Return the layout with the reference's own channel axis, and its own `has_alpha`.

    The axis is the image's, counted from the end or else from the start. One of the two may have
    alpha where the other has none.
    """
    if layout.channel_axis is None:
        return layout
    colors, alphas = layout.color_count(image), [layout.has_alpha]
    could_be_alpha = layout.has_alpha or (layout.has_alpha is None and colors in (1, 3))
    if could_be_alpha and len(shape) >= min(len(image), 3):
        alphas.append(not layout.has_alpha)
    for alpha in alphas:
        for axis in layout.channel_axis, layout.channel_axis + len(image) - len(shape):
            with contextlib.suppress(ValueError):
                found = layout._replace(channel_axis=axis, has_alpha=alpha)
                if -len(shape) <= axis < 0 and found.color_count(shape) == colors:
                    return found
    if len(shape) < len(image):
        return layout._replace(channel_axis=None)  # a gray reference serves every channel
    raise ValueError(
        f"The reference has shape {shape}, and the image {image}. {Remedy.REFERENCE_CHANNELS}"
    )
