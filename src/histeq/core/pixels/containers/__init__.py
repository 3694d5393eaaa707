"""Other libraries' arrays: what they mean on their way in, and what goes back out.

On the way in, all become NumPy or Dask arrays, which are masked if they carry a mask. A masked
array and a DataArray come back as what they were, and everything else as a plain array.
"""

from typing import Any, cast

import numpy as np

from ... import checks
from ...aliases import Array
from .attributes import is_described, result_attributes, with_fills
from .kinds import is_a, is_labeled, is_lazy, is_table
from .labels import aligned_mask, aligned_reference
from .unwrapping import check_not_counts, unwrap

__all__ = [
    "aligned_reference",
    "as_array",
    "as_mask",
    "filled",
    "is_a",
    "is_described",
    "is_labeled",
    "is_lazy",
    "like",
    "with_fills",
]


def as_array(name: str, value: Any, color: str | None = None) -> Any:
    """Return a NumPy or a Dask array of pixels, without reading or copying any that are stored.

    `color` is that option, if the caller has named a channel axis.
    """
    if type(value) is not np.ndarray:
        if value is None:
            raise TypeError(f"{name} is None, not an array. Did reading the file or camera fail?")
        if isinstance(value, str | bytes) or hasattr(value, "__fspath__"):
            raise TypeError(f"{name} must be an array, not {value!r:.80}. Read the file first.")
        check_not_counts(name, value)
        value = unwrap(name, value, color)
    if value.dtype.kind not in checks.PIXEL_KINDS:
        checks.pixel_type(name, value.dtype)
    return value


def as_mask(name: str, mask: Any, image: Any = None) -> Any:
    """Return a mask as a plain array, lined up with the image's labels if both have some.

    Where the mask itself is missing, it selects nothing.
    """
    if type(mask) is np.ndarray:
        return as_array(name, mask)
    if is_a(mask, "PIL.Image", "Image"):
        return np.asarray(mask)  # the indices of a palette are labels, whatever their color
    if is_labeled(mask) or is_table(mask):
        mask = aligned_mask(name, mask, image)
    array = as_array(name, mask)
    if np.ma.isMaskedArray(getattr(array, "_meta", array)):
        return array.map_blocks(np.ma.filled, 0) if is_lazy(array) else array.filled(0)
    return array


def like(image: Any, result: Array, *, nodata: float | None = None, units: Any = None) -> Array:
    """Return the result with the image's masked entries or labels.

    `units` is the array whose units the result is in, if any.
    """
    if isinstance(image, np.ma.MaskedArray):
        fill = image.fill_value if image.dtype == result.dtype else None
        return np.ma.MaskedArray(result, np.ma.getmask(image).copy(), fill_value=fill)
    if is_labeled(image):
        labeled = image.copy(data=result)
        labeled.attrs = result_attributes(image, result.dtype, nodata=nodata, units=units)
        labeled.encoding = {}  # the file's type and scaling described the old values
        return cast(Array, labeled)
    return result


def filled(out: Any, image: Array) -> Array:
    """Return `out`, which holds the result. If it is a masked array, it takes the image's mask."""
    if isinstance(out, np.ma.MaskedArray):
        out.mask = np.ma.getmaskarray(image)
    return cast(Array, out)
