"""Writing a clip again with new frames, and with all else that the container can hold."""

import contextlib
from collections.abc import Callable, Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np

from ..failures import note
from ..outputs import writing
from ..settings import FileSettings
from . import accounting, encoders, matroska, metadata
from .clip import Clip
from .other_streams import OtherStreams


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
        encoding = encoders.choose(clip, container, settings)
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
            video = _VideoStream(output, clip, encoding, written)
            others = OtherStreams(output, clip, written)
            output.metadata.update(metadata.still_true(clip.container.metadata))
            output.set_chapters(clip.container.chapters())
            for frame in clip.frames(others.add, from_zero=container != "mpegts"):
                video.add(change(frame))
            video.finish()
            others.finish()
        if needs_aspect:
            with contextlib.suppress(ValueError):  # `accounting` then reports the loss
                matroska.set_aspect(temporary, clip.first.width, clip.first.height, aspect)
        accounting.check(temporary, inventory, written, settings)


class _VideoStream:
    """Encodes the changed frames, with the source's timestamps and tags."""

    def __init__(
        self, output: Any, clip: Clip, encoding: encoders.Encoding, written: accounting.StreamCounts
    ) -> None:
        self.output, self.encoding, self.written = output, encoding, written
        self.stream = encoding.add_to(output, clip)
        self.time_base = self.stream.codec_context.time_base
        self.durations: dict[int, int] = {}  # by timestamp, since encoders forget them
        self.last_pts: int | None = None
        metadata.copy_stream_tags(clip.stream, self.stream)
        if timecode := metadata.timecode(clip):
            self.stream.metadata["timecode"] = timecode  # from which QuickTime's track is made
        if self.stream.name == "libx265" and output.format.name in ("mp4", "mov"):
            self.stream.codec_context.codec_tag = "hvc1"  # Apple's players take no other
        if (matrix := clip.first.side_data.get("DISPLAYMATRIX")) is not None:
            self.stream.set_display_matrix(np.frombuffer(bytes(matrix), np.int32).tolist())

    def add(self, frame: Any) -> None:
        context = self.stream.codec_context
        if (frame.width, frame.height) != (context.width, context.height):
            note("Its size changes on the way, so all frames were scaled to the first one's.")
        ticks = frame.time_base / self.time_base
        exact, duration = frame.pts * ticks, max(round(frame.duration * ticks), 1)
        pts = round(exact) if self.last_pts is None else max(round(exact), self.last_pts + 1)
        self.last_pts = pts
        if abs(pts - exact) > 0.1:
            note("AVI cannot hold its timestamps, so they were rounded to whole frames.")
        frame = self.encoding.converted(frame)
        frame.pts, frame.time_base = pts, self.time_base
        frame.pict_type = av.video.frame.PictureType.NONE  # let the encoder choose keyframes
        frame.duration = self.durations[pts] = duration
        self.written.add(self.stream.index, frame)
        self._mux(self.stream.encode(frame))

    def finish(self) -> None:
        self._mux(self.stream.encode(None))

    def _mux(self, packets: Iterable[Any]) -> None:
        for packet in packets:
            packet.duration = self.durations.pop(packet.pts, packet.duration)
            self.output.mux(packet)
