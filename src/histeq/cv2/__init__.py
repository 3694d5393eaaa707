"""A faster ``cv2``: write ``from histeq import cv2``.

The equalization functions are histeq's, and need no OpenCV. Every other name is OpenCV's own.
"""

from typing import Any

from .. import _forwarding, _pickles
from . import errors as _errors
from .clahe import CLAHE, createCLAHE
from .equalization import equalizeHist, matchHist
from .video import EqualizedCapture, Equalizer, createEqualizer

_OWN = {
    thing.__name__
    for thing in (
        CLAHE,
        EqualizedCapture,
        Equalizer,
        createCLAHE,
        createEqualizer,
        equalizeHist,
        matchHist,
    )
}
_pickles.name_publicly(__name__, _OWN)
_forwarding.forward_submodules(__name__, to="cv2")


def __getattr__(name: str) -> Any:
    if name == "error":
        return _errors.base()
    if name == "__all__":
        return [name for name in __dir__() if not name.startswith("_")]
    if name.startswith("__") and name != "__version__":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = found = getattr(_errors.opencv(f"cv2.{name}"), name)
    return found


def __dir__() -> list[str]:
    return sorted({*_OWN, "error", *(dir(_errors.opencv("")) if _errors.has_opencv() else ())})
