"""Reading a reference image: where its channels and slices lie, given the image's."""

import contextlib
from typing import Any

import numpy as np

from .. import checks
from ..aliases import DType, Shape
from ..pixels.containers import aligned_reference, as_array, is_described, is_labeled
from ..pixels.layout import Layout, broadcasts
from ..pixels.pixels import Pixels
from ..pixels.stack import stack_of
from ..remedies import Remedy


def pixels_of(reference: Any, mask: Any, *, image: Pixels) -> Pixels:
    """Return a reference with its mask, and with the layout that fits the image's."""
    reference, mask = aligned_reference(reference, mask, image.container)
    array = as_array("reference", reference, image.layout.named_color)
    if _looks_like_counts(array, image):
        checks.warn(
            f"reference has shape {array.shape} and looks like counts, but is taken as pixels. "
            "Pass histeq.Histogram(counts), or a reference of the image's type."
        )
    layout = _layout_for(array.shape, image.layout, image.shape)
    source = reference if is_described(reference) else array
    return Pixels(source, mask, layout=layout, names=("reference", "reference_mask"))


def units_from(reference: Any, dtype: DType, *, out_range: Any, blend: float) -> Any:
    """Return the reference, if it is labeled with units and the result is in those. Else None."""
    in_its_range = isinstance(out_range, str) and out_range == "reference" and blend == 1
    in_its_units = in_its_range and is_labeled(reference) and reference.dtype == dtype
    return reference if in_its_units else None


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


def _layout_for(shape: Shape, layout: Layout, image: Shape) -> Layout:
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
