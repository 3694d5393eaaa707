"""Choosing the encoder and pixel format that lose the least of a clip, and encoding its frames."""

import io
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import av

from ...core import option
from ..failures import Unsupported, note
from ..settings import FileSettings
from .accounting import StreamCounts
from .pixel_formats import FULL, LIMITED, color_range, planar, sampling

LOSSLESS = "ffv1"
# By preference. H.264 cannot do odd sizes in 4:2:0, and only FFV1 and PNG go beyond 12 bits.
ENCODERS = ("libx264", "libx265", "libvpx-vp9", LOSSLESS, "mpeg4", "png")
_SAME_CODEC = {"hevc": "libx265", "vp9": "libvpx-vp9", "prores": "prores_ks"}
# Each encoder's quality is set to about where its losses stop being visible.
_OPTIONS = {
    "libx264": {"crf": "18", "x264-params": "cpu-independent=1"},  # else a second clip varies
    "libx265": {"crf": "20", "x265-params": "log-level=none"},
    "libvpx-vp9": {"crf": "24", "b": "0", "cpu-used": "4", "row-mt": "1"},
    "mpeg4": {"qmin": "2", "qmax": "2"},
    "mjpeg": {"qmin": "2", "qmax": "2"},
}
_PRORES = {"apco": "0", "apcs": "1", "apcn": "2", "apch": "3", "ap4h": "4", "ap4x": "5"}
_INTERLACING = ("libx264", "mpeg4", "mpeg2video", "prores_ks")
_RGB, _BT709, _UNSPECIFIED = 0, 1, 2  # FFmpeg's color spaces


class Footage(NamedTuple):
    """What is known of the frames that are to be encoded."""

    first: av.VideoFrame
    rate: Fraction
    time_base: Fraction
    source: Any = None  # the stream that they come from, if any
    is_ordinary: bool = False  # whether they should become what every player shows
    siting: str | None = None  # of the chroma samples

    @property
    def old_codec(self) -> str:
        return str(self.source.codec_context.name) if self.source else ""

    @property
    def is_from_avi(self) -> bool:
        return bool(self.source and self.source.container.format.name == "avi")

    @property
    def pixel_format(self) -> str:
        """The one to keep."""
        return "yuv420p" if self.is_ordinary else str(self.first.format.name)


class Encoding(NamedTuple):
    """How frames are encoded."""

    codec: str
    pixel_format: str
    crf: int | None
    is_limited: bool = False  # for a stream that cannot say that its range is full

    def add_to(self, output: Any, footage: Footage) -> Any:
        """Add a video stream with the footage's size, timing and color description."""
        crf = {} if self.crf is None else {"crf": str(self.crf)}
        options = _OPTIONS.get(self.codec, {}) | crf
        first, old = footage.first, footage.source and footage.source.codec_context
        if self.codec == "prores_ks" and old and (profile := _PRORES.get(old.codec_tag)):
            options["profile"] = profile
        if first.interlaced_frame and self.codec in _INTERLACING:
            options["flags"] = "+ildct+ilme"
        if footage.siting and sampling(self.pixel_format).is_subsampled:
            options["chroma_sample_location"] = footage.siting
        stream = output.add_stream(self.codec, rate=footage.rate, options=options)
        context, is_avi = stream.codec_context, output.format.name == "avi"
        context.width, context.height = first.width, first.height
        context.pix_fmt, context.thread_type = self.pixel_format, "AUTO"
        context.time_base = stream.time_base = _time_base(footage, is_avi)
        if is_avi:  # B-frames delay an AVI's picture by a frame, so use them only if the clip did
            context.max_b_frames = int(footage.is_from_avi and old.has_b_frames)
        if self.codec == "libx265" and output.format.name in ("mp4", "mov"):
            context.codec_tag = "hvc1"  # Apple's players take no other
        if old:
            context.field_order = old.field_order
            if aspect := footage.source.sample_aspect_ratio:
                context.sample_aspect_ratio = aspect
        for name in "color_primaries", "color_trc":  # which some codecs leave to the container
            own = getattr(first, name)
            setattr(context, name, getattr(old, name) if old and own == _UNSPECIFIED else own)
        context.colorspace, context.color_range = self._colors(first)
        if self.codec == LOSSLESS and self.converted(first) is first:
            context.color_range = first.color_range  # so an untagged range stays untagged
        return stream

    def _colors(self, frame: av.VideoFrame) -> tuple[int, int]:
        """Return the color space and range that a frame is encoded in."""
        if sampling(self.pixel_format).is_rgb:
            return _RGB, FULL
        was_rgb = sampling(frame.format.name).is_rgb
        space, span = (_BT709, LIMITED) if was_rgb else (frame.colorspace, color_range(frame))
        span = LIMITED if self.is_limited else span
        return space, FULL if self.pixel_format.startswith("yuvj") else span

    def converted(self, frame: av.VideoFrame) -> av.VideoFrame:
        """Return a frame in the encoder's pixel format."""
        if frame.format.name == self.pixel_format and not self.is_limited:
            return frame
        space, span = self._colors(frame)
        return frame.reformat(
            format=self.pixel_format,
            dst_colorspace=space if sampling(frame.format.name).is_rgb and space else None,
            src_color_range=color_range(frame),
            dst_color_range=span,
        )


def _time_base(footage: Footage, is_avi: bool) -> Fraction:
    if not is_avi:
        return footage.time_base
    # AVI stores a frame for each tick, so a fine clock would fill it with empty ones.
    tick = footage.time_base if footage.is_from_avi else 1 / footage.rate
    return tick.limit_denominator(65535)  # the most that MPEG-4 takes


class VideoStream:
    """Encodes frames into a new stream, with their own timestamps."""

    def __init__(
        self, output: Any, footage: Footage, encoding: Encoding, written: StreamCounts
    ) -> None:
        self.output, self.encoding, self.written = output, encoding, written
        self.stream = encoding.add_to(output, footage)
        self.time_base = self.stream.codec_context.time_base
        self.durations: dict[int, int] = {}  # by timestamp, since encoders forget them
        self.last_pts: int | None = None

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
        self._mux(_flushed(self.stream, self.written.packets[self.stream.index]))

    def _mux(self, packets: Iterable[Any]) -> None:
        for packet in packets:
            packet.duration = self.durations.pop(packet.pts, packet.duration)
            self.output.mux(packet)


def _flushed(stream: Any, frames: int) -> list[Any]:
    """Return an encoder's last packets. With under three frames, x265 leaves their dts unset."""
    packets: list[Any] = stream.encode(None)
    for packet in packets if frames < 3 else ():
        packet.dts = packet.pts
    return packets


def choose(footage: Footage, container: str, settings: FileSettings) -> Encoding:
    """Return the best encoding that works for some footage in this kind of container."""
    first, wanted = footage.first, footage.pixel_format
    candidates = [
        Encoding(codec, name, settings.crf, is_limited)
        for is_limited in ((True,) if footage.is_ordinary else (False, True))
        for codec in _codecs(footage, container, settings.codec)
        for name in _pixel_formats(codec, wanted)
    ]
    # ProRes 4444 is decoded to 12 bits and encoded from 10. An editor still wants ProRes back.
    is_prores = footage.old_codec == "prores" and not footage.is_ordinary
    candidates.sort(
        key=lambda encoding: (
            is_prores and encoding.codec != "prores_ks",
            _losses(wanted, encoding.pixel_format),
        )
    )
    for encoding in candidates:
        if _works(encoding, footage, container):
            if sampling(encoding.pixel_format) != sampling(wanted):
                note(f"Its {wanted} was converted to {encoding.pixel_format} for {encoding.codec}.")
            is_odd = first.width % 2 or first.height % 2
            if footage.is_ordinary and is_odd and container in ("mp4", "mov"):
                note(f"H.264 needs an even size, so it is in {encoding.codec}, which fewer play.")
            return encoding
    raise Unsupported(
        f"{settings.codec or 'FFmpeg'} cannot write {first.width}x{first.height} "
        f"{wanted} as {container}. Write a .mkv, and leave out {option('codec')}."
    )


def _codecs(footage: Footage, container: str, wanted: str | None) -> list[str]:
    """Return the encoders to try, in order of preference."""
    if wanted is not None:
        if not _encodes_video(wanted):
            cause = f"{option('codec')} {wanted} is no video encoder."
            raise Unsupported(f"{cause} Try {', '.join(ENCODERS)}.")
        return [wanted]
    old = footage.source and footage.source.codec_context.codec
    was_lossless = not old or (old.lossless and not old.lossy)
    same = None if footage.is_ordinary else _SAME_CODEC.get(footage.old_codec)
    preferred = ["mpeg4", "mjpeg"] if container == "avi" else [same or ENCODERS[0]]
    # Few players take FFV1 in an MP4, so there it is the last resort.
    if was_lossless and container != "mp4" and not footage.is_ordinary:
        preferred = [LOSSLESS, "png"]
    return [codec for codec in dict.fromkeys((*preferred, *ENCODERS)) if _encodes_video(codec)]


def _encodes_video(codec: str) -> bool:
    try:
        return av.Codec(codec, "w").type == "video"
    except ValueError:
        return False


def _pixel_formats(codec: str, source: str) -> list[str]:
    """Return an encoder's pixel formats, with those most like the source first."""
    names = [each.name for each in av.Codec(codec, "w").video_formats or ()] or [source]
    if codec in ("libx265", "libvpx-vp9"):  # few players take their RGB
        names = [name for name in names if not sampling(name).is_rgb]
    return sorted(
        names, key=lambda name: (sampling(name) != sampling(source), name != planar(source))
    )


def _losses(source: str, target: str) -> tuple[int, ...]:
    """Return a sort key for what a change of pixel format loses, the worst kind of loss first."""
    before, after = sampling(source), sampling(target)
    coarser = any(new < old for new, old in zip(after.chroma, before.chroma, strict=True))
    return (
        coarser and after.is_gray,  # all color
        max(before.bits - after.bits, 0),
        before.has_alpha and not after.has_alpha,
        after.bits - before.bits,
        *((False, False) if before.is_rgb else (coarser, after != before)),
    )


def _works(encoding: Encoding, footage: Footage, container: str) -> bool:
    """Try an encoding on the first frame: some containers accept what cannot be read back."""
    file, first = io.BytesIO(), footage.first
    timing = first.pts, first.time_base
    try:
        with av.open(file, "w", format=container) as trial:
            stream = encoding.add_to(trial, footage)
            trial.start_encoding()
            frame = encoding.converted(first)
            meant, frame.time_base = color_range(frame), stream.codec_context.time_base
            for time in range(2):  # an MPEG-TS with a single frame is not recognized
                frame.pts = time
                trial.mux(stream.encode(frame))
            trial.mux(_flushed(stream, 2))
        file.seek(0)
        with av.open(file, "r", format=container) as written:
            found = next(written.decode(video=0))
    except (av.FFmpegError, IndexError, StopIteration, ValueError):
        return False
    finally:
        first.pts, first.time_base = timing
    return color_range(found) == meant or sampling(found.format.name).is_rgb
