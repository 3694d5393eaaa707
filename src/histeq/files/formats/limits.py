"""Refusing an image by its shape, before any of its pixels are decoded."""

import contextlib
import functools
import math
import os
from pathlib import Path

from ...core import DType, option
from ..failures import Unsupported

WORKING_COPIES = 16  # of an image, which bound the memory that the work on it takes, with room left
TASK = 2000  # bytes that Dask needs to plan the work on one chunk

_workers = 1


class NeedsAll(BaseException):
    """A file that should have the computer to itself. It passes through all error handling."""


def share_with(workers: int) -> None:
    """Say that this process is one of several workers."""
    global _workers
    _workers = workers


def take_all() -> None:
    """Leave a file that uses all cores, or much memory, to the main process."""
    if _workers > 1:
        raise NeedsAll


def check_two_axes(shape: tuple[int, ...]) -> None:
    if len(shape) < 2:
        raise Unsupported(f"It has the shape {shape}, and an image has at least two axes.")


def check_pixel_count(count: int, limit: int) -> None:
    """Refuse an image by the size that its header claims."""
    if count > limit:
        raise Unsupported(
            f"It claims {count:,} pixels, over the limit of {limit:,}. "
            f"If that is right, raise {option('max_pixels')}."
        )


def check_memory(shape: tuple[int, ...], dtype: DType) -> None:
    """Refuse an array that cannot fit, since the system may kill a process rather than say no."""
    needed, memory = math.prod(shape) * dtype.itemsize, _memory()
    if needed * WORKING_COPIES * _workers > (memory or 8e9):
        take_all()
    if memory and needed > memory:
        raise Unsupported(
            f"Its pixels take {needed / 1e9:,.0f} GB, and this computer has {memory / 1e9:.0f} GB. "
            "Only Zarr stores, and TIFFs in tiles or small strips, are worked on piece by piece."
        )


def check_chunks(shape: tuple[int, ...], chunks: tuple[int, ...], dtype: DType) -> None:
    """Refuse a store whose chunks are too large or too many to work on."""
    check_memory(tuple(map(min, shape, chunks)), dtype)
    count = math.prod(
        -(-length // max(side, 1)) for length, side in zip(shape, chunks, strict=True)
    )
    if count * TASK > (_memory() or 64e9):
        raise Unsupported(
            f"It claims the shape {shape}, in {count:,} chunks, which is more than this computer "
            "can work on. Check its metadata, or cut out a part."
        )


@functools.cache
def _memory() -> int | None:
    """Return the bytes of memory in the computer or its container, where the system tells."""
    if not hasattr(os, "sysconf"):
        return None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(OSError, ValueError):  # no limit: "max"
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    return memory
