"""The attributes of an array that describe its values, as CF, GDAL and FITS name them."""

from typing import Any

import numpy as np

from ...aliases import DType
from ..ranges import as_stored
from .kinds import is_labeled

# All in lower case.
FILLS = {"_fillvalue", "missing_value", "nodata", "nodatavals"}
UNITS = {
    *("units", "unit", "units_metadata", "standard_name", "scale_factor", "add_offset"),
    *("scales", "offsets", "bunit", "bscale", "bzero"),
}
STATISTICS = (  # how their names begin
    *("valid_range", "valid_min", "valid_max", "actual_range", "actual_min", "actual_max"),
    *("data_min", "data_max", "datamin", "datamax", "statistics_", "contrast_limits"),
    *("flag_values", "flag_masks", "flag_meanings", "least_significant_digit"),
)


def is_unit(key: object) -> bool:
    """Whether an attribute says what the values stand for."""
    return str(key).lower() in UNITS


def is_statistic(key: object) -> bool:
    """Whether an attribute sums up the values, and so is wrong once they change."""
    return str(key).lower().startswith(STATISTICS)


def is_fill(key: object) -> bool:
    """Whether an attribute names the value that marks missing data."""
    return str(key).lower() in FILLS


def is_described(value: Any) -> bool:
    """Whether it is an array with attributes, as those of xarray, Zarr and h5py are."""
    return hasattr(value, "attrs") and isinstance(getattr(value, "dtype", None), np.dtype)


def check_decoded(name: str, image: Any) -> None:
    """Refuse stored values whose order is not that of the values they stand for."""
    unsigned = str(image.attrs.get("_Unsigned")).lower()
    wrapped = (unsigned, image.dtype.kind) in (("true", "i"), ("false", "u"))
    if wrapped or any(factor < 0 for factor in _numbers(image.attrs.get("scale_factor"))):
        raise ValueError(
            f"{name} has {'the attribute _Unsigned' if wrapped else 'a negative scale_factor'}, so "
            "its stored values are out of order. Decode it first, with xarray.decode_cf."
        )


def with_fills(image: Any, array: Any, nodata: float | None) -> tuple[Any, float | None]:
    """Return the pixels, and the one value that stands for missing data in them.

    That is `nodata`, or else the image's own fill value. Any others are replaced by it.
    """
    declared = (image.attrs[key] for key in image.attrs if is_fill(key))
    stored = (as_stored(n, array.dtype) for value in declared for n in _numbers(value) if n == n)
    fills = [fill for fill in stored if fill is not None]
    if fills and as_stored(nodata, array.dtype) is None:
        nodata = fills[0]
    for other in set(fills) - {as_stored(nodata, array.dtype)}:
        array = np.where(array == other, array.dtype.type(nodata), array)
    return array, nodata


def result_attributes(
    image: Any, dtype: DType, *, nodata: float | None, units: Any
) -> dict[Any, Any]:
    """Return the attributes that are true of a result. `units` is the array whose units it has."""
    attributes = {}
    fill = as_stored(nodata, image.dtype)
    for key, value in image.attrs.items():
        if not is_fill(key):
            if not is_unit(key) and not is_statistic(key):
                attributes[key] = value
        elif fill is not None and as_stored(fill, dtype) == fill:
            filled = np.full(np.shape(value), fill, dtype)[()]
            attributes[key] = tuple(filled.tolist()) if isinstance(value, tuple) else filled
        elif dtype.kind == "f" and np.isnan(_numbers(value)).all():
            attributes[key] = value
    if is_labeled(units):
        attributes |= {key: value for key, value in units.attrs.items() if is_unit(key)}
    return attributes


def _numbers(value: Any) -> list[Any]:
    """Return the numbers in an attribute, which may be a list, a numeral or anything else."""
    try:
        array = np.ravel(value)
        return list((array if array.dtype.kind in "uif" else array.astype(float)).tolist())
    except (TypeError, ValueError):
        return []
