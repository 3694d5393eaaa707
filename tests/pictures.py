"""Inputs that several tests and the benchmark share."""

import numpy as np
from skimage import color, data

PHOTOGRAPHS = [
    "camera",
    "moon",
    "coins",
    "text",
    "page",
    "brick",
    "cell",
    "astronaut",
    "coffee",
    "chelsea",
    "rocket",
]
TYPES = ["?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8", "g"]


def photograph(name):
    """One of scikit-image's photographs, as 8-bit gray."""
    image = getattr(data, name)()
    return np.rint(color.rgb2gray(image) * 255).astype(np.uint8) if image.ndim == 3 else image


def textured(rng, shape, dtype="u1", low=0.0, high=1.0):
    """A slope with noise on it, over a part of the type's range (0 to 1 for floats)."""
    slope = sum(
        rng.uniform(-1, 1) * np.linspace(0, 1, n).reshape(-1, *[1] * axis)
        for axis, n in enumerate(shape[::-1])
    )
    values = slope + rng.normal(0, rng.choice([0.02, 0.3]), shape)
    gamma = rng.uniform(0.5, 3)
    shares = low + (high - low) * ((values - values.min()) / (np.ptp(values) or 1)) ** gamma
    dtype = np.dtype(dtype)
    if dtype.kind in "fb":
        return shares > 0.3 if dtype.kind == "b" else shares.astype(dtype)
    return (shares * (np.iinfo(dtype).max * (1 - 1e-12))).astype(dtype)


def hue(rgb):
    """HSV's hue, in turns, and where it is well defined."""
    rgb = np.asarray(rgb, float)
    return color.rgb2hsv(rgb / rgb.max())[..., 0], np.ptp(rgb, axis=-1) > rgb.max() / 8


def hue_changes(before, after):
    """How far the hue turned, at the pixels where it is well defined in both."""
    (old, was_clear), (new, is_clear) = hue(before), hue(after)
    return np.abs((new - old + 0.5) % 1 - 0.5)[was_clear & is_clear]


def stars(rng, density=0.01):
    """A faint sky of 32 levels, with stars over four decades. Also the sky's mask."""
    image = 1000 + data.camera()[::2, ::2].astype(np.uint16) // 8
    sky = rng.random(image.shape) > density
    image[~sky] = 1000 + 10 ** rng.uniform(1, 4.8, np.count_nonzero(~sky))
    return image, sky


def heights(fill, dtype, rows=10):
    """Heights from 200 to 1220, with a fill value in the first rows. Also the land's mask."""
    image = (200 + 4.0 * data.camera()[::2, ::2]).astype(dtype)
    image[:rows] = fill
    return image, image != image[0, 0]


def fluorescence(rng, peak, spots=60):
    """Gaussian spots of up to `peak` photons over a background of 15. Also the spots alone."""
    along, signal = np.arange(512), np.zeros((512, 512))
    for y, x, sigma, height in rng.uniform([0, 0, 2, 0.1], [512, 512, 6, 1], (spots, 4)):
        signal += height * np.outer(*np.exp(-(((along - [[y], [x]]) / sigma) ** 2) / 2))
    signal *= peak / signal.max()
    return rng.poisson(signal + 15).astype(np.uint16), signal
