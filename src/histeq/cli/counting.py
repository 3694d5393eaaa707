"""A first pass over the inputs, which sums their histograms or finds their midway."""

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
from .operations import COUNTING, Operation
from .options import Options, only
from .settings import Settings


@dataclasses.dataclass(frozen=True)
class Total:
    """The sum of some pictures' histograms. The `first` stands for their type and layout."""

    first: Picture
    histogram: Histogram
    count: int = 1

    def __add__(self, other: "Total") -> "Total":
        if _value_type(other.first) != _value_type(self.first):
            raise Unsupported(
                f"It is {_value_type(other.first)}, and cannot share a histogram or a curve with "
                f"the {_value_type(self.first)} before it."
            )
        return Total(self.first, self.histogram + other.histogram, self.count + other.count)

    def curve(self, operation: Operation) -> Curve:
        """Fit one curve. A single picture is fitted by its pixels, which some methods need."""
        return operation.fit(self.first, None if self.count == 1 else self.histogram)


def _value_type(picture: Picture) -> str:
    """Describe what two pictures must have in common to share a histogram."""
    name: str = picture.pixels.dtype.name
    return f"{name} video from {picture.span[0]} to {picture.span[1]}" if picture.span else name


def count_file(path: Path, operation: Operation, settings: Settings) -> Total:
    """Count every picture or frame in a file."""
    with contextlib.closing(_pictures(path, settings)) as pictures:
        counted = (Total(picture, operation.count(picture)) for picture in pictures)
        return sum(counted, next(counted))


def midway_of(sources: Sequence[Path], options: Options, settings: Settings) -> Histogram:
    """Return the midway of every picture or frame in some files and folders."""
    paths = list(tasks.inputs(sources, recursive=settings.recursive))
    total = Midway()
    for path in terminal.tracked(f"counting {len(paths)} files", paths):
        with about(path), contextlib.closing(_pictures(path, settings)) as pictures:
            for picture in pictures:
                with speaking_in_flags():
                    total.add_image(picture.pixels, **only(picture.options(options), *COUNTING))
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
