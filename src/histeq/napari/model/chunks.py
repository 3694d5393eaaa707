"""Wrapping any array in Dask, so that work on it can report progress and be cancelled."""

from typing import Any

import dask.array as da
import numpy as np

from ...core import Array, DType, is_lazy

CHUNK = 1 << 22  # values: a few tens of milliseconds of work


def in_memory(array: Any) -> bool:
    """Whether it is a NumPy array that is not mapped from a file."""
    return isinstance(array, np.ndarray) and not isinstance(array, np.memmap)


def dtype_of(array: Any) -> DType:
    """Return an array's NumPy type. TensorStore has that in ``dtype.numpy_dtype``."""
    dtype: DType = np.dtype(getattr(array.dtype, "numpy_dtype", array.dtype))
    return dtype


def as_dask(array: Any) -> Any:
    """Return a Dask array of the same pixels, without reading or copying any."""
    if is_lazy(array):
        return array
    chunks = getattr(array, "chunks", None) or _rows(array.shape)
    reader = _Reader(array)
    meta = np.empty((0,) * reader.ndim, reader.dtype)
    return da.from_array(reader, chunks, name=False, fancy=False, meta=meta)


def _rows(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return a chunk shape that keeps the last axes whole, as they lie in memory."""
    sizes, room = [], CHUNK
    for length in reversed(shape):
        sizes.append(max(min(length, room), 1))
        room //= sizes[-1]
    return tuple(reversed(sizes))


class _Reader:
    """Hides all of an array but its indexing, since Dask copies an array that it recognizes."""

    def __init__(self, array: Any) -> None:
        self._array = array
        self.shape, self.ndim = tuple(array.shape), len(array.shape)
        self.dtype = dtype_of(array)

    def __getitem__(self, where: Any) -> Array:
        return np.asarray(self._array[where])
