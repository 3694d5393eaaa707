"""Choosing the encoder and pixel format that lose the least of a clip."""

import io
from fractions import Fraction
from typing import Any, NamedTuple

import av

from ..failures import Unsupported, note
from ..settings import Settings
from .clip import Clip
from .planes import FULL, LIMITED, color_range, planar, sampling

LOSSLESS = "ffv1"
# By preference. H.264 cannot do odd sizes in 4:2:0, and only FFV1 goes beyond 12 bits.
ENCODERS = ("libx264", "libx265", "libvpx-vp9", LOSSLESS, "mpeg4")
_SAME = {"hevc": "libx265", "vp9": "libvpx-vp9", "prores": "prores_ks"}
# Each is about where its losses stop being visible.
_OPTIONS = {
    "libx264": {"crf": "18"},
    "libx265": {"crf": "20", "x265-params": "log-level=none"},
    "libvpx-vp9": {"crf": "24", "b": "0", "cpu-used": "4", "row-mt": "1"},
    "mpeg4": {"flags": "+qscale", "global_quality": "236"},
}
_BT709 = 1


class Encoding(NamedTuple):
    """How frames are encoded."""

    codec: str
    pixel_format: str
    crf: int | None

    def add_to(self, output: Any, clip: Clip) -> Any:
        """Add a video stream that is described as the clip's is."""
        options = _OPTIONS.get(self.codec, {}) | (
            {} if self.crf is None else {"crf": str(self.crf)}
        )
        stream = output.add_stream(self.codec, rate=clip.rate, options=options)
        context, first, is_avi = stream.codec_context, clip.first, output.format.name == "avi"
        context.width, context.height = first.width, first.height
        context.pix_fmt, context.thread_type = self.pixel_format, "AUTO"
        context.time_base = stream.time_base = _time_base(clip, is_avi)
        if is_avi:
            context.max_b_frames = 0  # AVI has no timestamps to put them back in order
        if aspect := clip.stream.sample_aspect_ratio:
            context.sample_aspect_ratio = aspect
        context.color_primaries, context.color_trc = first.color_primaries, first.color_trc
        context.colorspace, context.color_range = self._colors(first)
        return stream

    def _colors(self, frame: av.VideoFrame) -> tuple[int, int]:
        """Return the color space and range that a frame is encoded in."""
        before, after = sampling(frame.format.name), sampling(self.pixel_format)
        if before.is_rgb != after.is_rgb:
            return (0, FULL) if after.is_rgb else (_BT709, LIMITED)
        is_implied = self.codec == LOSSLESS and before == after and "j" not in frame.format.name
        stays_untagged = is_implied or color_range(frame) == LIMITED
        return frame.colorspace, frame.color_range if stays_untagged else color_range(frame)

    def converted(self, frame: av.VideoFrame) -> av.VideoFrame:
        """Return a frame in the encoder's pixel format."""
        if frame.format.name == self.pixel_format:
            return frame
        colors: dict[str, Any] = {"src_color_range": color_range(frame)}
        colors["dst_color_range"] = colors["src_color_range"]
        if sampling(frame.format.name).is_rgb and not sampling(self.pixel_format).is_rgb:
            colors |= {"dst_colorspace": _BT709, "dst_color_range": LIMITED}
        return frame.reformat(format=self.pixel_format, **colors)


def _time_base(clip: Clip, is_avi: bool) -> Fraction:
    """AVI stores a frame for each tick, so a fine clock would fill it with empty ones."""
    coarse = is_avi and clip.container.format.name != "avi"
    return 1 / clip.rate if coarse else Fraction(clip.stream.time_base)


def choose(clip: Clip, container: str, settings: Settings) -> Encoding:
    """Return the best encoding that works for this clip in this kind of container."""
    source = clip.first.format.name
    candidates = [
        Encoding(codec, name, settings.crf)
        for codec in _codecs(clip, container, settings.codec)
        for name in _pixel_formats(codec, source)
    ]
    candidates.sort(key=lambda encoding: _losses(source, encoding.pixel_format))
    for encoding in candidates:
        if _works(encoding, clip, container):
            if sampling(encoding.pixel_format) != sampling(source):
                note(f"Its {source} was converted to {encoding.pixel_format} for {encoding.codec}.")
            return encoding
    raise Unsupported(
        f"{settings.codec or 'FFmpeg'} cannot write {clip.first.width}x{clip.first.height} "
        f"{source} as {container}. Write a .mkv, and leave out --codec."
    )


def _codecs(clip: Clip, container: str, wanted: str | None) -> list[str]:
    if wanted is not None:
        if not _encodes_video(wanted):
            raise Unsupported(f"--codec {wanted} is no video encoder. Try {', '.join(ENCODERS)}.")
        return [wanted]
    old = clip.stream.codec_context.codec
    # Few players take FFV1 in an MP4, so there it is the last resort.
    stays_lossless = old.lossless and not old.lossy and container != "mp4"
    own = LOSSLESS if stays_lossless else _SAME.get(old.name, ENCODERS[0])
    return [codec for codec in dict.fromkeys((own, *ENCODERS)) if _encodes_video(codec)]


def _encodes_video(codec: str) -> bool:
    try:
        return av.Codec(codec, "w").type == "video"
    except ValueError:
        return False


def _pixel_formats(codec: str, source: str) -> list[str]:
    described = av.Codec(codec, "w")
    names = [each.name for each in described.video_formats or ()] or [source]
    if described.lossy:  # players expect YUV of these
        names = [name for name in names if not sampling(name).is_rgb] or names
    return sorted(names, key=lambda name: name != planar(source))


def _losses(source: str, target: str) -> tuple[int, ...]:
    """Return what a change of pixel format costs, the worst first."""
    before, after = sampling(source), sampling(target)
    coarser = any(new < old for new, old in zip(after.chroma, before.chroma, strict=True))
    return (
        coarser and after.chroma == (0, 0),
        max(before.bits - after.bits, 0),
        before.has_alpha and not after.has_alpha,
        after.bits - before.bits,
        *((False, False) if before.is_rgb else (coarser, after != before)),
    )


def _works(encoding: Encoding, clip: Clip, container: str) -> bool:
    """Encoders and containers tell what they refuse only when they are tried."""
    try:
        with av.open(io.BytesIO(), "w", format=container) as trial:
            encoding.add_to(trial, clip)
            trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    return True
