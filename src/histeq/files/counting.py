"""A first pass over the inputs, which adds up what is measured of them or finds their midway."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .. import Histogram, histogram
from ..core import OF_THE_IMAGE, STEPS, Measured, Midway, Step
from . import contents
from .changes import described
from .failures import Unsupported
from .formats.picture import Picture
from .pairs import FilePair
from .settings import FileSettings


class Total(NamedTuple):
    """The sum of what was measured of some pictures, which all hold one `kind` of values."""

    kind: str
    measured: Any

    def plus(self, other: "Total") -> "Total":
        if other.kind != self.kind:
            raise Unsupported(
                f"It is {other.kind}, and cannot share a histogram or a curve with the {self.kind} "
                "before it."
            )
        return Total(self.kind, self.measured + other.measured)


def total_of(
    measure: Callable[[Step, Picture], Any],
    steps: Sequence[Step],
    settings: FileSettings,
    pair: FilePair,
) -> Total:
    """Measure every picture or frame in a file for the last step, after the steps before that."""
    *earlier, step = steps
    total = None
    pictures = contents.pictures(pair, earlier, settings, in_color=step.needs_color)
    with contextlib.closing(pictures):
        for picture in pictures:
            kind, span = picture.pixels.dtype.name, picture.span
            kind = f"{kind} video from {span[0]} to {span[1]}" if span else kind
            found = Total(kind, measure(described(step, picture), picture))
            total = found if total is None else total.plus(found)
    assert total
    return total


def for_one_curve(step: Step, picture: Picture) -> Measured:
    return step.measure(step.read(picture.pixels))


def counter_for(step: Step) -> Step:
    """Return a plain step that counts as another does, whatever that makes of an image's axes."""
    return STEPS["equalize"](_counting(step))


def histogram_of(step: Step, picture: Picture) -> Histogram:
    return histogram(picture.pixels, **_counting(step))


def add_to_midway(total: Midway, step: Step, settings: FileSettings, pair: FilePair) -> None:
    with contextlib.closing(contents.pictures(pair, [], settings)) as pictures:
        for picture in pictures:
            total.add_image(picture.pixels, **_counting(picture.described_to(step)))


def _counting(step: Step) -> dict[str, Any]:
    """Return those of a step's options that say how to count."""
    return {name: v for name, v in step.given.items() if name in (*OF_THE_IMAGE, "in_range")}
