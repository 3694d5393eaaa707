"""Reading results back with OpenCV, FFmpeg and GDAL, which share no code with our writers."""

import contextlib
import warnings
from pathlib import Path

import av
import cv2
import numpy as np
import rasterio


def pixels(path):
    """An image file's pixels as they are stored, in RGB order."""
    if Path(path).suffix == ".gif":  # which OpenCV 4.10 does not read
        with av.open(str(path)) as file:
            return next(file.decode(video=0)).to_ndarray(format="rgba")
    image = cv2.imdecode(np.frombuffer(Path(path).read_bytes(), np.uint8), cv2.IMREAD_UNCHANGED)
    return image if image.ndim == 2 else image[..., [2, 1, 0, 3][: image.shape[-1]]]


def textbook(image):
    """Classic equalization of an unsigned image: each value's cumulative share of the range."""
    shares = np.bincount(image.ravel()).cumsum() / image.size
    return np.floor(shares * np.iinfo(image.dtype).max + 0.5).astype(image.dtype)[image]


def distance(a, b):
    """The mean difference between two images, in levels."""
    return np.abs(np.asarray(a, float) - b).mean()


@contextlib.contextmanager
def gdal(path, *arguments, **options):
    """A file as rasterio opens it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(path, *arguments, **options) as file:
            yield file
