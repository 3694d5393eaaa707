# What type checkers see. mypy keeps a name's first import, and Pyright its last.
# ruff: noqa: F403, F811, I001

from typing import Any

from .clahe import CLAHE as CLAHE, createCLAHE as createCLAHE
from .equalization import equalizeHist as equalizeHist

from cv2 import *

from .clahe import CLAHE as CLAHE, createCLAHE as createCLAHE
from .equalization import equalizeHist as equalizeHist, matchHist as matchHist
from .video import EqualizedCapture as EqualizedCapture, Equalizer as Equalizer
from .video import createEqualizer as createEqualizer

__version__: str

def __getattr__(name: str) -> Any: ...
