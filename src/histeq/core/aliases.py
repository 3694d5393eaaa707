"""The type names that the core and the adapters share."""

from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
DType = np.dtype[Any]
Shape = tuple[int, ...]
Region = tuple[slice, ...]
Range = tuple[float, float]  # of Python ints for integer types, so that 64 bits stay exact
RangeSpec = str | Range


class Computable(Protocol):
    """A Dask array or a DataArray."""

    def compute(self) -> Any: ...


# The kind of a result: that of a Dask array or a DataArray, and else a NumPy array.
if TYPE_CHECKING:
    import typing_extensions

    Kind = typing_extensions.TypeVar("Kind", bound=Computable | Array, default=Array)
else:
    Kind = TypeVar("Kind")
