"""What is timed. Each group yields (name, ours, the peer's name, the peer)."""

import functools
import gc
import itertools
import subprocess
import sys

import cv2 as opencv
import numpy as np
import pyvips
from color_matcher import ColorMatcher
from skimage import data
from skimage import exposure as skimage

import histeq
from histeq import cv2, exposure
from tests.oracles import exact_by_sorting, hist_local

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


def square(side):
    """A square of a photograph, with sky, a face and a coat in it."""
    start = min(100, 512 - side)
    return data.camera()[start : start + side, start * 2 : start * 2 + side].copy()


def batch(count, side):
    """Squares from all over a photograph."""
    corners, photograph = (
        np.random.default_rng(0).integers(0, 512 - side, (count, 2)),
        data.camera(),
    )
    return np.stack([photograph[y : y + side, x : x + side] for y, x in corners])


def disk():
    """A mask of the middle of the frame: about half of its pixels."""
    y, x = np.ogrid[-1 : 1 : HD[0] * 1j, -1 : 1 : HD[1] * 1j]
    return x * x + y * y < 0.64


def call(function, *args, **kwargs):
    return functools.partial(function, *args, **kwargs)


def recipe(bgr):
    """OpenCV's way with color: convert, equalize Y, convert back."""
    ycrcb = opencv.cvtColor(bgr, opencv.COLOR_BGR2YCrCb)
    ycrcb[..., 0] = opencv.equalizeHist(ycrcb[..., 0])
    return opencv.cvtColor(ycrcb, opencv.COLOR_YCrCb2BGR)


def each_channel(rgb):
    return opencv.merge([opencv.equalizeHist(channel) for channel in opencv.split(rgb)])


def loop(function, images):
    return [function(image) for image in images]


def against_equalize_hist(name, ours, image):
    return name, call(ours, image), "cv2.equalizeHist", call(opencv.equalizeHist, image)


def against_recipe(name, ours, bgr):
    return name, call(ours, bgr), "YCrCb recipe", call(recipe, bgr)


def against_skimage(name, function, *args):
    ours, theirs = (call(getattr(module, function), *args) for module in (exposure, skimage))
    return f"{function}, {name}", ours, "scikit-image", theirs


def small_against_skimage(function, *args):
    for side in 224, 64:
        yield against_skimage(f"8-bit, {side}x{side}", function, square(side), *args)


DEPTHS = {"8-bit": "u1", "16-bit": "u2", "float32": "f4"}


def equalization():
    gray, bgr = picture(), picture(name="astronaut")
    images = {
        "8-bit": gray,
        "8-bit, constant": np.full(HD, 7, np.uint8),
        "8-bit, noise": np.random.default_rng(0).integers(0, 256, HD, np.uint8),
        "8-bit, 512x512": square(512),
        "8-bit, 224x224": square(224),
        "8-bit, 64x64": square(64),
    }
    for name, image in images.items():
        yield against_equalize_hist(f"equalizeHist, {name}", cv2.equalizeHist, image)
    yield against_equalize_hist("equalize, 8-bit", histeq.equalize, gray)
    for side in 512, 224:
        yield against_equalize_hist(
            f"equalize, 8-bit, {side}x{side}", histeq.equalize, square(side)
        )
    yield against_equalize_hist("a plain copy (the limit)", np.copy, gray)
    yield against_recipe("equalizeHist, BGR", cv2.equalizeHist, bgr)
    for name, dtype in DEPTHS.items():
        yield against_skimage(name, "equalize_hist", picture(dtype))
    yield from small_against_skimage("equalize_hist")
    for method in "hma", "2dhe":
        yield against_equalize_hist(
            f"equalize, {method}", call(histeq.equalize, method=method), gray
        )
    for name, dtype in DEPTHS.items():
        ours, plain = (call(histeq.equalize, picture(dtype), method) for method in ("quiet", "he"))
        yield f"equalize, quiet, {name}", ours, "our he", plain
    ours, plain = (call(histeq.equalize, picture("u2"), method) for method in ("balanced", "he"))
    yield "equalize, balanced, 16-bit", ours, "our he", plain


def adaptive():
    for name, dtype in list(DEPTHS.items())[:2]:
        image, clahe = picture(dtype), opencv.createCLAHE(3.0)
        for label, ours in (
            ("createCLAHE", cv2.createCLAHE(3.0).apply),
            ("equalize_adaptive", histeq.equalize_adaptive),
        ):
            yield f"{label}, {name}", call(ours, image), "OpenCV's CLAHE", call(clahe.apply, image)
    for label, ours, sides in (
        ("createCLAHE", cv2.createCLAHE(3.0).apply, (512, 224, 64)),
        ("equalize_adaptive", histeq.equalize_adaptive, (224,)),
    ):
        for side in sides:
            mine, theirs = (call(function, square(side)) for function in (ours, clahe.apply))
            yield f"{label}, 8-bit, {side}x{side}", mine, "OpenCV's CLAHE", theirs
    for name, dtype in DEPTHS.items():
        yield against_skimage(name, "equalize_adapthist", picture(dtype))
    yield from small_against_skimage("equalize_adapthist")
    yield against_skimage("RGB", "equalize_adapthist", picture(name="astronaut"))
    volume = np.stack([np.roll(picture("u2", (512, 512)), 3 * z, 1) for z in range(64)])
    yield against_skimage("64x512x512 16-bit", "equalize_adapthist", volume)


def enhancement():
    clahe, gray = opencv.createCLAHE(3.0), picture()
    images = {"8-bit": gray, "16-bit": picture("u2"), "8-bit, 224x224": square(224)}
    for name, image in images.items():
        ours = call(histeq.enhance, image)
        yield f"enhance, {name}", ours, "OpenCV's CLAHE", call(clahe.apply, image)
    for name, ours in {
        "RGB": call(histeq.enhance, picture(name="astronaut"), channel_axis=-1),
        "float32": call(histeq.enhance, picture("f4")),
        "in a Stream": call(histeq.Stream("enhance"), gray),
    }.items():
        yield f"enhance, {name}", ours, "our gray 8-bit", call(histeq.enhance, gray)


def sliding():
    """libvips caps a count at 100 at most, which takes it as long as any other cap."""
    pyvips.concurrency_set(1)
    pyvips.cache_set_max(0)
    gray, slide = picture(), histeq.equalize_sliding
    for side in 63, 127:
        theirs = call(hist_local, gray, (side, side), min(3 * side * side // 256, 100))
        yield f"equalize_sliding, window {side}", call(slide, gray, side), "libvips", theirs
    for side in 255, 301:
        yield (
            f"equalize_sliding, window {side}",
            call(slide, gray, side),
            "our window 31",
            call(slide, gray, 31),
        )
    for name, dtype in list(DEPTHS.items())[1:]:
        yield (
            f"equalize_sliding, {name}",
            call(slide, picture(dtype)),
            "our 8-bit",
            call(slide, gray),
        )


def batches():
    for function, peer, theirs, images in (
        (histeq.equalize, "equalizeHist", opencv.equalizeHist, batch(1000, 64)),
        (histeq.equalize_adaptive, "CLAHE", opencv.createCLAHE(3.0).apply, batch(64, 224)),
    ):
        name = f"{function.__name__}, {'x'.join(map(str, images.shape))}"
        ours = call(function, images, axes=(1, 2))
        yield name, ours, f"a loop of OpenCV's {peer}", call(loop, theirs, images)


def layouts():
    """Color, views, masks and floats."""
    gray, deep, rgb = picture(), picture("u2"), picture(name="astronaut")
    each = call(histeq.equalize, rgb, channel_axis=-1, color="each")
    yield "equalize, RGB, each", each, "split, equalizeHist, merge", call(each_channel, rgb)
    yield against_recipe("equalize, RGB, luma", call(histeq.equalize, channel_axis=-1), rgb)
    for name, image, options, plain in (
        ("transposed", gray.T, {}, gray),
        ("one channel of RGB", rgb[..., 1], {}, rgb[..., 1].copy()),
        ("masked", gray, {"mask": disk()}, gray),
        ("16-bit, nodata", deep * disk(), {"nodata": 0}, deep),
        ("float32", picture("f4"), {}, deep),
    ):
        ours, peer = call(histeq.equalize, image, **options), f"our plain {plain.itemsize * 8}-bit"
        yield f"equalize, {name}", ours, peer, call(histeq.equalize, plain)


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
    for name, image, mask in ("8-bit, masked", gray, disk()), ("16-bit", picture("u2"), None):
        ours = call(histeq.match, image, "uniform", exact=True, mask=mask)
        yield f"exact equalization, {name}", ours, "our plain 8-bit", exact
    for name, dtype in DEPTHS.items():
        yield against_skimage(name, "match_histograms", picture(dtype), picture(dtype, name="moon"))
    yield from small_against_skimage("match_histograms", picture(shape=(64, 64), name="moon"))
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
    """Two threads each at 3840x2160, and two against one on a batch."""
    histeq.set_num_threads(2)
    opencv.setNumThreads(2)
    gray = picture(shape=UHD)
    yield against_equalize_hist("equalizeHist, 2160p, two threads", cv2.equalizeHist, gray)
    ours, theirs = (call(module.createCLAHE(3.0).apply, gray) for module in (cv2, opencv))
    yield "createCLAHE, 2160p, two threads", ours, "OpenCV's CLAHE", theirs
    for function, images in (
        (histeq.equalize, batch(1000, 64)),
        (histeq.equalize_adaptive, batch(64, 224)),
    ):
        name = f"{function.__name__}, {'x'.join(map(str, images.shape))}, two threads"
        two, one = (call(on_threads, n, call(function, images, axes=(1, 2))) for n in (2, 1))
        yield name, two, "one thread", one


def on_threads(n, function):
    histeq.set_num_threads(n)
    return function()


def growth():
    """Ten times the pixels, against ten calls."""
    small, large = picture(), picture(shape=(3600, 5760))
    for function in histeq.equalize, histeq.equalize_adaptive:

        def ten_times(function=function):
            return [function(small) for _ in range(10)]

        yield f"{function.__name__}, 10x the pixels", call(function, large), "ten calls", ten_times


def sets():
    """Color transfer at 720p, and deflicker against equalizing each frame."""
    for depth, dtype in DEPTHS.items():
        image, reference = (picture(dtype, (720, 1280), name) for name in ("chelsea", "coffee"))
        peer = call(ColorMatcher().transfer, src=image, ref=reference, method="mkl")
        for method in "linear", "iterative":
            ours = call(histeq.transfer_color, image, reference, method)
            yield f"transfer_color, {method}, {depth}", ours, "color-matcher's linear", peer
    frames = np.array([picture() * gain for gain in np.cos(np.arange(30)) / 20 + 0.9], np.uint8)
    alone = call(histeq.equalize, frames, axes=(1, 2))
    yield "deflicker, 30 frames", call(histeq.deflicker, frames), "equalize", alone


def startup():
    ours, theirs = (
        call(subprocess.run, [sys.executable, "-c", f"import {name}"], check=True)
        for name in ("histeq", "numpy")
    )
    yield "import histeq", ours, "import numpy", theirs


GROUPS = [
    equalization,
    adaptive,
    enhancement,
    sliding,
    batches,
    layouts,
    matching,
    video,
    sets,
    threads,
    growth,
    startup,
]


def curves():
    """Yield each method with a function per depth that fits its curve."""
    from histeq.core.methods.operators import Variant
    from histeq.core.methods.registry import Context, Noise

    depths = [
        np.bincount(picture(dtype).ravel(), minlength=n) + 1.0
        for dtype, n in [("u1", 256), ("u2", 65536)]
    ]
    for name, entry in histeq.methods().items():
        variant = Variant(entry, {}, modify=False)
        fits = []
        for counts in depths:
            noise = Noise(np.full(counts.size, 0.004), counts)
            context = Context(np.linspace(0, 1, counts.size), noise=noise)
            own = variant.within(context) if entry._takes_context else variant
            fits.append(call(own.tables, counts[None], backward=False))
        yield name, fits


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
