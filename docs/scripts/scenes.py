"""One image of each kind that the manual shows: a packaged sample, or simulated from one."""

import io

import numpy as np
import pydicom
from PIL import Image
from pydicom.data import get_testdata_file
from scipy import ndimage
from skimage import color, data


def gray(rgb):
    return np.rint(color.rgb2gray(rgb) * 255).astype(np.uint8)


def fluorescence():
    """Textured nuclei, most of them faint, over a background of 15 photons."""
    rng, (y, x) = np.random.default_rng(1), np.mgrid[:300, :300]
    signal = np.zeros(x.shape)
    for row, column, tall, wide in rng.uniform([0, 0, 7, 7], [300, 300, 14, 14], (45, 4)):
        inside = np.exp(-((((y - row) / tall) ** 2 + ((x - column) / wide) ** 2) ** 3))
        signal = np.maximum(signal, inside * 20 * 100 ** rng.random() ** 2)
    texture = np.exp(2 * ndimage.gaussian_filter(rng.normal(size=x.shape), 2))
    return rng.poisson(15 + signal * texture).astype(np.uint16)


def deep_sky():
    """The Hubble deep field with its contrast made steep, over a sky of 200 photons."""
    light = (gray(data.hubble_deep_field()[300:600, 350:650]) / 255) ** 3 * 30000
    return np.random.default_rng(0).poisson(200 + light).astype(np.uint16)


def ct():
    return pydicom.dcmread(get_testdata_file("J2K_pixelrep_mismatch.dcm")).pixel_array


def mr():
    return pydicom.dcmread(get_testdata_file("examples_overlay.dcm")).pixel_array[:, 90:390]


def thermal():
    """A warm person, one hot object, and a sensor whose columns differ."""
    rng, (y, x) = np.random.default_rng(0), np.mgrid[:512, :512]
    scene = ndimage.gaussian_filter(255.0 - data.camera(), 1) / 2 + y / 10
    hot = 3000 * np.exp(-((((y - 440) ** 2 + (x - 450) ** 2) / 250) ** 2))
    return (8000 + scene + hot + rng.normal(0, 2, x.shape) + rng.normal(0, 1, 512)).astype("u2")


def low_light():
    """A photograph with a few hundred photons in its brightest pixels."""
    light = (gray(data.coffee())[:, 100:500] / 255) ** 2.2 * 300
    photons = np.random.default_rng(0).poisson(light)
    return np.rint(255 * (photons / 9000) ** (1 / 2.2)).astype(np.uint8)


def jpeg():
    file = io.BytesIO()
    Image.fromarray(gray(data.rocket())[:, 110:537] // 2).save(file, "JPEG", quality=50)
    return np.array(Image.open(file))


def text():
    return data.page()[:, :191]


def cohort():
    """One MR slice as three scanners might give it, the last with a bright lesion."""
    slice_, (y, x) = mr() / mr().max(), np.mgrid[:300, :300]
    lesion = np.exp(-((((y - 170) ** 2 + (x - 70) ** 2) / 80) ** 2))
    scans = 1500 * slice_**1.3, 3900 * slice_**0.6, 2200 * (slice_ + 0.6 * lesion)
    return [scan.astype(np.uint16) for scan in scans]


def time_lapse():
    """A scene that fades, a cut, and a lamp that flickers throughout."""
    rng, scenes = (
        np.random.default_rng(0),
        (gray(data.coffee())[::2, 100:500:2], data.coins()[:200, :200]),
    )
    light = np.r_[np.linspace(0.85, 0.5, 90), np.full(60, 0.85)] * rng.uniform(0.88, 1.12, 150)
    return np.array([scenes[t >= 90] * gain for t, gain in enumerate(light)]).astype(np.uint8)
