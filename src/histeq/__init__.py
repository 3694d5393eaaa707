"""Histogram equalization and matching: every method, for every kind of image."""

from . import _pickles, metrics
from .core.adaptive.equalize import equalize_adaptive
from .core.adaptive.sliding import equalize_sliding
from .core.color.transfer import transfer_color
from .core.curves.counting import histogram
from .core.curves.curve import Curve
from .core.curves.histogram import Histogram
from .core.equalize import equalize
from .core.fit import fit
from .core.kernels import backend
from .core.matching.midway import midway
from .core.matching.ordering import Ordering, order
from .core.matching.restoration import restore
from .core.matching.specification import match
from .core.methods.registry import Method, Parameter, methods
from .core.quality.comparison import Comparison, Score, compare
from .core.threads import set_num_threads
from .core.video.deflicker import deflicker
from .core.video.stream import Stream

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

_pickles.name_publicly(__name__, {*__all__} - {"metrics"})
_pickles.name_publicly(metrics.__name__, metrics.__all__)
_pickles.answer_to_old_names()


def __dir__() -> list[str]:
    return __all__
