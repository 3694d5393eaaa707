"""Writing a clip again with new frames, and with its sound, times and rotation."""

import io
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import av
import numpy as np

from ..failures import note
from ..outputs import writing
from ..settings import Settings
from . import encoders
from .clip import Clip

_UNROTATED = ("avi", "mpegts")  # containers with no place for a rotation


def transcode(
    source: Path,
    destination: Path,
    container: str,
    change: Callable[[av.VideoFrame], av.VideoFrame],
    settings: Settings,
) -> None:
    """Write `source` to `destination`, with `change` applied to each frame."""
    with Clip.open(source, settings.max_pixels) as clip:
        encoding = encoders.choose(clip, container, settings)
        with (
            writing(destination, settings.overwrite) as temporary,
            av.open(str(temporary), "w", format=container) as output,
        ):
            video = _Video(output, clip, encoding)
            others = _Others(output, clip)
            output.metadata.update(clip.container.metadata)
            output.set_chapters(clip.container.chapters())
            for frame in clip.frames(others.add):
                video.add(change(frame))
            video.finish()


class _Video:
    """The stream of new frames."""

    def __init__(self, output: Any, clip: Clip, encoding: encoders.Encoding) -> None:
        self.output, self.encoding = output, encoding
        self.stream = encoding.add_to(output, clip)
        self.clock = self.stream.codec_context.time_base
        self.durations: dict[int, int] = {}  # by timestamp, since encoders forget them
        self.latest: int | None = None
        _describe_alike(clip.stream, self.stream)
        if self.stream.name == "libx265" and output.format.name in ("mp4", "mov"):
            self.stream.codec_context.codec_tag = "hvc1"  # Apple's players take no other
        if (matrix := clip.first.side_data.get("DISPLAYMATRIX")) is not None:
            self.stream.set_display_matrix(np.frombuffer(bytes(matrix), np.int32).tolist())
            if output.format.name in _UNROTATED:
                note(f"{output.format.name} cannot hold its rotation. Write a .mp4 or a .mkv.")

    def add(self, frame: Any) -> None:
        if (frame.width, frame.height) != (self.stream.width, self.stream.height):
            note("Its size changes on the way, so all frames were scaled to the first one's.")
        ticks = frame.time_base / self.clock
        exact, duration = frame.pts * ticks, max(round(frame.duration * ticks), 1)
        self.latest = round(exact) if self.latest is None else max(round(exact), self.latest + 1)
        if abs(self.latest - exact) > 0.1:
            note("AVI cannot hold its timestamps, so they were rounded to whole frames.")
        frame = self.encoding.converted(frame)
        frame.pts, frame.time_base = self.latest, self.clock
        frame.pict_type = av.video.frame.PictureType.NONE  # or the encoder copies the old choice
        frame.duration = self.durations[self.latest] = duration
        self._mux(self.stream.encode(frame))

    def finish(self) -> None:
        self._mux(self.stream.encode(None))

    def _mux(self, packets: Iterable[Any]) -> None:
        for packet in packets:
            packet.duration = self.durations.pop(packet.pts, packet.duration)
            self.output.mux(packet)


class _Others:
    """Sound, subtitles and the rest: copied as they are, where the container can hold them."""

    def __init__(self, output: Any, clip: Clip) -> None:
        self.output = output
        self.copied: dict[int, Any] = {}
        self.encoded: dict[int, Any] = {}
        container = output.format.name
        for old in clip.container.streams:
            if old is clip.stream:
                continue
            if _can_copy(old, container):
                new = self.copied[old.index] = output.add_stream_from_template(old, opaque=True)
            elif old.type == "audio" and old.codec_context is not None:
                codec, rate = ("libopus", 48000) if container == "webm" else ("aac", old.rate)
                layout = av.AudioLayout(f"{old.channels}c")
                new = self.encoded[old.index] = output.add_stream(codec, rate, layout=layout)
                note(f"{container} cannot hold its {old.name} sound, so that became {codec}.")
            else:
                note(f"{container} cannot hold its {old.type} stream {old.index}, so that is lost.")
                continue
            _describe_alike(old, new)

    def add(self, packet: Any) -> None:
        index = packet.stream.index
        if index in self.copied and packet.size:
            packet.stream = self.copied[index]
            self.output.mux(packet)
        elif index in self.encoded:
            try:
                frames = packet.decode()
            except av.InvalidDataError:
                note("A damaged piece of its sound was left out.")
                return
            for frame in frames if packet.size else [*frames, None]:  # an empty packet ends it
                self.output.mux(self.encoded[index].encode(frame))


def _can_copy(stream: Any, container: str) -> bool:
    try:
        with av.open(io.BytesIO(), "w", format=container) as trial:
            trial.add_stream_from_template(stream, opaque=True)
            if stream.type == "attachment":
                return container == "matroska"
            trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    return True


def _describe_alike(old: Any, new: Any) -> None:
    """Copy a stream's language and title, but not the statistics of its old encoding."""
    new.metadata.update({k: v for k, v in old.metadata.items() if k in ("language", "title")})
    new.disposition = old.disposition
