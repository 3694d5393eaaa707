"""Equalize TIFFs of 1 GB with the command line, beside a script that reads them whole."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LAYOUTS = {
    "striped": ((22528, 22528), {"rowsperstrip": 16}),
    "tiled": ((22528, 22528), {"tile": (512, 512)}),
    "tiled, deflate": ((22528, 22528), {"tile": (512, 512), "compression": "zlib"}),
    "2,000 pages": ((2000, 512, 512), {"metadata": None}),
}
STREAMED = "from histeq.cli import main; main()"
WHOLE = """
import sys, histeq, tifffile
_, _, source, target, *flags = sys.argv
equalize = histeq.equalize_adaptive if flags else histeq.equalize
with tifffile.TiffFile(source) as file:
    page = file.pages[0]
    stored = {"compression": page.compression, "tile": page.chunks if page.is_tiled else None}
    tifffile.imwrite(target, equalize(file.asarray()), **stored)
"""


def fill(path, shape, options):
    """A 12-bit photograph with noise. A process of its own keeps this out of the peaks."""
    import numpy as np
    import tifffile
    from skimage import data

    image = np.tile(data.camera() * np.uint16(16), (*shape[:-2], *(n // 512 for n in shape[-2:])))
    image += np.random.default_rng(0).integers(0, 16, shape, np.uint16)
    tifffile.imwrite(path, image, **options)


def timed(script, source, flags):
    target, start = source.with_name("out.tif"), time.perf_counter()
    command = [sys.executable, "-c", script, "equalize", source, target, *flags]
    with subprocess.Popen(command) as run:
        peak = os.wait4(run.pid, 0)[2].ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    seconds = time.perf_counter() - start
    target.unlink()
    return seconds, peak


def main():
    for name, (shape, options) in LAYOUTS.items():
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "in.tif")
            with multiprocessing.get_context("spawn").Pool(1) as fresh:
                fresh.apply(fill, (source, shape, options))
            for flags in [], ["--adaptive"]:
                found = [*timed(STREAMED, source, flags), *timed(WHOLE, source, flags)]
                print(f"1 GB TIFF, {name}", *flags, end=": ")
                print("{:.1f} s and {:.0f} MB; read whole: {:.1f} s and {:.0f} MB".format(*found))


if __name__ == "__main__":
    main()
