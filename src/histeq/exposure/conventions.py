"""scikit-image's habits, which several of the functions share."""

from typing import Any

import numpy as np

from ..core import DType, Pixels, as_array, checks


class MaskError(IndexError, ValueError):
    """A mask of the wrong shape: an IndexError in scikit-image, and a ValueError in histeq."""


def float_type(dtype: DType) -> DType:
    """Return the type of scikit-image's float result for this input."""
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def unmasked(image: Any) -> Any:
    """Return a masked array's data, which is all that most of scikit-image sees of it."""
    return image if type(image) is np.ndarray or not np.ma.isMaskedArray(image) else image.data


def single_axis(channel_axis: Any, ndim: int) -> int | None:
    """Return `channel_axis`, which scikit-image also takes as a tuple of one."""
    if isinstance(channel_axis, tuple | list):
        if len(channel_axis) != 1:
            raise ValueError(f"channel_axis={channel_axis} must name a single axis.")
        (channel_axis,) = channel_axis
    if channel_axis is not None and not -ndim <= checks.whole("channel_axis", channel_axis) < ndim:
        raise np.exceptions.AxisError(channel_axis, ndim, "channel_axis")
    return None if channel_axis is None else int(channel_axis)


def by_channel(name: str, image: Any, channel_axis: Any, mask: Any = None) -> Pixels:
    """Return the image with each channel a slice. A mask selects as in ``image[mask]``."""
    shape = as_array(name, image).shape
    if mask is not None:
        mask = as_array("mask", mask)
        if mask.shape != shape[: mask.ndim]:
            raise MaskError(f"mask has shape {mask.shape}. Give it the image's, {shape}.")
        mask = mask.reshape(mask.shape + (1,) * (len(shape) - mask.ndim))
    axis = single_axis(channel_axis, len(shape))
    return Pixels(image, mask, channel_axis=axis, color="each", names=(name, "mask"), hint=False)


def warn_if_color(shape: tuple[int, ...]) -> None:
    if len(shape) == 3 and shape[-1] < 4:
        # People filter this warning by its first words.
        checks.warn(
            "This might be a color image. Its channels are counted together: pass channel_axis "
            "to treat it as one."
        )
