"""Lining up a mask or a reference with an image, by the labels of xarray's and pandas' axes."""

from typing import Any

import numpy as np

from ...aliases import Array
from .kinds import is_labeled, is_table

TOLERANCE = 0.01  # of a step: coordinates that went through float32 are still the same


def aligned_mask(name: str, mask: Any, image: Any) -> Any:
    """Return a DataArray or pandas mask in the image's order. Its missing entries become false."""
    mask = mask.fillna(False) if is_labeled(mask) else mask.astype(float).fillna(0) != 0
    if is_table(mask) and is_table(image):
        # As in NumPy, a Series runs along the columns.
        axes = zip(mask.axes, image.axes[-mask.ndim :], strict=False)
        if mask.ndim == image.ndim or set(mask.index) == set(image.axes[-1]):
            for axis, (own, wanted) in enumerate(axes):
                mask = mask.take(np.arange(len(own))[_required_order(name, own, wanted)], axis=axis)
    elif is_labeled(mask) and is_labeled(image):
        if not set(mask.dims) <= set(image.dims):
            raise ValueError(
                f"{name} has the dimensions {mask.dims}. Use those of the image, {image.dims}."
            )
        orders = {
            dim: _required_order(name, own, wanted)
            for dim, own, wanted in _shared_indexes(mask, image)
        }
        return mask.variable.isel(orders).set_dims(image.dims).data
    return mask


def aligned_reference(reference: Any, mask: Any, image: Any) -> tuple[Any, Any]:
    """Return a reference and its mask with the image's order of axes, bands and slices."""
    if not (is_labeled(reference) and is_labeled(image)):
        return reference, mask
    if mask is not None and not is_labeled(mask):
        if np.shape(mask) != reference.shape:
            return reference, mask  # it relies on the reference's positions
        mask = reference.copy(data=mask)
    for dim, own, wanted in list(_shared_indexes(reference, image)):
        if len(own) == len(wanted) and (order := _order(own, wanted)) is not None:
            reference = reference.isel({dim: order})
    # Axes with other names take the places that are left, in their own order.
    others = [dim for dim in reference.dims if dim not in image.dims]
    if others and reference.ndim != image.ndim:
        return reference, mask
    dims = [dim if dim in reference.dims or not others else others.pop(0) for dim in image.dims]
    return reference.transpose(*dims, missing_dims="ignore"), mask


def _shared_indexes(array: Any, image: Any) -> list[tuple[Any, Any, Any]]:
    """Return each dimension that both have labels for, with the array's and the image's."""
    both = (dim for dim in array.dims if dim in array.indexes and dim in image.indexes)
    return [(dim, array.indexes[dim], image.indexes[dim]) for dim in both]


def _required_order(name: str, own: Any, wanted: Any) -> Array | slice:
    """Return the `_order` of a mask's labels, and refuse a mask that lacks some."""
    if len(own) == 1:  # it broadcasts
        return slice(None)
    if (order := _order(own, wanted)) is None:
        raise ValueError(
            f"{name} lacks some of the image's labels along {wanted.name or 'an axis'}. "
            f"Reindex it like the image, or pass {name}.values to go by position."
        )
    return order


def _order(own: Any, wanted: Any) -> Array | slice | None:
    """Return each wanted label's index in `own`, or None if one is missing or `own` repeats any."""
    if own.equals(wanted):
        return slice(None)
    if not own.is_unique or own.empty:
        return None
    if own.dtype.kind == "f" and wanted.dtype.kind in "uif" and len(own) > 1:
        rising, places = own.astype(float).sort_values(return_indexer=True)
        near = TOLERANCE * np.diff(rising).min()
        found = rising.get_indexer(wanted.astype(float), method="nearest", tolerance=near)
    else:
        found, places = own.get_indexer(wanted), np.arange(len(own))
    return None if (found < 0).any() else np.asarray(places[found])
