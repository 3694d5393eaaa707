"""Histogram equalization and matching: every method, for every kind of image."""

from . import metrics
from .core.adaptive import equalize_adaptive
from .core.comparison import Comparison, Score, compare
from .core.curve import Curve
from .core.equalize import equalize, fit
from .core.histogram import Histogram, histogram
from .core.kernels import backend
from .core.kernels.threads import set_num_threads
from .core.matching import match
from .core.methods.registry import Method, Parameter, methods
from .core.ordering import Ordering, order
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
