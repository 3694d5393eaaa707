"""Video files, through PyAV. It is optional, so the submodules are imported only on use."""

import functools
from collections.abc import Callable, Iterator
from pathlib import Path

from ...core import Array, checks
from ..formats.picture import Picture
from ..settings import Settings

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


def frames(path: Path, settings: Settings, *, in_color: bool = False) -> Iterator[Picture]:
    """Yield each frame as a picture: its luma, or with `in_color` its red, green and blue."""
    checks.extra("av", "video", "Video")
    from .clip import Clip
    from .planes import as_color_picture, as_picture

    with Clip.open(path, settings.max_pixels) as clip:
        yield from map(as_color_picture if in_color else as_picture, clip.frames())


def convert(
    source: Path,
    destination: Path,
    change: Callable[[Picture], Array],
    settings: Settings,
    *,
    in_color: bool = False,
) -> None:
    """Write a copy of a video, with `change` applied to each picture that `frames` would yield."""
    checks.extra("av", "video", "Video")
    from .planes import change_color_picture, change_picture
    from .transcoding import transcode

    change_frame = functools.partial(
        change_color_picture if in_color else change_picture, change=change
    )
    transcode(source, destination, CONTAINERS[destination.suffix.lower()], change_frame, settings)
