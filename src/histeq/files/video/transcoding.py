"""Writing a clip again with new frames, and with all else that the container can hold."""

import contextlib
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np

from .. import records
from ..outputs import writing
from ..settings import FileSettings
from . import accounting, encoders, is_for_any_player, matroska, metadata
from .clip import Clip
from .other_streams import OtherStreams
from .pixel_formats import sampling


def transcode(
    source: Path,
    destination: Path,
    container: str,
    change: Callable[[av.VideoFrame], av.VideoFrame],
    settings: FileSettings,
) -> None:
    """Write `source` to `destination`, with `change` applied to each frame, and read it back."""
    # The output gets its name last: it may be the source's, and Windows replaces no open file.
    with contextlib.ExitStack() as last, Clip.open(source, settings.max_pixels) as clip:
        early: list[Any] = []  # the other streams' packets, until the output is open
        add_other: Callable[[Any], None] = early.append
        frames = clip.frames(lambda packet: add_other(packet), from_zero=container != "mpegts")
        footage = _footage(clip, first := change(next(frames)), container, settings)
        encoding = encoders.choose(footage, container, settings)
        inventory = accounting.inventory(clip)
        aspect = Fraction(clip.stream.sample_aspect_ratio or 1)
        needs_aspect = aspect != 1 and container in ("matroska", "webm")
        # `set_aspect` edits the header, which would break its checksum.
        options = {"write_crc32": "0"} if needs_aspect else {}
        if container in ("mov", "mp4") and metadata.has_custom_tags(clip):
            options["movflags"] = "use_metadata_tags"
        temporary = last.enter_context(writing(destination, settings.overwrite))
        with av.open(str(temporary), "w", container, container_options=options) as output:
            written = accounting.StreamCounts()
            video = encoders.VideoStream(output, footage, encoding, written)
            others = OtherStreams(output, clip, written)
            _describe(output, video.stream, clip, settings.record)
            if needs_aspect:
                video.stream.metadata["title"] = (
                    clip.stream.metadata.get("title", "") + matroska.ROOM
                )
            add_other = others.add
            for packet in early:
                others.add(packet)
            video.add(first)
            for frame in frames:
                video.add(change(frame))
            video.finish()
            others.finish()
        if needs_aspect:
            with contextlib.suppress(ValueError):  # `accounting` then reports the loss
                matroska.set_aspect(temporary, clip.first.width, clip.first.height, aspect)
        accounting.check(temporary, inventory, written, settings)


def _footage(
    clip: Clip, first: av.VideoFrame, container: str, settings: FileSettings
) -> encoders.Footage:
    """Describe the changed frames. Deep ones that were made 8-bit are meant for any player."""
    is_reduced = sampling(first.format.name).bits < sampling(clip.first.format.name).bits
    is_ordinary = is_reduced and is_for_any_player(container, settings)
    first, time_base = first if is_reduced else clip.first, Fraction(clip.stream.time_base)
    return encoders.Footage(first, clip.rate, time_base, clip.stream, is_ordinary, clip.siting)


def _describe(output: Any, video: Any, clip: Clip, record: str) -> None:
    """Give the output and its video stream the clip's tags, chapters and rotation."""
    output.metadata.update(metadata.container_tags(clip))
    metadata.set_history(output, records.extended(metadata.history_in(clip.container), record))
    output.set_chapters(clip.container.chapters())
    metadata.copy_stream_tags(clip.stream, video)
    if timecode := metadata.timecode(clip):
        video.metadata["timecode"] = timecode  # from which QuickTime's track is made
    if (matrix := clip.first.side_data.get("DISPLAYMATRIX")) is not None:
        video.set_display_matrix(np.frombuffer(bytes(matrix), np.int32).tolist())
