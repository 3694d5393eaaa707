"""Refusing an image by its shape, before any of its pixels are decoded."""

import math
import os

from ...core import DType, option
from ..failures import Unsupported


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
    if not hasattr(os, "sysconf"):
        return
    needed = math.prod(shape) * dtype.itemsize
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if needed > memory:
        raise Unsupported(
            f"Its pixels take {needed / 1e9:,.0f} GB, and this computer has {memory / 1e9:.0f} GB. "
            "Only Zarr stores, and TIFFs in tiles or small strips, are worked on piece by piece."
        )
