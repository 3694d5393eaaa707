"""Choosing the encoder and pixel format that lose the least of a clip."""

import io
from fractions import Fraction
from typing import Any, NamedTuple

import av

from ...core import option
from ..failures import Unsupported, note
from ..settings import FileSettings
from .clip import Clip
from .pixel_formats import FULL, LIMITED, color_range, planar, sampling

LOSSLESS = "ffv1"
# By preference. H.264 cannot do odd sizes in 4:2:0, and only FFV1 and PNG go beyond 12 bits.
ENCODERS = ("libx264", "libx265", "libvpx-vp9", LOSSLESS, "mpeg4", "png")
_SAME_CODEC = {"hevc": "libx265", "vp9": "libvpx-vp9", "prores": "prores_ks"}
# Each encoder's quality is set to about where its losses stop being visible.
_OPTIONS = {
    "libx264": {"crf": "18"},
    "libx265": {"crf": "20", "x265-params": "log-level=none"},
    "libvpx-vp9": {"crf": "24", "b": "0", "cpu-used": "4", "row-mt": "1"},
    "mpeg4": {"qmin": "2", "qmax": "2"},
    "mjpeg": {"qmin": "2", "qmax": "2"},
}
_PRORES = {"apco": "0", "apcs": "1", "apcn": "2", "apch": "3", "ap4h": "4", "ap4x": "5"}
_INTERLACING = ("libx264", "mpeg4", "mpeg2video", "prores_ks")
_RGB, _BT709 = 0, 1  # FFmpeg's color spaces


class Encoding(NamedTuple):
    """How frames are encoded."""

    codec: str
    pixel_format: str
    crf: int | None
    is_limited: bool = False  # for a stream that cannot say that its range is full

    def add_to(self, output: Any, clip: Clip) -> Any:
        """Add a video stream with the clip's size, timing and color description."""
        crf = {} if self.crf is None else {"crf": str(self.crf)}
        options = _OPTIONS.get(self.codec, {}) | crf
        old = clip.stream.codec_context
        if self.codec == "prores_ks" and (profile := _PRORES.get(old.codec_tag)):
            options["profile"] = profile
        if clip.first.interlaced_frame and self.codec in _INTERLACING:
            options["flags"] = "+ildct+ilme"
        stream = output.add_stream(self.codec, rate=clip.rate, options=options)
        context, first, is_avi = stream.codec_context, clip.first, output.format.name == "avi"
        context.width, context.height = first.width, first.height
        context.pix_fmt, context.thread_type = self.pixel_format, "AUTO"
        context.time_base = stream.time_base = _time_base(clip, is_avi)
        if is_avi:  # B-frames delay an AVI's picture by a frame, so use them only if the clip did
            is_delayed = clip.container.format.name == "avi" and old.has_b_frames
            context.max_b_frames = int(is_delayed)
        if aspect := clip.stream.sample_aspect_ratio:
            context.sample_aspect_ratio = aspect
        context.field_order = old.field_order
        context.color_primaries, context.color_trc = first.color_primaries, first.color_trc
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


def _time_base(clip: Clip, is_avi: bool) -> Fraction:
    if not is_avi:
        return Fraction(clip.stream.time_base)
    # AVI stores a frame for each tick, so a fine clock would fill it with empty ones.
    tick = clip.stream.time_base if clip.container.format.name == "avi" else 1 / clip.rate
    return Fraction(tick).limit_denominator(65535)  # the most that MPEG-4 takes


def choose(clip: Clip, container: str, settings: FileSettings) -> Encoding:
    """Return the best encoding that works for this clip in this kind of container."""
    source = clip.first.format.name
    candidates = [
        Encoding(codec, name, settings.crf, is_limited)
        for is_limited in (False, True)
        for codec in _codecs(clip, container, settings.codec)
        for name in _pixel_formats(codec, source)
    ]
    # ProRes 4444 is decoded to 12 bits and encoded from 10. An editor still wants ProRes back.
    is_prores = clip.stream.codec_context.name == "prores"
    candidates.sort(
        key=lambda encoding: (
            is_prores and encoding.codec != "prores_ks",
            _losses(source, encoding.pixel_format),
        )
    )
    for encoding in candidates:
        if _works(encoding, clip, container):
            if sampling(encoding.pixel_format) != sampling(source):
                note(f"Its {source} was converted to {encoding.pixel_format} for {encoding.codec}.")
            return encoding
    raise Unsupported(
        f"{settings.codec or 'FFmpeg'} cannot write {clip.first.width}x{clip.first.height} "
        f"{source} as {container}. Write a .mkv, and leave out {option('codec')}."
    )


def _codecs(clip: Clip, container: str, wanted: str | None) -> list[str]:
    """Return the encoders to try, in order of preference."""
    if wanted is not None:
        if not _encodes_video(wanted):
            cause = f"{option('codec')} {wanted} is no video encoder."
            raise Unsupported(f"{cause} Try {', '.join(ENCODERS)}.")
        return [wanted]
    old = clip.stream.codec_context.codec
    # Few players take FFV1 in an MP4, so there it is the last resort.
    stays_lossless = old.lossless and not old.lossy and container != "mp4"
    usual = ("mpeg4", "mjpeg") if container == "avi" else (_SAME_CODEC.get(old.name, ENCODERS[0]),)
    preferred = (LOSSLESS, "png") if stays_lossless else usual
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


def _works(encoding: Encoding, clip: Clip, container: str) -> bool:
    """Try an encoding on the first frame: some containers accept what cannot be read back."""
    file = io.BytesIO()
    try:
        with av.open(file, "w", format=container) as trial:
            stream = encoding.add_to(trial, clip)
            trial.start_encoding()
            frame = encoding.converted(clip.first)
            meant, frame.time_base = color_range(frame), stream.codec_context.time_base
            for time in range(2):  # an MPEG-TS with a single frame is not recognized
                frame.pts = time
                trial.mux(stream.encode(frame))
            trial.mux(stream.encode(None))
        file.seek(0)
        with av.open(file, "r", format=container) as written:
            found = next(written.decode(video=0))
    except (av.FFmpegError, IndexError, StopIteration, ValueError):
        return False
    return color_range(found) == meant or sampling(found.format.name).is_rgb
