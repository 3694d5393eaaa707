"""Time the drop-ins at every size, and draw the README's chart: python -m tests.benchmarks.chart"""

from pathlib import Path

import cv2 as opencv
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from skimage import exposure as skimage

import histeq
from histeq import cv2, exposure
from histeq.core import kernels
from tests.benchmarks.cases import DEPTHS, HD, UHD, call, picture
from tests.benchmarks.measure import best_times

SIZES = {"64²": (64, 64), "224²": (224, 224), "512²": (512, 512), "1080p": HD, "4K": UHD}
PATHS = {"avx512": "AVX-512", "avx2": "AVX2", "neon": "NEON"}
COLORS = {
    "cv2.equalizeHist": "#0072b2",
    "cv2.createCLAHE": "#56b4e9",
    "exposure.equalize_hist": "#d55e00",
    "exposure.equalize_adapthist": "#e69f00",
    "exposure.match_histograms": "#009e73",
}


def calls(cv, sk, dtype, shape):
    """The calls that the originals take for this type, made with one pair of modules."""
    larger = shape[0] + 100, shape[1] + 200  # a small picture from the corner would be plain sky
    image, reference = (
        picture(dtype, larger, name)[100:, 200:].copy() for name in ("camera", "moon")
    )
    found = {
        "exposure.equalize_hist": call(sk.equalize_hist, image),
        "exposure.equalize_adapthist": call(sk.equalize_adapthist, image),
        "exposure.match_histograms": call(sk.match_histograms, image, reference),
    }
    if dtype == "u1":
        found["cv2.equalizeHist"] = call(cv.equalizeHist, image)
    if dtype != "f4":
        found["cv2.createCLAHE"] = call(cv.createCLAHE(3.0).apply, image)
    return found


def on_path(path, function):
    before, kernels._chosen = kernels._chosen, path
    function()
    kernels._chosen = before


def measure(sizes, seconds):
    """Return how many times faster we are at each size, by depth, function and CPU path."""
    paths, ratios = [path for path in PATHS if path in kernels.BACKENDS] or ["scalar"], {}
    for depth, dtype in DEPTHS.items():
        for shape in sizes.values():
            theirs = calls(opencv, skimage, dtype, shape)
            for name, ours in calls(cv2, exposure, dtype, shape).items():
                mine = (call(on_path, path, ours) for path in paths)
                peer, *times = best_times(
                    call(on_path, paths[0], theirs[name]), *mine, seconds=seconds
                )
                for path, time in zip(paths, times, strict=True):
                    ratios.setdefault((depth, name, path), []).append(peer / time)
    return ratios


def draw(sizes, ratios, file):
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    panels = dict(zip(DEPTHS, figure.subplots(1, len(DEPTHS), sharey=True), strict=True))
    pixels = [np.prod(shape) for shape in sizes.values()]
    lines = {"marker": "o", "markersize": 3.5, "linewidth": 2}, {"linestyle": "--", "linewidth": 1}
    styles = dict(zip(dict.fromkeys(path for *_, path in ratios), lines, strict=False))
    for (depth, name, path), row in ratios.items():
        panels[depth].loglog(pixels, row, color=COLORS[name], **styles[path])
    for depth, panel in panels.items():
        panel.set_title(depth)
        panel.set_xticks(pixels, sizes)
        panel.set_yticks(ticks := [1, 2, 5, 10, 20, 50, 100], ticks)
        panel.set_ylim(min(0.6, 0.9 * min(map(min, ratios.values()))), 130)
        panel.axhspan(0.01, 1, color="0.92")
        panel.text(pixels[-1], 0.94, "the original is faster", ha="right", va="top", color="0.4")
        panel.minorticks_off()
        panel.grid(axis="y", color="0.9")
        panel.spines[["top", "right"]].set_visible(False)
    panels["8-bit"].set_ylabel("times faster than OpenCV or scikit-image")
    keys = [Line2D([], [], color=color, linewidth=2, label=name) for name, color in COLORS.items()]
    keys[2:2] = [Line2D([], [], linewidth=0)]  # so that each library has a column
    for path, style in styles.items():
        keys.append(Line2D([], [], color="0.3", label=PATHS.get(path, path), **style))
    keys[2].set_label(" ")
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(file, dpi=110)


if __name__ == "__main__":
    histeq.set_num_threads(1)
    opencv.setNumThreads(1)
    runs = [measure(SIZES, seconds=0.5) for _ in range(3)]
    middle = {key: np.median([run[key] for run in runs], axis=0) for key in runs[0]}
    for key, row in middle.items():
        print(*key, *(f"{ratio:.3g}" for ratio in row), sep="\t")
    draw(SIZES, middle, Path(__file__).parents[2] / "docs" / "images" / "speed.png")
