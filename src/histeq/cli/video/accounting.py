"""Comparing a written video with its source, so that nothing is lost in silence."""

import collections
import contextlib
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import av

from ..failures import ReadBackError, note
from ..inventory import Inventory, note_losses, present
from ..settings import Settings
from .clip import Clip, is_cover
from .planes import sampling

IN_STEP = 0.1  # seconds, by which sound may move unnoticed
# These tell of the old encoding.
_STALE = re.compile(
    r"(encoder|software|major_brand|minor_version|compatible_brands|vendor_id|alpha_mode"
    r"|duration|bps|number_of_\w+|_statistics_\w+)(-\w+)?",
    re.IGNORECASE,
)
_TRIVIAL = re.compile(
    r"handler_name|com\.android\..*|.*\.(software|accuracy\..*|full-frame-rate.*)"
)
_SIDE_DATA = {
    "DISPLAYMATRIX": "rotation",
    "MASTERING_DISPLAY_METADATA": "HDR mastering data",
    "DOVI_RPU_BUFFER": "Dolby Vision data",
    "DYNAMIC_HDR_PLUS": "HDR10+ data",
    "SPHERICAL": "spherical projection",
    "STEREO3D": "stereo layout",
    "ICC_PROFILE": "color profile",
    "A53_CC": "closed captions",
}
_BOOKKEEPING = re.compile(
    "Core Media (Metadata|Data Handler)|MetadHandle|MetaHandle|SubtitleHandler"
)
_UNSAID, _BT601, _BT709, _SRGB = (0, 2), (5, 6), 1, 13  # FFmpeg's codes in a color description


def still_true(tags: Mapping[str, str]) -> dict[str, str]:
    return {key: value for key, value in tags.items() if not _STALE.fullmatch(key)}


def has_own_keys(clip: Clip) -> bool:
    """Whether it has tags such as Apple's, which QuickTime holds only in a box of named keys."""
    return any("." in key for key in clip.container.metadata)


def timecode(clip: Clip) -> str | None:
    owners = (clip.stream, clip.container, *clip.container.streams.data)
    found = (v for own in owners for k, v in own.metadata.items() if k.lower() == "timecode")
    return next(found, None)


def is_bookkeeping(stream: Any) -> bool:
    """Whether it is a timecode or chapter track, which are made anew, or a phone's own notes."""
    tags = stream.metadata
    return stream.type == "data" and bool(
        "timecode" in tags or _BOOKKEEPING.match(tags.get("handler_name", ""))
    )


def inventory(clip: Clip) -> Inventory:
    """List what describes a clip, under the names that a note would give it."""
    first, aspect = clip.first, clip.stream.sample_aspect_ratio or 1
    sides = {name: first.side_data.get(kind) is not None for kind, name in _SIDE_DATA.items()}
    colors = first.color_primaries, first.color_trc, first.colorspace
    is_usual = set(colors) <= {*_UNSAID, *_BT601, _BT709, _SRGB}  # players guess these
    facts = {
        "pixel shape": aspect != 1 and round(float(aspect), 2),
        "interlacing": first.interlaced_frame,
        "transparency": sampling(first.format.name).has_alpha,
        "color description": not is_usual and colors[:2],
        "color matrix": colors[2] not in (*_UNSAID, *_BT601) and colors[2],
        "cover picture": any(map(is_cover, clip.container.streams.video)),
        "timecode": timecode(clip),
        "chapters": len(clip.container.chapters()),
    }
    found = set(present(sides) | present(facts))
    for key, value in still_true(clip.container.metadata).items():
        if value and key.lower() != "timecode" and not _TRIVIAL.fullmatch(key := key.lower()):
            found.add((f"tag {key.rpartition('quicktime.')[2].removesuffix('-eng')}", True))
    for stream in clip.container.streams:
        if stream.type == "audio" and stream.language not in (None, "und", "eng"):
            found.add(("languages", stream.language))
    return Inventory(found)


class Tally:
    """How many packets each stream has, when it begins, and whether its sound decodes."""

    def __init__(self) -> None:
        self.counts = collections.Counter[int]()
        self.starts: dict[int, float] = {}
        self.audible: set[int] = set()

    def listen(self, index: int, packet: Any) -> None:
        """Decode a stream's packets until one gives sound. What never does is copied on trust."""
        if index not in self.audible and packet.stream.codec_context is not None:
            with contextlib.suppress(av.FFmpegError):
                self.audible |= {index} if packet.decode() else set()

    def add(self, index: int, item: Any) -> None:
        """Count a packet or a frame of the stream with this index."""
        self.counts[index] += 1
        if (time := item.dts if item.pts is None else item.pts) is not None:
            seconds = float(time * item.time_base)
            self.starts[index] = min(seconds, self.starts.get(index, seconds))

    def delays(self) -> list[float]:
        """Return how long after the first stream, the picture, each other one begins."""
        starts = [start for _, start in sorted(self.starts.items())]
        return [start - starts[0] for start in starts[1:]]


def check(path: Path, held: Inventory, written: Tally, settings: Settings) -> None:
    """Read a new file through, and compare it with the picture and sound that were `written`."""
    tally = Tally()
    try:
        with warnings.catch_warnings(action="ignore"), Clip.open(path, settings.max_pixels) as clip:
            found, picture = inventory(clip), clip.stream.index
            for packet in clip.container.demux(clip.stream, *clip.container.streams.audio):
                index = packet.stream.index
                if packet.size and not (index == picture and packet.is_discard):
                    tally.add(index, packet)
                if index != picture:
                    tally.listen(index, packet)
    except ValueError as error:
        raise ReadBackError("it does not read back") from error
    if (
        tally.counts[picture] < written.counts[0]
        or len(tally.counts) < len(written.counts)
        or len(tally.audible) < len(written.audible)
    ):
        raise ReadBackError("it reads back with frames or sound missing")
    for meant, delay in zip(written.delays(), tally.delays(), strict=False):
        if abs(delay - meant) > IN_STEP:
            note(f"Its sound moved by {delay - meant:+.2f} s against the picture. A .mkv keeps it.")
    note_losses(held, found)
