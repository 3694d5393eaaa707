"""One slice under every method: a thumbnail and a score for each."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ... import Score, compare, fit, methods
from ...core import Array, Range, replacing, share_of, type_range
from .progress import Progress
from .sketch import MEASURED_PIXELS
from .stack import Scope, Stack

THUMBNAIL_PIXELS = 256 * 256


@dataclass(frozen=True, eq=False)
class Entry:
    """An 8-bit thumbnail, gray or RGB. The input has no score."""

    thumbnail: Array
    score: Score | None


def gallery(stack: Stack, direction: str, color: str, progress: Progress) -> Iterator[Entry]:
    """Yield the slice in view, which must be flat, and then each method's result."""
    part = stack.coarse().pinned(stack.here).loaded().thinned(MEASURED_PIXELS)
    flat = replace(stack, pyramid=(part.pixels.squeeze(tuple(stack.here)),), here={})
    image, layout = flat.pyramid[0], flat.layout(Scope.THIS_SLICE, color)
    small = flat.coarse().thinned(THUMBNAIL_PIXELS).pixels
    span = type_range(image.dtype)

    progress.begin("Comparing", len(methods()))
    yield Entry(_eight_bit(fit(image, strength=0, **layout)(small), span), None)
    for name in methods():
        curve = fit(image, name, direction=direction, **layout)
        (score,) = compare(image, name, direction=direction, **layout)
        progress.advance()
        yield Entry(_eight_bit(curve(small), span), score)


def _eight_bit(image: Array, span: Range) -> Array:
    shares = np.nan_to_num(share_of(*span, image if image.ndim == 2 else image[..., :3]))
    return np.asarray(np.rint(255 * shares.clip(0, 1)), np.uint8)


def save_csv(scores: Iterable[Score], path: Path) -> None:
    """Write a row for each score, under the names of its fields."""
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([Score._fields, *scores])
