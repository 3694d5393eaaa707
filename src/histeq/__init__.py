"""Histogram equalization and matching: every method, for every kind of image."""

import importlib
from typing import TYPE_CHECKING, Any

from .core.curve import Curve
from .core.equalize import equalize, fit
from .core.histogram import Histogram, histogram
from .core.kernels import backend
from .core.kernels.threads import set_num_threads
from .core.matching import match
from .core.methods.registry import Method, Parameter, methods
from .core.ordering import Ordering, order

if TYPE_CHECKING:
    from . import metrics
    from .core.adaptive import equalize_adaptive
    from .core.comparison import Comparison, Score, compare
    from .core.restoration import restore
    from .core.stream import Stream

__version__ = "0.1.0"

__all__ = [
    "Comparison",
    "Curve",
    "Histogram",
    "Method",
    "Ordering",
    "Parameter",
    "Score",
    "Stream",
    "backend",
    "compare",
    "equalize",
    "equalize_adaptive",
    "fit",
    "histogram",
    "match",
    "methods",
    "metrics",
    "order",
    "restore",
    "set_num_threads",
]

# These load on first use, which keeps the import quick.
_HOMES = {
    "equalize_adaptive": "adaptive",
    **dict.fromkeys(("Comparison", "Score", "compare"), "comparison"),
    "restore": "restoration",
    "Stream": "stream",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "metrics":
            return importlib.import_module(".metrics", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f".core.{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
