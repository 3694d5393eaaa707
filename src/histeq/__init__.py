"""Histogram equalization and matching: every method, for every kind of image."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from . import _pickles, metrics
from ._pickles import _blank
from .core.curves.counting import histogram
from .core.curves.curve import Curve
from .core.curves.histogram import Histogram
from .core.fields import Parameter
from .core.fit import fit
from .core.kernels import backend
from .core.matching.midway import midway
from .core.matching.ordering import Ordering, order
from .core.methods.registry import Method, methods
from .core.operations.adaptive import equalize_adaptive
from .core.operations.deflicker import deflicker
from .core.operations.equalize import equalize
from .core.operations.match import match
from .core.operations.operation import Operation
from .core.operations.restore import restore
from .core.operations.sliding import equalize_sliding
from .core.operations.transfer_color import transfer_color
from .core.quality.comparison import Comparison, Score, compare
from .core.threads import set_num_threads
from .core.video.stream import Stream

__version__ = "0.1.0"

__all__ = [
    "Comparison",
    "Curve",
    "Histogram",
    "Method",
    "Operation",
    "Ordering",
    "Parameter",
    "Score",
    "Stream",
    "backend",
    "compare",
    "deflicker",
    "equalize",
    "equalize_adaptive",
    "equalize_sliding",
    "fit",
    "histogram",
    "match",
    "methods",
    "metrics",
    "midway",
    "order",
    "restore",
    "set_num_threads",
    "transfer_color",
]

_pickles.name_publicly(__name__, {*__all__, _blank.__name__} - {"metrics"})
_pickles.name_publicly(metrics.__name__, metrics.__all__)
_pickles.answer_to_old_names()


if not TYPE_CHECKING:  # a type checker would take any misspelled name for a module

    def __getattr__(name: str) -> ModuleType:
        """Import a drop-in when it is first used."""
        if name not in ("cv2", "exposure"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return importlib.import_module(f".{name}", __name__)


def __dir__() -> list[str]:
    return __all__
