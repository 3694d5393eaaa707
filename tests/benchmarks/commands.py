"""Time whole commands on all cores, each beside another way to do the same job."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
import tifffile
from skimage import data

HISTEQ = [Path(sys.executable).with_name("histeq"), "equalize"]
CLIP = "/usr/share/doc/opencv-doc/examples/data/Megamind.avi"
FFMPEG, X264 = ["ffmpeg", "-v", "error"], ["-c:v", "libx264", "-crf", "18", "-pix_fmt", "yuv420p"]
X264 += ["-x264-params", "cpu-independent=1"]
ONE_LINER = "import cv2; cv2.imwrite('out/a.png', cv2.equalizeHist(cv2.imread('in.png', 0)))"
LOOP = """
import cv2, os
for name in os.listdir("in"):
    image = cv2.cvtColor(cv2.imread("in/" + name), cv2.COLOR_BGR2YCrCb)
    image[..., 0] = cv2.equalizeHist(image[..., 0])
    cv2.imwrite("out/" + name, cv2.cvtColor(image, cv2.COLOR_YCrCb2BGR))
"""


def photograph(shift=0):
    """A dull 1080p picture in BGR, of photographs at their own size, so with their own detail."""
    row = np.hstack([data.astronaut()[:400], data.coffee(), data.rocket()[:400], data.coffee()])
    mosaic = np.vstack([np.roll(row, 500 * i + 31 * shift, 1) for i in range(3)])
    return mosaic[:1080, :1920, ::-1] // 2 + 30


def gray_png(folder):
    cv2.imwrite(folder / "in.png", data.camera())
    return ["in.png", "out/a.png"], [sys.executable, "-c", ONE_LINER]


def jpegs(folder):
    (folder / "in").mkdir()
    for i in range(60):
        cv2.imwrite(folder / f"in/{i}.jpg", photograph(i))
    return ["in", "out"], [sys.executable, "-c", LOOP]


def tiffs(folder):
    (folder / "in").mkdir()
    scene, random = np.tile(data.camera() * np.uint16(15), (2, 2)), np.random.default_rng(0)
    for name in (names := [f"in/{i}.tif" for i in range(200)]):
        tifffile.imwrite(folder / name, scene + random.integers(0, 64, scene.shape, np.uint16))
    return ["in", "out"], ["mogrify", "-path", "out", "-equalize", *names]


def color_png(folder):
    cv2.imwrite(folder / "in.png", photograph())
    return ["in.png", "out/a.png"], ["vips", "hist_equal", "in.png", "out/a.png"]


def clip(folder):
    scaled = ["-i", CLIP, "-frames:v", "120", "-an", "-s", "1920x1080"]
    subprocess.run([*FFMPEG, *scaled, *X264, folder / "in.mp4"], check=True)
    return ["in.mp4", "out/a.mp4"], [*FFMPEG, "-i", "in.mp4", "-vf", "histeq", *X264, "out/a.mp4"]


JOBS = {
    gray_png: ("one gray PNG of 512 x 512", "a Python one-liner with OpenCV"),
    jpegs: ("60 JPEGs of 1080p", "a loop of OpenCV's YCrCb recipe"),
    tiffs: ("200 16-bit TIFFs of 1024 x 1024", "`mogrify -equalize`"),
    color_png: ("one color PNG of 1080p", "`vips hist_equal`"),
    clip: ("an H.264 clip of 1080p", "FFmpeg's `histeq` filter"),
}


def timed(command, folder):
    """Return the seconds that a command takes, and the megabytes that it writes."""
    shutil.rmtree(out := folder / "out", ignore_errors=True)
    out.mkdir()
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True)
    return time.perf_counter() - start, sum(p.stat().st_size for p in out.iterdir()) / 1e6


def main(names):
    print("| job | s | MB | peer | s | MB | times faster |\n|---|--:|--:|---|--:|--:|--:|")
    for make, (job, peer) in JOBS.items():
        if names and make.__name__ not in names:
            continue
        with tempfile.TemporaryDirectory() as name:
            arguments, theirs = make(folder := Path(name))
            if not shutil.which(theirs[0]):
                sys.exit("It needs Debian's imagemagick, libvips-tools and ffmpeg.")
            rounds, end = [], time.perf_counter() + 8
            while len(rounds) < 3 or time.perf_counter() < end:  # by turns, to share any noise
                rounds.append([timed(each, folder) for each in (HISTEQ + arguments, theirs)])
        ours, others = np.min(rounds, axis=0)
        figures = f"{ours[0]:.2f} | {ours[1]:.2f} | {peer} | {others[0]:.2f} | {others[1]:.2f}"
        print(f"| {job} | {figures} | {others[0] / ours[0]:.2f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
