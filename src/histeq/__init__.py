"""Histogram equalization and matching: every method, for every kind of image."""

import gc
import importlib
from typing import TYPE_CHECKING

_collects = gc.isenabled()
gc.disable()  # importing makes many objects and no garbage, so it would search in vain
try:
    from . import _pickles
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
    from .core.operations.enhance import enhance
    from .core.operations.equalize import equalize
    from .core.operations.match import match
    from .core.operations.operation import Operation
    from .core.operations.restore import restore
    from .core.operations.sliding import equalize_sliding
    from .core.operations.transfer_color import transfer_color
    from .core.threads import set_num_threads
finally:
    if _collects:
        gc.enable()

if TYPE_CHECKING:
    from . import metrics
    from .core.quality.comparison import Comparison, Score, compare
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
    "enhance",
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

# Many programs need none of these, so each is imported when it is first used.
_SUBMODULES = "cv2", "exposure", "metrics"
_DEFERRED = {
    ".core.quality.comparison": ("Comparison", "Score", "compare"),
    ".core.video.stream": ("Stream",),
}

_pickles.name_publicly(__name__, globals().keys() & {*__all__, _blank.__name__})
_pickles.answer_to_old_names()

if not TYPE_CHECKING:  # a type checker would accept any misspelled name

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return importlib.import_module(f".{name}", __name__)
        for module, names in _DEFERRED.items():
            if name in names:
                found = vars(importlib.import_module(module, __name__))
                globals().update({own: found[own] for own in names})
                _pickles.name_publicly(__name__, names)
                return found[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
