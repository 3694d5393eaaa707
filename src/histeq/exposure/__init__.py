"""A faster ``skimage.exposure``: write ``from histeq import exposure``.

The histogram functions are histeq's. Every other name is scikit-image's own.
"""

from typing import TYPE_CHECKING, Any

from .. import _forwarding, _pickles
from .adaptive import equalize_adapthist
from .counts import cumulative_distribution, histogram
from .equalization import (
    enhance,
    equalize_backward,
    equalize_bihist,
    equalize_exact,
    equalize_hist,
    equalize_recursive,
    equalize_sliding,
)
from .matching import match_histograms

if TYPE_CHECKING:
    from skimage.exposure import (
        adjust_gamma,
        adjust_log,
        adjust_sigmoid,
        is_low_contrast,
        rescale_intensity,
    )

__all__ = [
    "adjust_gamma",
    "adjust_log",
    "adjust_sigmoid",
    "cumulative_distribution",
    "enhance",
    "equalize_adapthist",
    "equalize_backward",
    "equalize_bihist",
    "equalize_exact",
    "equalize_hist",
    "equalize_recursive",
    "equalize_sliding",
    "histogram",
    "is_low_contrast",
    "match_histograms",
    "rescale_intensity",
]
_pickles.name_publicly(__name__, globals().keys() & __all__)
_forwarding.forward_submodules(__name__, to="skimage.exposure")


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import skimage.exposure

    return getattr(skimage.exposure, name)


def __dir__() -> list[str]:
    return sorted(__all__)
