"""Copying an input that shares its memory or its mapped file with `out`."""

import os
from typing import Any

import numpy as np

from ..aliases import Array


def apart_from(out: Array, source: Array, *, pixelwise: bool) -> Array:
    """Return the source, copied if writing to `out` would change it too soon.

    `pixelwise` says that a pixel is not read again once its own result is written.
    """
    if np.may_share_memory(source, out):
        same = np.asarray(source).__array_interface__ == out.__array_interface__
        return source if same and pixelwise else source.copy()
    return source.copy() if not pixelwise and _map_one_file(source, out) else source


def _map_one_file(a: Array, b: Array) -> bool:
    """Whether both are memory maps of the same file."""
    files = _mapped_file(a), _mapped_file(b)
    try:
        return all(files) and os.path.samefile(*files)  # noqa: PTH121
    except OSError:  # a file was deleted or renamed while it is mapped
        return False


def _mapped_file(array: Any) -> Any:
    while array is not None and not getattr(array, "filename", None):
        array = getattr(array, "base", None)
    return getattr(array, "filename", None)
