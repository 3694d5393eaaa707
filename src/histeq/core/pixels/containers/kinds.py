"""Recognizing other libraries' types without importing those libraries."""

import sys

import numpy as np


def is_a(value: object, module: str, name: str) -> bool:
    if type(value) is np.ndarray:
        return False
    kind = getattr(sys.modules.get(module), name, None)
    return kind is not None and isinstance(value, kind)


def is_lazy(array: object) -> bool:
    return is_a(array, "dask.array", "Array")


def is_labeled(value: object) -> bool:
    return is_a(value, "xarray", "DataArray")


def is_table(value: object) -> bool:
    return is_a(value, "pandas", "DataFrame") or is_a(value, "pandas", "Series")
