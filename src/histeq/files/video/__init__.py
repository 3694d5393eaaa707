"""Video files, through PyAV. It is optional, so the submodules are imported only on use."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...core import Array, checks
from ..formats.picture import Picture
from ..settings import FileSettings

CONTAINERS = {
    ".mp4": "mp4",
    ".m4v": "mp4",
    ".mov": "mov",
    ".mkv": "matroska",
    ".webm": "webm",
    ".avi": "avi",
    ".ts": "mpegts",
    ".mts": "mpegts",
}
READ_ONLY = (".m2ts", ".mpg", ".mpeg", ".vob", ".flv", ".wmv", ".ogv", ".3gp", ".mxf", ".y4m")


def is_video(path: Path) -> bool:
    return path.suffix.lower() in (*CONTAINERS, *READ_ONLY) and not path.is_dir()


def is_writable(path: Path) -> bool:
    return is_video(path) and path.suffix.lower() in CONTAINERS


class Change(NamedTuple):
    """What gives each frame in turn its new pixels: its luma, or if `in_color` its RGB."""

    function: Callable[[Picture], Array]
    in_color: bool


def frames(
    path: Path, settings: FileSettings, *, in_color: bool = False, after: Sequence[Change] = ()
) -> Iterator[Picture]:
    """Yield each frame as a picture, `after` some changes: its luma, or its red, green and blue."""
    checks.extra("av", "video", "Video")
    from .clip import Clip
    from .planes import as_color_picture, as_picture, changed

    with Clip.open(path, settings.max_pixels) as clip:
        for frame in clip.frames():
            yield (as_color_picture if in_color else as_picture)(changed(frame, after))


def convert(
    source: Path, destination: Path, changes: Sequence[Change], settings: FileSettings
) -> None:
    """Write a copy of a video with all the changes made to each frame, in a single encoding."""
    checks.extra("av", "video", "Video")
    from .planes import changed
    from .transcoding import transcode

    container = CONTAINERS[destination.suffix.lower()]
    transcode(source, destination, container, lambda frame: changed(frame, changes), settings)
