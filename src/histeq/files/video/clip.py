"""Reading a video: its frames with rising timestamps, and the packets of its other streams."""

import collections
import contextlib
import functools
import heapq
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO, Self

import av

from .. import reporting
from ..failures import Unsupported, decoding
from ..formats.limits import check_pixel_count
from . import matroska, mp4
from .timeline import continuous_packets
from .truncation import check_whole

REORDERING = 8  # frames: how far from its own a timestamp may have strayed
_WITH_ALPHA = {"vp8": "libvpx", "vp9": "libvpx-vp9"}


class Clip:
    """An open video. Its `first` frame tells what headers leave out, such as rotation."""

    def __init__(self, container: Any, first: av.VideoFrame, report: reporting.Report) -> None:
        self.container, self.first, self._report = container, first, report
        self.path = container.name
        self.stream = _main_stream(container)
        self.rate = Fraction(self.stream.guessed_rate or self.stream.average_rate or 25)

    @functools.cached_property
    def siting(self) -> str | None:
        return matroska.chroma_siting(self.stream)

    @property
    def is_cropped(self) -> bool:
        path, kind = Path(self.path), self.container.format.name
        if "mp4" in kind:
            return mp4.is_cropped(path, self.first.width, self.first.height)
        return "matroska" in kind and matroska.is_cropped(path)

    @classmethod
    @contextlib.contextmanager
    def open(cls, path: Path, max_pixels: int) -> Iterator[Self]:
        name = str(path.absolute())  # so that "12:30.mp4" names no protocol
        with decoding():
            check_whole(path)
            with open_input(name) as probe:
                stream = _main_stream(probe)
                context = stream.codec_context
                check_pixel_count(context.width * context.height, max_pixels)
                first = next(_frames_of(probe, stream), None)
            if not isinstance(first, av.VideoFrame):
                raise ValueError("it has no frame")
        with open_input(name) as container, reporting.progress(path.name) as report:
            yield cls(container, first, report)

    def frames(
        self, on_other_packet: Callable[[Any], None] = lambda _: None, *, from_zero: bool = False
    ) -> Iterator[av.VideoFrame]:
        """Yield the frames, and hand each packet of another stream to `on_other_packet`."""
        packets = continuous_packets(self.container, self.stream, from_zero=from_zero)
        return self._with_rising_timestamps(self._decoded(packets, on_other_packet))

    def _decoded(
        self, packets: Iterator[Any], on_other_packet: Callable[[Any], None]
    ) -> Iterator[av.VideoFrame]:
        decoder = _decoder(self.stream)
        while True:
            with decoding():
                if (packet := next(packets, None)) is None:
                    return
                is_video = packet.stream is self.stream
                frames = decoder.decode(packet) if is_video else []
            if not is_video:
                on_other_packet(packet)
            elif packet.pos:
                self._report(packet.pos, self.container.size)
            yield from frames

    def _with_rising_timestamps(self, frames: Iterator[av.VideoFrame]) -> Iterator[av.VideoFrame]:
        """Sort the timestamps of nearby frames, which AVI and some muxers give out of order."""
        waiting: collections.deque[av.VideoFrame] = collections.deque()
        times: list[int] = []
        step = max(round(1 / (self.rate * self.stream.time_base)), 1)
        latest, last_pts = -step, None

        def release() -> av.VideoFrame:
            nonlocal last_pts
            frame, time = waiting.popleft(), heapq.heappop(times)
            frame.pts = last_pts = time if last_pts is None else max(time, last_pts + 1)
            frame.time_base, frame.duration = self.stream.time_base, frame.duration or step
            return frame

        for frame in frames:
            time = latest + step if frame.pts is None else frame.pts
            latest = max(latest, time)
            heapq.heappush(times, time)
            waiting.append(frame)
            if len(waiting) > REORDERING:
                yield release()
        while waiting:
            yield release()


def open_input(file: str | BinaryIO, container: str | None = None) -> Any:
    """Open a file with PyAV, even if its tags are not in UTF-8."""
    # PyAV 19 always allows such tags, and has dropped the option.
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__[:3] == "18." else {}
    return av.open(file, "r", container, **lenient)


def _decoder(stream: Any) -> Any:
    """Return a decoder. FFmpeg's own for VP8 and VP9 leave out alpha."""
    context, tags = stream.codec_context, {k.lower(): v for k, v in stream.metadata.items()}
    if tags.get("alpha_mode") == "1" and context.name in _WITH_ALPHA:
        context = av.CodecContext.create(_WITH_ALPHA[context.name], "r")
    context.thread_type = "SLICE"  # frame threads hide errors near the end
    return context


def _frames_of(container: Any, stream: Any) -> Iterator[Any]:
    decoder = _decoder(stream)
    return (frame for packet in container.demux(stream) for frame in decoder.decode(packet))


def is_cover(stream: Any) -> bool:
    return bool(stream.disposition & av.stream.Disposition.attached_pic)


def _main_stream(container: Any) -> Any:
    stream = next((each for each in container.streams.video if not is_cover(each)), None)
    if stream is None or stream.codec_context is None:
        raise Unsupported("It has no video stream that FFmpeg can decode.")
    return stream
