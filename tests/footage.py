"""Real clips, from Debian's opencv-doc and python3-imageio, and flicker to add to them."""

import gzip
import tempfile
from pathlib import Path

import cv2
import numpy as np

FOLDERS = "/usr/share/doc/opencv-doc", "/usr/lib/python3/dist-packages/imageio"


def footage(name, *, step=2, gray=True, most=300):
    """A clip's frames, gray or BGR, with every `step`-th row and column."""
    found = sorted(path for folder in FOLDERS for path in Path(folder).rglob(f"{name}*"))
    assert found, f"{name} is missing. Install Debian's opencv-doc and python3-imageio."
    with tempfile.TemporaryDirectory() as folder:
        path = found[0]
        if path.suffix == ".gz":
            path = Path(folder, name)
            path.write_bytes(gzip.decompress(found[0].read_bytes()))
        capture, frames = cv2.VideoCapture(str(path)), []
        while len(frames) < most and (frame := capture.read()[1]) is not None:
            frame = frame[::step, ::step].copy()
            frames.append(cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY) if gray else frame)
        capture.release()
    return np.array(frames)


def flickering(frames, rng):
    """8-bit frames, each with a random gain and gamma of up to 10%."""
    gains, gammas = rng.uniform(0.9, 1.1, (2, len(frames), 1))
    tables = np.rint(255 * gains * (np.arange(256) / 255) ** gammas).clip(0, 255).astype(np.uint8)
    return np.array([table[frame] for table, frame in zip(tables, frames, strict=True)])
