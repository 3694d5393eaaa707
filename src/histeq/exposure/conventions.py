"""scikit-image's habits, which several of the functions share."""

from typing import Any

import numpy as np

from ..core import checks
from ..core.aliases import DType
from ..core.pixels.containers import as_array, as_mask, is_labeled
from ..core.pixels.pixels import Pixels


class MaskError(IndexError, ValueError):
    """A mask of the wrong shape: an IndexError in scikit-image, and a ValueError in histeq."""


def float_type(dtype: DType) -> DType:
    """Return the type of scikit-image's float result for this input."""
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def unmasked(pixels: Pixels) -> Pixels:
    """Return pixels whose result is a plain array. Masked entries take the curve, uncounted."""
    if not np.ma.isMaskedArray(array := pixels.array):
        return pixels
    counted = ~np.ma.getmaskarray(array)
    mask = counted if pixels.mask is None else counted & (pixels.mask != 0)
    return Pixels(array.data, None if mask.all() else mask, layout=pixels.layout)


def single_axis(channel_axis: Any, ndim: int) -> int | None:
    """Return `channel_axis`, which scikit-image also takes as a tuple of one."""
    if isinstance(channel_axis, tuple | list):
        if len(channel_axis) != 1:
            raise ValueError(
                f"channel_axis={channel_axis} names several, but only a single channel axis is "
                "currently supported. Pass one."
            )
        (channel_axis,) = channel_axis
    if channel_axis is not None and not -ndim <= checks.whole("channel_axis", channel_axis) < ndim:
        raise np.exceptions.AxisError(channel_axis, ndim, "channel_axis")
    return None if channel_axis is None else int(channel_axis)


def by_channel(name: str, image: Any, channel_axis: Any, mask: Any = None) -> Pixels:
    """Return the image with each channel a slice. A mask selects as in ``image[mask]``."""
    shape = as_array(name, image, None if channel_axis is None else "each").shape
    if mask is not None:
        mask = as_mask("mask", mask, image)
        labeled = is_labeled(image) and mask.ndim == len(shape)  # and so may have axes of 1
        if mask.shape != shape[: mask.ndim] and not labeled:
            raise MaskError(f"mask has shape {mask.shape}. Give it the image's, {shape}.")
        mask = mask.reshape(mask.shape + (1,) * (len(shape) - mask.ndim))
    axis = single_axis(channel_axis, len(shape))
    return Pixels(image, mask, channel_axis=axis, color="each", names=(name, "mask"), hint=False)


def warn_if_color(shape: tuple[int, ...], remedy: str = "pass channel_axis") -> None:
    if len(shape) == 3 and shape[-1] < 4:
        # People filter this warning by its first words.
        checks.warn(
            f"This might be a color image. Its channels are counted together: {remedy} to keep "
            "them apart."
        )
