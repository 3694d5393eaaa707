"""Plain, slow ways to the right answer, written from the formulas."""

import itertools

import numpy as np


def textbook(image, top=255):
    """Classic equalization of integers, worked in whole numbers."""
    _, index, counts = np.unique(image, return_inverse=True, return_counts=True)
    table = (2 * top * counts.cumsum() + image.size) // (2 * image.size)
    return table[index].reshape(image.shape)


def window_sums(image):
    """Each pixel's sums over the six nested windows, with the edge repeated."""
    padded = np.pad(image.astype(float if image.dtype.kind == "f" else np.int32), 2, mode="edge")
    offsets = sorted(itertools.product(range(-2, 3), repeat=image.ndim), key=lambda o: np.dot(o, o))
    total, sums = 0, []
    for low, high in itertools.pairwise([-1, 0, 1, 2, 4, 5, 8]):
        for offset in (o for o in offsets if low < np.dot(o, o) <= high):
            pairs = zip(offset, image.shape, strict=True)
            total = total + padded[tuple(slice(2 + o, 2 + o + n) for o, n in pairs)]
        sums.append(total.ravel())
    return sums


def exact_by_sorting(image, counts):
    """Exact specification: `counts[k]` pixels get the level k."""
    result = np.empty(image.size, np.uint16)
    result[np.lexsort(window_sums(image)[::-1])] = np.repeat(np.arange(len(counts)), counts)
    return result.reshape(image.shape)


def shares_in_windows(planes, window, limit, mask=True):
    """Sliding-window CLAHE of 8-bit planes that are counted together, a pixel at a time."""
    margins = [(0, 0), *[(side // 2, side // 2) for side in window]]
    padded = np.pad(np.where(mask, planes, np.int16(256)), margins, mode="symmetric")
    shares = planes / 255
    for y, x in np.ndindex(planes.shape[1:]):
        box = padded[:, y : y + window[0], x : x + window[1]]
        counts, levels = np.bincount(box.ravel(), minlength=257)[:256], planes[:, y, x].astype(int)
        if n := counts.sum():
            kept = np.minimum(counts, max(1, np.floor(limit * n / 256))).cumsum()
            shares[:, y, x] = (kept[levels] + (levels + 1) * (n - kept[-1]) / 256) / n
    return shares


def hist_local(image, window, cap):
    """libvips' sliding window. `cap` is a count, up to 100, and 0 sets none."""
    import pyvips  # here, since few tests need it

    return pyvips.Image.new_from_array(image).hist_local(*window[::-1], max_slope=cap).numpy()


def sliced_distance(a, b):
    """The mean distance between two images' quantiles, along 128 random axes of color."""
    axes = np.random.default_rng(0).normal(size=(128, 3))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    rows = [np.sort((axes @ x.reshape(-1, 3).T).astype(np.float32)) for x in (a, b)]
    first, second = (r[:, ((np.arange(1000) + 0.5) * r.shape[1] / 1000).astype(int)] for r in rows)
    return np.abs(first - second).mean()
