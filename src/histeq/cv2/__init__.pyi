# In a stub, `__getattr__` also makes mypy accept any submodule. OpenCV's own names cannot be
# passed on with their types, since its stub has an empty `__all__`.

from typing import Any

from . import typing as typing
from .clahe import CLAHE as CLAHE
from .clahe import createCLAHE as createCLAHE
from .equalization import equalizeHist as equalizeHist
from .equalization import matchHist as matchHist
from .video import EqualizedCapture as EqualizedCapture
from .video import Equalizer as Equalizer
from .video import createEqualizer as createEqualizer

def __getattr__(name: str) -> Any: ...
