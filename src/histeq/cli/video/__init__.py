"""Video files, through PyAV. Only the modules inside import it, and only once it is needed."""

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


def is_video(path: Path) -> bool:
    return path.suffix.lower() in CONTAINERS and not path.is_dir()


def frames(path: Path, settings: Settings) -> Iterator[Picture]:
    """Yield the brightness of each frame."""
    checks.extra("av", "video", "Video")
    from .clip import Clip
    from .planes import picture_of

    with Clip.open(path, settings.max_pixels) as clip:
        yield from map(picture_of, clip.frames())


def convert(
    source: Path, destination: Path, change: Callable[[Picture], Array], settings: Settings
) -> None:
    """Write a video with each frame's brightness changed, and all else as it was."""
    checks.extra("av", "video", "Video")
    from .transcoding import transcode

    transcode(source, destination, CONTAINERS[destination.suffix.lower()], change, settings)
