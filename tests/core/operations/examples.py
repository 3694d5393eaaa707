"""An example of every function's options, each with an image that suits them."""

import numpy as np
from skimage import data

import histeq

GRAY = data.camera()[::8, ::6] // 2 + 30
DEEP = data.camera()[::8, ::6].astype(np.uint16) * 9 + data.moon()[::8, ::6] + 700
RGB, WARM = data.chelsea()[::6, ::6], data.coffee()[::10, ::10]
FRAMES = np.stack([GRAY + offset for offset in [20, 0, 10] * 4])

EXAMPLES = {
    "plain": ("equalize", GRAY, {}),
    "quiet": ("equalize", DEEP, {"method": "quiet", "noise": 0.03, "dtype": "uint8"}),
    "masked": ("equalize", DEEP, {"method": "hma", "mask": GRAY > 60, "in_range": "uint12"}),
    "color": ("equalize", RGB, {"method": "bbhe", "channel_axis": -1, "color": "value"}),
    "planes": ("equalize", FRAMES, {"axes": "YX", "nodata": 40, "out_range": (9, 99)}),
    "tiles": ("equalize_adaptive", DEEP, {"tile_size": (16, 20), "clip_limit": None}),
    "window": ("equalize_sliding", GRAY, {"window": 11, "direction": "backward"}),
    "enhance": ("enhance", DEEP, {"detail": 1.5, "noise": 0.03, "dtype": "uint8"}),
    "enhanced color": ("enhance", RGB, {"channel_axis": -1, "mask": RGB[..., 0] > 60}),
    "match": ("match", GRAY, {"reference": DEEP, "reference_mask": GRAY > 60, "dtype": "f4"}),
    "exact": ("match", GRAY, {"reference": np.sqrt(DEEP, dtype="f4"), "exact": True}),
    "each": ("match", RGB, {"reference": WARM, "channel_axis": 2, "color": "each"}),
    "paired": ("match", FRAMES, {"reference": FRAMES[::-1] // 2, "axes": (-2, -1)}),
    "histogram": ("match", DEEP, {"reference": histeq.histogram(GRAY), "landmarks": True}),
    "shape": ("match", GRAY, {"reference": "gaussian", "std": 0.2, "blend": 0.5}),
    "colors": ("transfer_color", RGB, {"reference": WARM}),
    "linear": ("transfer_color", RGB, {"reference": WARM / 255, "method": "linear"}),
    "flicker": ("deflicker", FRAMES, {"sigma": 2, "cuts": [6]}),
    "restore": ("restore", histeq.equalize(GRAY), {"original": histeq.histogram(GRAY)}),
}


def example(key):
    """Return an operation, its image, and what the function itself makes of that."""
    name, image, options = EXAMPLES[key]
    return histeq.Operation(name, **options), image, getattr(histeq, name)(image, **options)
