"""Plain, slow ways to the right answer, written from the formulas."""

import itertools

import numpy as np


def textbook(image, top=255):
    """Classic equalization of integers, worked in whole numbers."""
    _, index, counts = np.unique(image, return_inverse=True, return_counts=True)
    return ((2 * top * counts.cumsum() + image.size) // (2 * image.size))[index].reshape(
        image.shape
    )


def window_sums(image):
    """Each pixel's sums over the six nested windows, with the edge repeated."""
    padded = np.pad(image.astype(float if image.dtype.kind == "f" else np.int32), 2, mode="edge")
    offsets = sorted(itertools.product(range(-2, 3), repeat=image.ndim), key=lambda o: np.dot(o, o))
    total, sums = 0, []
    for low, high in itertools.pairwise([-1, 0, 1, 2, 4, 5, 8]):
        for offset in (o for o in offsets if low < np.dot(o, o) <= high):
            total = (
                total
                + padded[
                    tuple(slice(2 + o, 2 + o + n) for o, n in zip(offset, image.shape, strict=True))
                ]
            )
        sums.append(total.ravel())
    return sums


def exact_by_sorting(image, counts):
    """Exact specification: `counts[k]` pixels get the level k."""
    result = np.empty(image.size, np.uint16)
    result[np.lexsort(window_sums(image)[::-1])] = np.repeat(np.arange(len(counts)), counts)
    return result.reshape(image.shape)
