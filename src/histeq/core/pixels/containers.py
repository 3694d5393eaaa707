"""Other libraries' arrays on their way in and out: masked arrays, Dask, Zarr and xarray."""

import sys
from typing import Any, cast

import numpy as np

from .. import checks
from ..aliases import Array


def is_a(value: object, module: str, name: str) -> bool:
    """Recognize another library's type without importing that library."""
    if type(value) is np.ndarray:
        return False
    kind = getattr(sys.modules.get(module), name, None)
    return kind is not None and isinstance(value, kind)


def is_lazy(array: object) -> bool:
    return is_a(array, "dask.array", "Array")


def as_array(name: str, value: Any) -> Any:
    """Return a NumPy or a Dask array of pixels, without reading or copying any that are stored."""
    if type(value) is not np.ndarray:
        if value is None:
            raise TypeError(f"{name} is None, not an array. Did reading the file or camera fail?")
        if isinstance(value, str | bytes) or hasattr(value, "__fspath__"):
            raise TypeError(f"{name} must be an array, not {value!r:.80}. Read the file first.")
        if is_a(value, "xarray", "DataArray"):
            value = value.data
        if is_a(value, "zarr", "Array"):
            value = checks.extra("dask.array", "dask", "A Zarr array").from_zarr(value)
        if is_lazy(value):
            if np.isnan(value.size):
                raise ValueError(f"{name} has an unknown shape. Call its compute_chunk_sizes().")
        elif not isinstance(value, np.ma.MaskedArray):
            try:
                value = np.asarray(value)
            except ValueError as error:
                raise ValueError(f"{name} is not a rectangular array: {error}") from None
    if value.dtype.kind not in checks.PIXEL_KINDS:
        checks.pixel_type(name, value.dtype)
    return value


def as_mask(name: str, mask: Any, image: Any) -> Any:
    """Return a mask as an array. A DataArray's axes line up with the image's by their names."""
    if is_a(image, "xarray", "DataArray") and is_a(mask, "xarray", "DataArray"):
        if not set(mask.dims) <= set(image.dims):
            raise ValueError(
                f"{name} has the dimensions {mask.dims}. Use those of the image, {image.dims}."
            )
        mask = mask.variable.set_dims(image.dims).data
    return as_array(name, mask)


def like(image: Any, result: Array) -> Array:
    """Return the result with the image's masked entries or labels."""
    if type(image) is np.ndarray:
        return result
    if isinstance(image, np.ma.MaskedArray):
        fill = image.fill_value if image.dtype == result.dtype else None
        return np.ma.MaskedArray(result, np.ma.getmask(image).copy(), fill_value=fill)
    if is_a(image, "xarray", "DataArray"):
        labeled = image.copy(data=result)
        labeled.encoding = {}  # the file's type and scaling described the old values
        return cast(Array, labeled)
    return result
