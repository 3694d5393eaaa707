"""The tags of a video and of its streams, and which of them are copied."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .. import records
from ..failures import decoding
from . import mp4
from .clip import Clip, open_input

# These describe the old encoding.
_STALE = re.compile(
    r"(encoder|software|major_brand|minor_version|compatible_brands|vendor_id|alpha_mode"
    r"|duration|bps|number_of_\w+|_statistics_\w+)(-\w+)?",
    re.IGNORECASE,
)
_BOOKKEEPING = re.compile(
    "Core Media (Metadata|Data Handler)|MetadHandle|MetaHandle|SubtitleHandler"
)
# The tag in which each container tells how a file was made. QuickTime has only its comment.
_HISTORY = {
    "mp4": "encoding_tool",
    "mov": "comment",
    "matroska": "ENCODER_SETTINGS",
    "webm": "ENCODER_SETTINGS",
    "avi": "encoded_by",
}


def still_true(tags: Mapping[str, str]) -> dict[str, str]:
    """Return the tags that do not describe the old encoding."""
    kept = {key: records.without_records(_once(value)) for key, value in tags.items()}
    return {key: value for key, value in kept.items() if value and not _STALE.fullmatch(key)}


def container_tags(clip: Clip) -> dict[str, str]:
    """Return a clip's tags, with those of 3GPP, which FFmpeg does not read."""
    found = mp4.tags_of_3gpp(Path(clip.path)) if "mp4" in clip.container.format.name else {}
    return still_true(found) | still_true(clip.container.metadata)


def history_of(path: Path) -> records.History:
    with decoding(), open_input(str(path.absolute())) as container:
        return history_in(container)


def history_in(container: Any) -> records.History:
    holders = (value for value in container.metadata.values() if records.MARK in value)
    return records.found_in(_once(next(holders, "")))


def set_history(output: Any, history: records.History) -> None:
    if history and (key := _HISTORY.get(output.format.name)):
        output.metadata[key] = records.with_records(output.metadata.get(key, ""), history)


def _once(value: str) -> str:
    """FFmpeg 9 joins the values of a tag that QuickTime stores twice, as it does the date."""
    first, _, second = value.partition(";")
    return first if first == second else value


def has_custom_tags(clip: Clip) -> bool:
    """Whether a clip has tags such as com.apple.*, which the MP4 muxer writes only on request."""
    return any("." in key for key in clip.container.metadata)


def timecode(clip: Clip) -> str | None:
    owners = (clip.stream, clip.container, *clip.container.streams.data)
    found = (v for owner in owners for k, v in owner.metadata.items() if k.lower() == "timecode")
    return next(found, None)


def is_bookkeeping(stream: Any) -> bool:
    """Whether a stream is not copied: timecodes and chapters are made anew, phone data dropped."""
    tags = stream.metadata
    return stream.type == "data" and bool(
        "timecode" in tags or _BOOKKEEPING.match(tags.get("handler_name", ""))
    )


def copy_stream_tags(old: Any, new: Any) -> None:
    new.metadata.update(still_true(old.metadata))
    new.disposition = old.disposition
