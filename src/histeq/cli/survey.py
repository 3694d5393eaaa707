"""A first pass over the input, for one histogram, one curve or the midway of all of it."""

import contextlib
import dataclasses
from collections.abc import Generator, Sequence
from pathlib import Path

from .. import Curve, Histogram
from ..core import Midway
from . import formats, tasks, terminal, video
from .failures import Unsupported, about, note
from .flags import speaking_in_flags
from .formats.picture import Picture
from .operations import COUNTING, Operation, only
from .options import Options
from .settings import Settings


@dataclasses.dataclass(frozen=True)
class Survey:
    """The sum of some pictures' histograms. The `first` stands for their type and layout."""

    first: Picture
    histogram: Histogram
    count: int = 1

    def __add__(self, other: "Survey") -> "Survey":
        if _units(other.first) != _units(self.first):
            raise Unsupported(
                f"It is {_units(other.first)}, and cannot share a histogram or a curve with the "
                f"{_units(self.first)} before it."
            )
        return Survey(self.first, self.histogram + other.histogram, self.count + other.count)

    def curve(self, operation: Operation) -> Curve:
        """Fit the curve: to the pixels if they are all at hand, since some methods need them."""
        return operation.fit(self.first, None if self.count == 1 else self.histogram)


def _units(picture: Picture) -> str:
    name: str = picture.pixels.dtype.name
    return f"{name} video from {picture.span[0]} to {picture.span[1]}" if picture.span else name


def survey(path: Path, operation: Operation, settings: Settings) -> Survey:
    """Count every picture or frame in a file."""
    with contextlib.closing(_pictures(path, settings)) as pictures:
        counted = (Survey(picture, operation.count(picture)) for picture in pictures)
        return sum(counted, next(counted))


def midway_of(sources: Sequence[Path], options: Options, settings: Settings) -> Histogram:
    """Return the midway of every picture or frame in some files and folders."""
    paths = list(tasks.inputs(sources, recursive=settings.recursive))
    total = Midway()
    for path in terminal.tracked(f"counting {len(paths)} files", paths):
        with about(path), contextlib.closing(_pictures(path, settings)) as pictures:
            for picture in pictures:
                with speaking_in_flags():
                    total.add_image(picture.pixels, **only(picture.options(options), COUNTING))
    if total.count == 1:
        with about(sources[0]):
            note(
                "One image is its own midway. Name a folder of them, or for a stack use deflicker."
            )
    return total.histogram()


def _pictures(path: Path, settings: Settings) -> Generator[Picture, None, None]:
    if video.is_video(path):
        yield from video.frames(path, settings)
    else:
        with formats.reading(path, settings) as pictures:
            yield from pictures
