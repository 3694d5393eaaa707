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
from ..settings import Settings
from . import accounting, encoders, matroska
from .clip import Clip
from .others import Others, describe_alike


def transcode(
    source: Path,
    destination: Path,
    container: str,
    change: Callable[[av.VideoFrame], av.VideoFrame],
    settings: Settings,
) -> None:
    """Write `source` to `destination`, with `change` applied to each frame, and read it back."""
    with Clip.open(source, settings.max_pixels) as clip:
        encoding = encoders.choose(clip, container, settings)
        aspect, held = Fraction(clip.stream.sample_aspect_ratio or 1), accounting.inventory(clip)
        needs_aspect = aspect != 1 and container in ("matroska", "webm")
        options = {"write_crc32": "0"} if needs_aspect else {}
        if container in ("mov", "mp4") and accounting.has_own_keys(clip):
            options["movflags"] = "use_metadata_tags"
        with writing(destination, settings.overwrite) as temporary:
            with av.open(str(temporary), "w", container, container_options=options) as output:
                tally = accounting.Tally()
                video, others = _Video(output, clip, encoding, tally), Others(output, clip, tally)
                output.metadata.update(accounting.still_true(clip.container.metadata))
                output.set_chapters(clip.container.chapters())
                for frame in clip.frames(others.add, from_zero=container != "mpegts"):
                    video.add(change(frame))
                video.finish()
                others.finish()
            if needs_aspect:
                with contextlib.suppress(ValueError):  # then reading it back tells
                    matroska.set_aspect(temporary, clip.first.width, clip.first.height, aspect)
            accounting.check(temporary, held, tally, settings)


class _Video:
    """The stream of new frames."""

    def __init__(
        self, output: Any, clip: Clip, encoding: encoders.Encoding, tally: accounting.Tally
    ) -> None:
        self.output, self.encoding, self.tally = output, encoding, tally
        self.stream = encoding.add_to(output, clip)
        self.clock = self.stream.codec_context.time_base
        self.durations: dict[int, int] = {}  # by timestamp, since encoders forget them
        self.latest: int | None = None
        describe_alike(clip.stream, self.stream)
        if timecode := accounting.timecode(clip):
            self.stream.metadata["timecode"] = timecode  # from which QuickTime's track is made
        if self.stream.name == "libx265" and output.format.name in ("mp4", "mov"):
            self.stream.codec_context.codec_tag = "hvc1"  # Apple's players take no other
        if (matrix := clip.first.side_data.get("DISPLAYMATRIX")) is not None:
            self.stream.set_display_matrix(np.frombuffer(bytes(matrix), np.int32).tolist())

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
        self.tally.add(self.stream.index, frame)
        self._mux(self.stream.encode(frame))

    def finish(self) -> None:
        self._mux(self.stream.encode(None))

    def _mux(self, packets: Iterable[Any]) -> None:
        for packet in packets:
            packet.duration = self.durations.pop(packet.pts, packet.duration)
            self.output.mux(packet)
