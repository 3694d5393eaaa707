"""Measures of image quality: what an enhancement did to brightness, contrast and detail.

Each takes any type, and leaves out NaN, infinities, masked entries and what `mask` does not select.
A measure of two images reads `enhanced` through `out_range` into the units of `original`'s
`in_range`, so a change of type is no error. Both default to the type's range, (0, 1) for floats.
Doing nothing wins on AMBE, PSNR, SSIM and entropy, so read them beside the contrast gain.
"""

from . import _pickles
from .core.quality.metrics import (
    ambe,
    asnr,
    background_level,
    contrast_gain,
    entropy,
    flicker,
    pixel_distance,
    psnr,
    ssim,
)

__all__ = [
    "ambe",
    "asnr",
    "background_level",
    "contrast_gain",
    "entropy",
    "flicker",
    "pixel_distance",
    "psnr",
    "ssim",
]

_pickles.name_publicly(__name__, __all__)
