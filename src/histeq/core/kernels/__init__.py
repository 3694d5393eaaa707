"""The passes over pixels: one interface, a native side and a NumPy side."""

import os

from .numpy_side import Passes

try:
    from ._native import backends as _native_backends
except ModuleNotFoundError:  # installed without a compiler
    BACKENDS: dict[str, Passes] = {"numpy": Passes()}
else:
    BACKENDS = {**_native_backends(), "numpy": Passes()}

_chosen = os.environ.get("HISTEQ_BACKEND", "").strip().lower() or next(iter(BACKENDS))


def backend() -> str:
    """Return the name of the code that passes over the pixels.

    It is the fastest that this CPU can run, unless ``HISTEQ_BACKEND`` names another.

    Examples
    --------
    >>> histeq.backend() in ("avx512", "avx2", "neon", "scalar", "numpy")
    True
    """
    if _chosen not in BACKENDS:
        raise ValueError(
            f"HISTEQ_BACKEND={_chosen!r} is not available with this CPU and build. "
            f"Unset it, or use one of: {', '.join(BACKENDS)}."
        )
    return _chosen


def passes() -> Passes:
    """Return the passes of the chosen backend."""
    return BACKENDS[backend()]
