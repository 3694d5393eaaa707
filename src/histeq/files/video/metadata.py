"""The tags of a video and of its streams, and which of them are copied."""

import re
from collections.abc import Mapping
from typing import Any

from .clip import Clip

# These describe the old encoding.
_STALE = re.compile(
    r"(encoder|software|major_brand|minor_version|compatible_brands|vendor_id|alpha_mode"
    r"|duration|bps|number_of_\w+|_statistics_\w+)(-\w+)?",
    re.IGNORECASE,
)
_BOOKKEEPING = re.compile(
    "Core Media (Metadata|Data Handler)|MetadHandle|MetaHandle|SubtitleHandler"
)


def still_true(tags: Mapping[str, str]) -> dict[str, str]:
    """Return the tags that do not describe the old encoding."""
    return {key: _once(value) for key, value in tags.items() if not _STALE.fullmatch(key)}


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
