"""What an input holds, whether it is a video, frames, a series of slices or one image file."""

import contextlib
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path

from ..core import Step
from . import formats, reporting, video
from .changes import changed_pictures, frame_changes
from .failures import Unsupported, about
from .formats.interface import single_picture
from .formats.picture import Picture
from .pairs import FilePair
from .records import History, Record
from .settings import FileSettings


def history_of(path: Path) -> History:
    return video.history_of(path) if video.is_video(path) else formats.history_of(path)


def record_in(path: Path) -> Record | None:
    """Return a file's last record. A file that cannot be read has none."""
    with contextlib.suppress(Exception):
        return Record.last_in(history_of(path))
    return None


def holds_history(path: Path) -> bool:
    """Whether the format that a path names has a place for records."""
    return video.holds_history(path) if video.is_writable(path) else formats.holds_history(path)


def pictures(
    pair: FilePair, after: Sequence[Step], settings: FileSettings, *, in_color: bool = False
) -> Generator[Picture, None, None]:
    """Yield each picture or frame of an input, `after` some steps."""
    if video.is_video(pair.source):
        changes = video_changes(after, pair.source, settings)
        yield from video.frames(pair.source, settings, in_color=in_color, after=changes)
    elif pair.has_frames:
        yield from frames(pair.parts, after, settings)
    else:
        with formats.reading(pair.parts or pair.source, settings) as found:
            yield from changed_pictures(after, found)


def video_changes(steps: Sequence[Step], path: Path, settings: FileSettings) -> list[video.Change]:
    return frame_changes(
        steps, lambda after: video.frames(path, settings, in_color=True, after=after), settings
    )


def frames(
    paths: Sequence[Path], after: Sequence[Step], settings: FileSettings
) -> Iterator[Picture]:
    """Yield the frames that some files hold, `after` the steps ran on them as on a video."""

    def read(changes: Sequence[video.Change]) -> Iterator[Picture]:
        first = ""
        for path in reporting.tracked(f"reading {len(paths)} frames", paths):
            with about(path):
                frame = single_picture(read_frame(path, settings), "a frame is one").loaded()
                form = f"{frame.pixels.dtype.name} of shape {frame.pixels.shape}"
                if form != (first := first or form):
                    raise Unsupported(f"It is {form}, and the frames before it are {first}.")
            for change in changes:
                frame = change.function(frame)
            yield frame

    return read(frame_changes(after, read, settings))


def read_frame(path: Path, settings: FileSettings) -> list[Picture]:
    found = None if video.is_video(path) else formats.read(path, settings)
    if found is None or any("T" in picture.axes for picture in found):
        raise Unsupported("It is a series of its own, and no frame. Name it alone.")
    return found
