"""A first pass over the inputs, which adds up what is measured of them or finds their midway."""

import contextlib
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .. import Histogram, histogram
from ..core import OF_THE_IMAGE, STEPS, Measured, Midway, Step
from . import formats, pairs, reporting, video
from .changes import changed_pictures, described, video_changes
from .failures import Unsupported, about, note
from .formats.picture import Picture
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
    path: Path,
    steps: Sequence[Step],
    settings: FileSettings,
) -> Total:
    """Measure every picture or frame in a file for the last step, after the steps before that."""
    *earlier, step = steps
    total = None
    with contextlib.closing(_pictures(path, earlier, settings, step.needs_color)) as pictures:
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


def midway_of(sources: Sequence[Path], step: Step, settings: FileSettings) -> Histogram:
    """Return the midway of every picture or frame in some files and folders."""
    paths = list(pairs.inputs(sources, recursive=settings.recursive))
    total = Midway()
    for path in reporting.tracked(f"counting {len(paths)} files", paths):
        with about(path), contextlib.closing(_pictures(path, [], settings, False)) as pictures:
            for picture in pictures:
                total.add_image(picture.pixels, **_counting(picture.described_to(step)))
    if total.count == 1:
        with about(sources[0]):
            note(
                "One image is its own midway. Name a folder of them, or for a stack use deflicker."
            )
    return total.histogram()


def _counting(step: Step) -> dict[str, Any]:
    """Return those of a step's options that say how to count."""
    return {name: v for name, v in step.given.items() if name in (*OF_THE_IMAGE, "in_range")}


def _pictures(
    path: Path, after: Sequence[Step], settings: FileSettings, in_color: bool
) -> Generator[Picture, None, None]:
    if video.is_video(path):
        changes = video_changes(after, path, settings)
        yield from video.frames(path, settings, in_color=in_color, after=changes)
    else:
        with formats.reading(path, settings) as pictures:
            yield from changed_pictures(after, pictures)
