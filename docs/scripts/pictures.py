"""Draw the manual's pictures: python docs/scripts/pictures.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from skimage import data

import histeq

JPEG = {"pil_kwargs": {"quality": 82}, "dpi": 90}


def row(pictures, under=0.0):
    """Return a figure with the titled pictures side by side, and axes under them if asked for."""
    figure = Figure((3 * len(pictures), 3.3 + 3 * under), layout="constrained")
    heights = [1, under] if under else [1]
    axes = figure.subplots(len(heights), len(pictures), squeeze=False, height_ratios=heights)
    for axis, (title, picture) in zip(axes[0], pictures.items(), strict=True):
        axis.imshow(picture, cmap="gray", vmin=0, vmax=255)
        axis.set_title(title)
        axis.set_axis_off()
    return figure, axes


def front():
    moon = data.moon()
    pictures = {
        "input": moon,
        "equalize(image)": histeq.equalize(moon),
        'equalize(image, "balanced")': histeq.equalize(moon, "balanced"),
        "equalize_adaptive(image)": histeq.equalize_adaptive(moon),
    }
    return row(pictures)[0]


def methods():
    return histeq.compare(data.camera() // 2 + 40).plot()


def exact():
    image = data.camera() // 8 * 2 + 90
    flat = image.copy()
    flat[:, 330:] = 120
    pictures = {
        "input, 32 levels": image,
        "classic": histeq.equalize(image),
        "exact": histeq.match(image, "uniform", exact=True),
        "exact, with a flat strip": histeq.match(flat, "uniform", exact=True),
    }
    figure, axes = row(pictures, under=0.3)
    for axis, picture in zip(axes[1], pictures.values(), strict=True):
        axis.stairs(histeq.histogram(picture).counts, fill=True, color="#566573")
        axis.set(xlim=(0, 256), ylim=(0, 8000), yticks=[])
    return figure


def restoration():
    image = data.moon()
    equalized = histeq.equalize(image)
    restored = histeq.restore(equalized, histeq.histogram(image))
    error = np.abs(restored.astype(int) - image)
    pictures = {
        "original": image,
        "equalized": equalized,
        f"restored, {histeq.metrics.psnr(image, restored):.1f} dB": restored,
        "error: white is 4 levels or more": (error * 64).clip(0, 255),
    }
    return row(pictures)[0]


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "images"
    for draw in front, methods, exact, restoration:
        draw().savefig(folder / f"{draw.__name__}.jpg", **JPEG)
