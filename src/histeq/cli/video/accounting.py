"""Comparing a written video with its source, so that nothing is lost in silence."""

import collections
import re
import warnings
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

from ..failures import ReadBackError, note_losses
from ..settings import Settings
from .clip import Clip
from .planes import sampling

Inventory = set[tuple[str, Hashable]]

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
_UNSAID = (0, 2)  # FFmpeg's codes for a color description that says nothing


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
    sides = {name for kind, name in _SIDE_DATA.items() if first.side_data.get(kind) is not None}
    found: Inventory = {(name, True) for name in sides}
    colors = first.color_primaries, first.color_trc, first.colorspace
    is_usual = all(code in (*_UNSAID, 1, 5, 6, 13) for code in colors)  # players guess these
    facts = {
        "pixel shape": aspect != 1 and round(float(aspect), 2),
        "interlacing": first.interlaced_frame,
        "transparency": sampling(first.format.name).has_alpha,
        "color description": not is_usual and colors[:2],
        "timecode": timecode(clip),
        "chapters": len(clip.container.chapters()),
    }
    found |= {item for item in facts.items() if item[1]}
    for key, value in still_true(clip.container.metadata).items():
        if value and key.lower() != "timecode" and not _TRIVIAL.fullmatch(key := key.lower()):
            found.add((f"tag {key.rpartition('quicktime.')[2].removesuffix('-eng')}", True))
    for stream in clip.container.streams:
        if stream.type == "audio" and stream.language not in (None, "und", "eng"):
            found.add(("languages", stream.language))
    return found


def check(path: Path, held: Inventory, counts: Mapping[int, int], settings: Settings) -> None:
    """Read a new file through. `counts` has the frames, and the packets of each sound stream."""
    try:
        with warnings.catch_warnings(action="ignore"), Clip.open(path, settings.max_pixels) as clip:
            found, packets, decoded = inventory(clip), collections.Counter[int](), set[int]()
            for packet in clip.container.demux():
                index, is_sound = packet.stream.index, packet.stream.type == "audio"
                packets[index] += bool(packet.size)
                if is_sound and index not in decoded and _decodes(packet):
                    decoded.add(index)
            frames, sounds = packets[clip.stream.index], len(decoded)
    except ValueError as error:
        raise ReadBackError("it does not read back") from error
    if frames < counts[0] or sounds < len(counts) - 1:
        raise ReadBackError("it reads back with frames or sound missing")
    note_losses(held, found)


def _decodes(packet: Any) -> bool:
    """Sound for which FFmpeg has no decoder can only be copied on trust."""
    try:
        return packet.stream.codec_context is None or bool(packet.decode())
    except ValueError:
        return False
