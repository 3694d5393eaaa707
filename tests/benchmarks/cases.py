"""What is timed. Each group yields (name, ours, the peer's name, the peer)."""

import functools
import gc
import itertools
import subprocess
import sys

import cv2 as opencv
import numpy as np
from skimage import data
from skimage import exposure as skimage

import histeq
from histeq import cv2, exposure
from tests.oracles import exact_by_sorting

HD, UHD = (1080, 1920), (2160, 3840)


@functools.cache
def picture(dtype="u1", shape=HD, name="camera"):
    """A photograph, tiled to size. Deeper types get noise in the low bits, to fill them."""
    tile = getattr(data, name)()
    repeats = [-(-n // m) for n, m in zip(shape, tile.shape, strict=False)] + [1] * (tile.ndim - 2)
    image = np.ascontiguousarray(np.tile(tile, repeats)[: shape[0], : shape[1]])
    if dtype == "u1":
        return image
    fine = image + np.random.default_rng(0).random(image.shape)
    return (fine * 256).astype(dtype) if dtype == "u2" else (fine / 256).astype(dtype)


def call(function, *args, **kwargs):
    return functools.partial(function, *args, **kwargs)


def recipe(bgr):
    """OpenCV's way with color: convert, equalize Y, convert back."""
    ycrcb = opencv.cvtColor(bgr, opencv.COLOR_BGR2YCrCb)
    ycrcb[..., 0] = opencv.equalizeHist(ycrcb[..., 0])
    return opencv.cvtColor(ycrcb, opencv.COLOR_YCrCb2BGR)


def against_equalize_hist(name, ours, image):
    return name, call(ours, image), "cv2.equalizeHist", call(opencv.equalizeHist, image)


def against_recipe(name, ours, bgr):
    return name, call(ours, bgr), "YCrCb recipe", call(recipe, bgr)


def against_skimage(name, function, *args):
    ours, theirs = (call(getattr(module, function), *args) for module in (exposure, skimage))
    return f"{function}, {name}", ours, "scikit-image", theirs


DEPTHS = {"8-bit": "u1", "16-bit": "u2", "float32": "f4"}


def equalization():
    gray, bgr = picture(), picture(name="astronaut")
    images = {
        "8-bit": gray,
        "8-bit, constant": np.full(HD, 7, np.uint8),
        "8-bit, noise": np.random.default_rng(0).integers(0, 256, HD, np.uint8),
        "8-bit, 512x512": data.camera(),
        "8-bit, 64x64": gray[:64, 200:264].copy(),
    }
    for name, image in images.items():
        yield against_equalize_hist(f"equalizeHist, {name}", cv2.equalizeHist, image)
    yield against_equalize_hist("equalize, 8-bit", histeq.equalize, gray)
    yield against_equalize_hist("equalize, 8-bit, 512x512", histeq.equalize, data.camera())
    yield against_equalize_hist("a plain copy (the limit)", np.copy, gray)
    yield against_recipe("equalizeHist, BGR", cv2.equalizeHist, bgr)
    for name, dtype in DEPTHS.items():
        yield against_skimage(name, "equalize_hist", picture(dtype))
    for method in "hma", "2dhe":
        yield against_equalize_hist(
            f"equalize, {method}", call(histeq.equalize, method=method), gray
        )


def adaptive():
    for name, dtype in list(DEPTHS.items())[:2]:
        image, clahe = picture(dtype), opencv.createCLAHE(3.0)
        for label, ours in (
            ("createCLAHE", cv2.createCLAHE(3.0).apply),
            ("equalize_adaptive", histeq.equalize_adaptive),
        ):
            yield f"{label}, {name}", call(ours, image), "OpenCV's CLAHE", call(clahe.apply, image)
    for name, dtype in DEPTHS.items():
        yield against_skimage(name, "equalize_adapthist", picture(dtype))
    yield against_skimage("RGB", "equalize_adapthist", picture(name="astronaut"))
    volume = np.stack([np.roll(picture("u2", (512, 512)), 3 * z, 1) for z in range(64)])
    yield against_skimage("64x512x512 16-bit", "equalize_adapthist", volume)


def matching():
    gray = picture()
    flat = np.full(256, gray.size // 256)
    exact = call(histeq.match, gray, "uniform", exact=True)
    yield (
        "exact equalization, 8-bit",
        exact,
        "sums and np.lexsort",
        call(exact_by_sorting, gray, flat),
    )
    for name, dtype in DEPTHS.items():
        yield against_skimage(name, "match_histograms", picture(dtype), picture(dtype, name="moon"))
    pair = picture("f4"), picture("f4", name="moon")
    yield (
        "match, float32",
        call(histeq.match, *pair),
        "scikit-image",
        call(skimage.match_histograms, *pair),
    )


def video():
    for label, shape in ("1080p", HD), ("2160p", UHD):
        for kind, name, row in (
            ("gray", "camera", against_equalize_hist),
            ("BGR", "astronaut", against_recipe),
        ):
            frame, equalizer = picture(shape=shape, name=name), cv2.createEqualizer("bbhe")
            yield row(f"smoothed bbhe, {kind} {label}", equalizer.apply, frame)


def threads():
    """Two threads each, at 3840x2160."""
    histeq.set_num_threads(2)
    opencv.setNumThreads(2)
    gray = picture(shape=UHD)
    yield against_equalize_hist("equalizeHist, 2160p, two threads", cv2.equalizeHist, gray)
    ours, theirs = (call(module.createCLAHE(3.0).apply, gray) for module in (cv2, opencv))
    yield "createCLAHE, 2160p, two threads", ours, "OpenCV's CLAHE", theirs


def growth():
    """Ten times the pixels, against ten calls."""
    small, large = picture(), picture(shape=(3600, 5760))
    for function in histeq.equalize, histeq.equalize_adaptive:

        def ten_times(function=function):
            return [function(small) for _ in range(10)]

        yield f"{function.__name__}, 10x the pixels", call(function, large), "ten calls", ten_times


def startup():
    ours, theirs = (
        call(subprocess.run, [sys.executable, "-c", f"import {name}"], check=True)
        for name in ("histeq", "numpy")
    )
    yield "import histeq", ours, "import numpy", theirs


GROUPS = [equalization, adaptive, matching, video, threads, growth, startup]


def curves():
    """Yield each method with a function per depth that fits its curve."""
    from histeq.core.methods.operators import Run
    from histeq.core.methods.registry import check_parameters

    depths = [
        np.bincount(picture(dtype).ravel(), minlength=n) + 1.0
        for dtype, n in [("u1", 256), ("u2", 65536)]
    ]
    for name, entry in histeq.methods().items():
        run = Run(entry, check_parameters(name, entry.parameters, {}), modify=False)
        yield (
            name,
            list(
                itertools.starmap(call, [(run.candidates, counts, "forward") for counts in depths])
            ),
        )


def leak():
    """How many more objects Python holds after 100,000 frames than after 1,000."""
    frames, stream, held = (
        picture()[:16, :1600].reshape(16, 100, 16).swapaxes(0, 1),
        histeq.Stream(),
        [],
    )
    for rounds in 10, 990:
        for frame in itertools.chain.from_iterable([frames] * rounds):
            stream(frame)
        gc.collect()
        held.append(sys.getallocatedblocks())
    return held[1] - held[0]
