"""Sound, subtitles and the rest: copied as they are, where the container can hold them."""

import io
import itertools
from typing import Any

import av

from ..failures import note
from .accounting import is_bookkeeping, still_true
from .clip import Clip

TRIED = 20  # packets of a stream, for a trial
SEARCHED = 2000  # packets of the whole clip, for those


class Others:
    """The streams beside the video. `counts` has the packets written, by the new index."""

    def __init__(self, output: Any, clip: Clip) -> None:
        self.output = output
        self.copied: dict[int, Any] = {}
        self.encoded: dict[int, Any] = {}
        self.counts: dict[int, int] = {}
        self._latest: dict[int, int] = {}
        container = output.format.name
        for old in clip.container.streams:
            if old is clip.stream or is_bookkeeping(old):
                continue
            if _can_copy(clip, old.index, container):
                new = self.copied[old.index] = output.add_stream_from_template(old, opaque=True)
            elif old.type == "audio" and old.codec_context is not None:
                codec = "libopus" if container == "webm" else "aac"
                rate = 48000 if codec == "libopus" else min(old.rate, 96000)
                layout = av.AudioLayout(f"{old.channels}c")
                new = self.encoded[old.index] = output.add_stream(codec, rate, layout=layout)
                note(f"{container} cannot hold its {old.name} sound, so that became {codec}.")
            else:
                note(f"{container} cannot hold its {old.type} stream {old.index}, so that is lost.")
                continue
            describe_alike(old, new)

    def add(self, packet: Any) -> None:
        index = packet.stream.index
        if index in self.copied and packet.size:
            is_sound = packet.stream.type == "audio" and packet.dts is not None
            if is_sound and packet.dts <= self._latest.get(index, packet.dts - 1):
                return  # it overlaps the segment before it
            self._latest[index] = packet.dts
            packet.stream = self.copied[index]
            self._mux([packet])
        elif index in self.encoded:
            try:
                frames = packet.decode()
            except av.InvalidDataError:
                note("A damaged piece of its sound was left out.")
                return
            for frame in frames if packet.size else [*frames, None]:  # an empty packet ends it
                self._mux(self.encoded[index].encode(frame))

    def _mux(self, packets: list[Any]) -> None:
        for packet in packets:
            if packet.stream.type == "audio":
                self.counts[packet.stream.index] = self.counts.get(packet.stream.index, 0) + 1
            self.output.mux(packet)


def _can_copy(clip: Clip, index: int, container: str) -> bool:
    """Write a little and read it back: MPEG-TS, for one, takes anything and calls it data."""
    file = io.BytesIO()
    try:
        with av.open(clip.path, metadata_errors="replace") as source:
            old = source.streams[index]
            kind, codec = old.type, _codec_of(old)
            with av.open(file, "w", format=container) as trial:
                new = trial.add_stream_from_template(old, opaque=True)
                if kind == "attachment":
                    return container == "matroska"
                trial.start_encoding()
                early = itertools.islice(source.demux(), SEARCHED)
                own = (packet for packet in early if packet.stream is old and packet.size)
                packets = list(itertools.islice(own, TRIED))
                for packet in packets:
                    packet.stream = new
                    trial.mux(packet)
        if not packets:  # so there is only the container's word for it
            return container != "mpegts" or clip.container.format.name == "mpegts"
        file.seek(0)
        with av.open(file, "r", format=container, metadata_errors="replace") as written:
            (found,) = written.streams
            return (found.type, _codec_of(found)) == (kind, codec)
    except (av.FFmpegError, ValueError):
        return False


def _codec_of(stream: Any) -> int | None:
    return stream.codec_context.codec.id if stream.codec_context else None


def describe_alike(old: Any, new: Any) -> None:
    new.metadata.update(still_true(old.metadata))
    new.disposition = old.disposition
