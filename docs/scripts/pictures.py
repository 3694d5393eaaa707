"""Draw the manual's pictures: python docs/scripts/pictures.py [FOLDER]"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import scenes
from matplotlib.figure import Figure
from skimage import data

import histeq
from histeq.cli.commands.demo import neurons

JPEG = {"pil_kwargs": {"quality": 82}, "dpi": 90}


def row(pictures, under=0.0, white=255, height=3.3):
    """Return a figure with the titled pictures side by side, and axes under them if asked for."""
    figure = Figure((3 * len(pictures), height + 3 * under), layout="constrained")
    heights = [1, under] if under else [1]
    axes = figure.subplots(len(heights), len(pictures), squeeze=False, height_ratios=heights)
    for axis, (title, picture) in zip(axes[0], pictures.items(), strict=True):
        axis.imshow(picture, cmap="gray", vmin=0, vmax=white)
        axis.set_title(title)
        axis.set_axis_off()
    return figure, axes


def grid(images, ways, side, colormaps=()):
    """Return a figure with a row for each titled image, and a column for each way to show it."""
    figure = Figure((side * len(ways), side * len(images) + 0.2), layout="constrained")
    rows = figure.subplots(len(images), len(ways))
    for axes, (kind, image) in zip(rows, images.items(), strict=True):
        axes[0].set_ylabel(kind, fontsize="large")
        colormap = dict(colormaps).get(kind, "gray")
        for axis, show in zip(axes, ways.values(), strict=True):
            shown = show(image, dtype=float)
            axis.imshow(shown, cmap=colormap, vmin=0, vmax=1, interpolation="nearest")
            axis.set(xticks=[], yticks=[])
    for axis, title in zip(rows[0], ways, strict=True):
        axis.set_title(title)
    return figure


def front():
    images = {"fluorescence (simulated)": neurons(), "CT": scenes.ct()}
    ways = {
        "input, stretched linearly": partial(histeq.equalize, method="stretch"),
        "classic equalization": histeq.equalize,
        "CLAHE": histeq.equalize_adaptive,
        "enhance(image)": histeq.enhance,
    }
    figure = grid(images, ways, side=3.3, colormaps={"fluorescence (simulated)": "inferno"})
    for axis in figure.axes[: len(ways)]:
        axis.title.set_fontsize("x-large")
    figure.axes[len(ways) - 1].title.set_fontweight("bold")
    return figure


def side_by_side(images):
    ways = {
        "stretch": partial(histeq.equalize, method="stretch"),
        "quiet": partial(histeq.equalize, method="quiet"),
        "CLAHE": histeq.equalize_adaptive,
        "enhance, detail=0": partial(histeq.enhance, detail=0),
        "enhance": histeq.enhance,
    }
    return grid(images, ways, side=2.6)


def faint():
    return side_by_side({"fluorescence": scenes.fluorescence(), "deep sky": scenes.deep_sky()})


def medical():
    return side_by_side({"CT": scenes.ct(), "MR": scenes.mr()})


def dim():
    return side_by_side({"thermal": scenes.thermal(), "low light": scenes.low_light()})


def everyday():
    return side_by_side({"JPEG": scenes.jpeg(), "text": scenes.text()})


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


def cohort():
    scans = scenes.cohort()
    standard = histeq.midway(scans)
    pictures = {f"scan {i}": scan for i, scan in enumerate(scans, 1)}
    pictures |= {
        f"{name}, matched": histeq.match(scan, standard, landmarks=True)
        for name, scan in pictures.items()
    }
    return row(pictures, white=3000)[0]


def deflicker():
    frames = scenes.time_lapse()
    figure = Figure((10, 3.6), layout="constrained")
    axes = figure.subplot_mosaic([["input", "means"], ["deflicker", "means"]])
    for name, series in {"input": frames, "deflicker": histeq.deflicker(frames)}.items():
        axes[name].imshow(np.hstack(series[1:5]), cmap="gray", vmin=0, vmax=255)
        axes[name].set(title=f"{name}, four frames in a row", xticks=[], yticks=[])
        axes["means"].plot(series.mean(axis=(1, 2)), label=name)
    axes["means"].set(xlabel="frame", ylabel="mean level", title="a fade, then a cut")
    axes["means"].legend()
    return figure


def colors():
    cat, coffee = data.chelsea(), data.coffee()
    pictures = {
        "image": cat,
        "reference": coffee,
        '"linear"': histeq.transfer_color(cat, coffee, "linear"),
        '"iterative"': histeq.transfer_color(cat, coffee),
    }
    return row(pictures, height=2.3)[0]


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "images"
    kinds = faint, medical, dim, everyday
    for draw in front, *kinds, methods, exact, restoration, cohort, deflicker, colors:
        draw().savefig(folder / f"{draw.__name__}.jpg", **JPEG)
