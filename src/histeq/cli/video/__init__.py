"""Video files, through PyAV. Only the modules inside import it, and only once it is needed."""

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
    """Yield the brightness of each frame, or `in_color` its red, green and blue."""
    checks.extra("av", "video", "Video")
    from .clip import Clip
    from .planes import colors_of, picture_of

    with Clip.open(path, settings.max_pixels) as clip:
        yield from map(colors_of if in_color else picture_of, clip.frames())


def convert(
    source: Path,
    destination: Path,
    change: Callable[[Picture], Array],
    settings: Settings,
    *,
    in_color: bool = False,
) -> None:
    """Write a video with what `frames` yields changed, and all else as it was."""
    checks.extra("av", "video", "Video")
    from .planes import recolored, repainted
    from .transcoding import transcode

    paint = functools.partial(recolored if in_color else repainted, change=change)
    transcode(source, destination, CONTAINERS[destination.suffix.lower()], paint, settings)
