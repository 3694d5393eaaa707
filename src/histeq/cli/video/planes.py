"""A frame as an array, and back: its luma plane, or its red, green and blue."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import av
import numpy as np
from av.video.reformatter import Interpolation

from ...core import Array
from ..failures import Unsupported, note
from ..formats.picture import Picture

LIMITED, FULL = 1, 2  # FFmpeg's color ranges
_CAREFUL = (
    Interpolation.BILINEAR
    | Interpolation.ACCURATE_RND
    | Interpolation.FULL_CHR_H_INT
    | Interpolation.FULL_CHR_H_INP
)


class Sampling(NamedTuple):
    """What a pixel format holds, however it packs it."""

    bits: int
    is_rgb: bool
    has_alpha: bool
    chroma: tuple[int, int]  # color samples along 4 columns and 4 rows; none if it is gray


@functools.cache
def sampling(name: str) -> Sampling:
    described = av.VideoFormat(name, 4, 4)
    if described.has_palette:
        return Sampling(8, True, False, (4, 4))
    parts = described.components
    chroma = (described.chroma_width(4), described.chroma_height(4)) if len(parts) > 2 else (0, 0)
    bits = max(8, *(part.bits for part in parts))
    return Sampling(bits, described.is_rgb, len(parts) in (2, 4), chroma)


@functools.cache
def planar(name: str) -> str:
    """Return the format that holds the same as this one, in a plane for each component."""
    bits, is_rgb, has_alpha, chroma = sampling(name)
    if name.startswith("yuvj"):
        return name
    if is_rgb:
        family = "gbrap" if has_alpha else "gbrp"
    elif chroma == (0, 0) and not has_alpha:
        family = "gray"
    else:
        ratios = {(2, 2): 420, (2, 4): 422, (4, 2): 440, (1, 4): 411, (1, 1): 410}
        family = f"yuv{'a' * has_alpha}{ratios.get(chroma, 444)}p"
    found = family if bits == 8 else f"{family}{bits}le"
    if found not in av.video.format.names or "f16" in name:
        raise Unsupported(f"Its pixel format, {name}, is not supported.")
    return found


def color_range(frame: av.VideoFrame) -> int:
    """Return the frame's range. Untagged, YUV is limited, and gray and RGB are full."""
    held = sampling(frame.format.name)
    is_full = held.is_rgb or held.chroma == (0, 0) or frame.format.name.startswith("yuvj")
    return FULL if held.is_rgb else frame.color_range or (FULL if is_full else LIMITED)


def _unpacked(frame: av.VideoFrame) -> av.VideoFrame:
    name, span = planar(frame.format.name), color_range(frame)
    if name == frame.format.name:
        return frame
    return frame.reformat(format=name, src_color_range=span, dst_color_range=span)


def _views(frame: av.VideoFrame) -> list[Array]:
    """Return the luma plane of a planar frame, or else its red, green and blue planes."""
    return [_view(frame, i) for i in ((2, 0, 1) if sampling(frame.format.name).is_rgb else (0,))]


def _view(frame: av.VideoFrame, index: int) -> Array:
    dtype = np.dtype("u1" if sampling(frame.format.name).bits == 8 else "<u2")
    plane = frame.planes[index]
    shape, strides = (plane.height, plane.width), (plane.line_size, dtype.itemsize)
    return np.ndarray(shape, dtype, memoryview(plane), strides=strides)


def picture_of(frame: av.VideoFrame) -> Picture:
    """Return what a curve acts on, with the values that stand for black and white."""
    frame = _unpacked(frame)
    bits, views = sampling(frame.format.name).bits, _views(frame)
    is_full = color_range(frame) == FULL
    span = (0, 2**bits - 1) if is_full else (16 << bits - 8, 235 << bits - 8)
    return Picture.of_samples(views[0] if len(views) == 1 else np.dstack(views), span=span)


def repainted(frame: av.VideoFrame, change: Callable[[Picture], Array]) -> av.VideoFrame:
    """Return the frame with its brightness changed."""
    frame = _unpacked(frame)
    picture = picture_of(frame)
    pixels, most = change(picture), 2 ** sampling(frame.format.name).bits - 1
    if pixels.dtype != picture.pixels.dtype:
        raise Unsupported(f"A video keeps its depth, so its frames cannot become {pixels.dtype}.")
    if most not in (255, 65535) and pixels.max() > most:
        note(f"Its frames hold values up to {most}, so higher ones were clipped.")
        pixels = np.minimum(pixels, most)
    frame.make_writable()  # the decoder still predicts from the old buffer
    for view, plane in zip(_views(frame), np.moveaxis(np.atleast_3d(pixels), -1, 0), strict=True):
        view[...] = plane
    return frame


def _is_yuv(frame: av.VideoFrame) -> bool:
    held = sampling(frame.format.name)
    return not held.is_rgb and held.chroma != (0, 0)


def _in_rgb(frame: av.VideoFrame) -> av.VideoFrame:
    name = "gbrp" if sampling(frame.format.name).bits == 8 else "gbrp16le"
    return frame.reformat(
        format=name,
        interpolation=_CAREFUL,
        src_color_range=color_range(frame),
        dst_color_range=FULL,
    )


def colors_of(frame: av.VideoFrame) -> Picture:
    """Like `picture_of`, with a frame in YUV as RGB."""
    return picture_of(_in_rgb(frame) if _is_yuv(frame) else frame)


def recolored(frame: av.VideoFrame, change: Callable[[Picture], Array]) -> av.VideoFrame:
    """Return the frame with its `colors_of` changed.

    The way to RGB and back blurs and clips, so only the difference that the change makes is added.
    """
    if not _is_yuv(frame):
        return repainted(frame, change)
    frame = _unpacked(frame)
    back = functools.partial(
        av.VideoFrame.reformat,
        format=frame.format.name,
        interpolation=_CAREFUL,
        src_color_range=FULL,
        dst_color_range=color_range(frame),
    )
    colors = _in_rgb(frame)  # which keeps the tag of the matrix, for the way back
    before, after = back(colors), back(repainted(colors, change))
    frame.make_writable()
    for i in range(3):
        moved = _view(after, i).astype(np.int32) - _view(before, i) + _view(frame, i)
        _view(frame, i)[...] = moved.clip(0, 2 ** sampling(frame.format.name).bits - 1)
    return frame
