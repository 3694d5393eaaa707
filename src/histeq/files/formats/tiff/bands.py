"""How a large TIFF is divided into bands of rows, and how many are worked on at once."""

import math
import os
from typing import Any

import numpy as np

LARGE = 1 << 26  # bytes: a smaller image is quicker to read whole
BAND = 1 << 23  # bytes in a band, which is one Dask chunk
LARGEST_BAND = 1 << 29  # bytes, where strips are tall or rows very long
TILE = 256  # pixels: a band's height is a multiple of this
THREADS = min(os.cpu_count() or 1, 4)
AT_ONCE = 48 << 20  # bytes in the bands that are worked on; with their results, five times that


def row_axis(axes: str) -> int:
    return len(axes) - 2 - axes.endswith("S")


def few_threads(*arrays: Any) -> Any:
    """Return a context that limits Dask's threads, so that their bands fit in `AT_ONCE`."""
    import dask.threaded

    return dask.config.set(scheduler=dask.threaded.get, num_workers=min(map(threads_for, arrays)))


def threads_for(pixels: Any) -> int:
    return int(np.clip(AT_ONCE // (math.prod(pixels.chunksize) * pixels.itemsize), 1, THREADS))


def chunks_for(
    shape: tuple[int, ...], axes: str, itemsize: int, rows: int = 1, tile: int = TILE
) -> tuple[int, ...]:
    """Return chunks of about a `BAND`, with at least so many rows. Channels stay together."""
    y = row_axis(axes)
    sizes = [n if i > y or axes[i] in "CS" else 1 for i, n in enumerate(shape)]
    room = BAND // (math.prod(sizes) * itemsize)  # in rows, and further down in planes
    sizes[y] = min(-(-max(room, rows) // tile) * tile, shape[y])
    room //= shape[y]
    for axis in reversed(range(y)):
        if axes[axis] not in "CS":
            sizes[axis] = min(max(room, 1), shape[axis])
            room //= shape[axis]
    return tuple(sizes)
