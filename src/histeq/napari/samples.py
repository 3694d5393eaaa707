"""Sample images, made from pictures that come with scikit-image."""

from typing import Any

import numpy as np
from skimage import color, data, filters

Sample = list[tuple[Any, dict[str, Any], str]]

FRAMES = 24
CAMERA_OFFSET = 100


def dull_photograph() -> Sample:
    """An 8-bit photograph that uses a third of its range."""
    return [(data.camera() // 3 + 80, {"name": "dull photograph"}, "image")]


def bleaching_stack() -> Sample:
    """A 16-bit time lapse with shot noise, whose signal fades to a tenth."""
    photons = 12.0 * data.cell()[200:584, 166:] * np.geomspace(1, 0.1, FRAMES)[:, None, None]
    frames = np.random.default_rng(0).poisson(photons) + CAMERA_OFFSET
    options = {"name": "bleaching stack", "axis_labels": ("time", "y", "x")}
    return [(frames.astype(np.uint16), options, "image")]


def fluorescence() -> Sample:
    """Two 16-bit channels with shot noise and uneven light, from the stains of a tissue section."""
    stains = color.rgb2hed(data.immunohistochemistry())
    rows, columns = np.ogrid[-1:1:512j, -1:1:512j]
    light = np.exp(-((rows + 0.4) ** 2 + (columns + 0.4) ** 2) / 1.5)
    random = np.random.default_rng(0)
    layers: Sample = []
    for stain, name, colormap in [(0, "nuclei", "magenta"), (2, "cytoplasm", "green")]:
        smooth = filters.gaussian(stains[..., stain], 1.2)
        photons = 2500 * light * (smooth / smooth.max()) ** 2.5
        options = {"name": name, "colormap": colormap, "blending": "additive"}
        pixels = random.poisson(photons) + CAMERA_OFFSET
        layers.append((pixels.astype(np.uint16), options, "image"))
    return layers


def dark_color_image() -> Sample:
    """An underexposed 8-bit color photograph."""
    dark = np.rint(90 * (data.coffee() / 255) ** 1.4).astype(np.uint8)
    return [(dark, {"name": "dark color image", "rgb": True}, "image")]
