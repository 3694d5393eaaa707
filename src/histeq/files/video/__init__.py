"""Video files, through PyAV. It is optional, so the submodules are imported only on use."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...core import checks
from ..formats import limits
from ..formats.interface import head_if_readable
from ..formats.picture import Picture
from ..records import History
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
READ_ONLY = (
    *(".m2ts", ".mpg", ".mpeg", ".vob", ".flv", ".wmv", ".asf"),
    *(".ogv", ".3gp", ".3g2", ".mxf", ".y4m"),
)
_SOUND = (".m4a", ".m4b", ".aac", ".mka", ".weba", ".wma", ".3ga")  # which begin as videos do
_BEGINNING = re.compile(
    rb".{4}(?:ftyp(?:iso|mp4|avc1|qt  |3g|M4V|MSNV|XAVC|f4v|dash|mmp4)|moov|mdat|wide)"
    rb"|\x1a\x45\xdf\xa3|RIFF.{4}AVI |FLV\x01|\x30\x26\xb2\x75|\0\0\x01\xba|YUV4MPEG2"
    rb"|OggS.{,400}theora|\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d"
    rb"|(?:.{4})?G\x40[\0\x11][\x10-\x1f]\0(?:.{183}|.{187})G.{187}(?:.{4})?G",  # MPEG-TS
    re.DOTALL,
)
_STILL = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*")


def has_suffix(path: Path) -> bool:
    return path.suffix.lower() in (*CONTAINERS, *READ_ONLY)


def is_video(path: Path) -> bool:
    """Whether a file is a video, by its content if that tells, and else by its suffix."""
    head = head_if_readable(path)
    if _BEGINNING.match(head):
        return path.suffix.lower() not in _SOUND
    return has_suffix(path) and not head.startswith(_STILL) and not path.is_dir()


def is_writable(path: Path) -> bool:
    return path.suffix.lower() in CONTAINERS and not path.is_dir()


def is_for_any_player(container: str, settings: FileSettings) -> bool:
    """Whether a new video should be an ordinary one. Matroska or a named codec keeps all it can."""
    return container != "matroska" and settings.codec is None


def types_for(path: Path, settings: FileSettings) -> list[str]:
    """Return the types that a new video's frames may have."""
    is_ordinary = is_for_any_player(CONTAINERS[path.suffix.lower()], settings)
    return ["uint8"] if is_ordinary else ["uint8", "uint16"]


def holds_history(path: Path) -> bool:
    return CONTAINERS[path.suffix.lower()] != "mpegts"


def history_of(path: Path) -> History:
    checks.extra("av", "video", "Video")
    from .metadata import history_of

    return history_of(path)


class Change(NamedTuple):
    """What gives each frame in turn its new pixels: its luma, or if `in_color` its RGB."""

    function: Callable[[Picture], Picture]
    in_color: bool


def _prepare() -> None:
    checks.extra("av", "video", "Video")
    limits.take_all()  # the codecs use every core


def frames(
    path: Path, settings: FileSettings, *, in_color: bool = False, after: Sequence[Change] = ()
) -> Iterator[Picture]:
    """Yield each frame as a picture, `after` some changes: its luma, or its red, green and blue."""
    _prepare()
    from .clip import Clip
    from .planes import as_color_picture, as_picture, changed

    with Clip.open(path, settings.max_pixels) as clip:
        for frame in clip.frames():
            yield (as_color_picture if in_color else as_picture)(changed(frame, after))


def convert(
    source: Path, destination: Path, changes: Sequence[Change], settings: FileSettings
) -> None:
    """Write a copy of a video with all the changes made to each frame, in a single encoding."""
    _prepare()
    from .planes import changed
    from .transcoding import transcode

    container = CONTAINERS[destination.suffix.lower()]
    transcode(source, destination, container, lambda frame: changed(frame, changes), settings)


def write(destination: Path, pictures: Iterable[Picture], settings: FileSettings) -> None:
    """Write a new video of pictures, which are all of one size and type."""
    _prepare()
    from .filming import film

    film(pictures, destination, CONTAINERS[destination.suffix.lower()], settings)
