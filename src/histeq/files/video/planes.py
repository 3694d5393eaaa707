"""Reading and replacing a frame's pixels: its luma plane, or its red, green and blue."""

import functools
from collections.abc import Callable, Iterable

import av
import numpy as np
from av.video.reformatter import Interpolation

from ...core import Array
from ..failures import Unsupported, note
from ..formats.picture import Picture
from .pixel_formats import FULL, color_range, planar, sampling

_ACCURATE = (
    Interpolation.BILINEAR
    | Interpolation.ACCURATE_RND
    | Interpolation.FULL_CHR_H_INT
    | Interpolation.FULL_CHR_H_INP
)


def _as_planar(frame: av.VideoFrame) -> av.VideoFrame:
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


def as_picture(frame: av.VideoFrame) -> Picture:
    """Return a frame's luma, or its RGB if it is stored so, with its black and white as `span`."""
    frame = _as_planar(frame)
    bits, views = sampling(frame.format.name).bits, _views(frame)
    is_full = color_range(frame) == FULL
    span = (0, 2**bits - 1) if is_full else (16 << bits - 8, 235 << bits - 8)
    return Picture.of_samples(views[0] if len(views) == 1 else np.dstack(views), span=span)


def _in_8_bits(frame: av.VideoFrame) -> av.VideoFrame:
    name, span = planar(frame.format.name, bits=8), color_range(frame)
    return frame.reformat(
        format=name, interpolation=_ACCURATE, src_color_range=span, dst_color_range=span
    )


def change_picture(frame: av.VideoFrame, change: Callable[[Picture], Picture]) -> av.VideoFrame:
    """Return the frame with `change` applied to its `as_picture`. A deep one may become 8-bit."""
    frame = _as_planar(frame)
    picture = as_picture(frame)
    pixels = change(picture).pixels
    if pixels.dtype != picture.pixels.dtype:
        if pixels.dtype != np.uint8:
            raise Unsupported(
                f"A video keeps its depth or becomes uint8, so its frames cannot be {pixels.dtype}."
            )
        frame = _in_8_bits(frame)
    most = 2 ** sampling(frame.format.name).bits - 1
    if most not in (255, 65535) and pixels.max() > most:
        note(f"Its frames hold values up to {most}, so higher ones were clipped.")
        pixels = np.minimum(pixels, most)
    frame.make_writable()  # the decoder still predicts from the old buffer
    for view, plane in zip(_views(frame), np.moveaxis(np.atleast_3d(pixels), -1, 0), strict=True):
        view[...] = plane
    return frame


def _is_yuv(frame: av.VideoFrame) -> bool:
    layout = sampling(frame.format.name)
    return not layout.is_rgb and not layout.is_gray


def _in_rgb(frame: av.VideoFrame) -> av.VideoFrame:
    name = "gbrp" if sampling(frame.format.name).bits == 8 else "gbrp16le"
    return frame.reformat(
        format=name,
        interpolation=_ACCURATE,
        src_color_range=color_range(frame),
        dst_color_range=FULL,
    )


def as_color_picture(frame: av.VideoFrame) -> Picture:
    """Like `as_picture`, but a frame in YUV is converted to RGB."""
    return as_picture(_in_rgb(frame) if _is_yuv(frame) else frame)


def change_color_picture(
    frame: av.VideoFrame, change: Callable[[Picture], Picture]
) -> av.VideoFrame:
    """Return the frame with `change` applied to its `as_color_picture`.

    Converting to RGB and back blurs and clips. So the frame is converted with and without the
    change, and only the difference is added to its own planes.
    """
    if not _is_yuv(frame):
        return change_picture(frame, change)
    frame = _as_planar(frame)
    to_yuv = functools.partial(
        av.VideoFrame.reformat,
        format=frame.format.name,
        interpolation=_ACCURATE,
        src_color_range=FULL,
        dst_color_range=color_range(frame),
    )
    colors = _in_rgb(frame)  # it keeps the frame's color matrix, which `to_yuv` uses
    before, after = to_yuv(colors), to_yuv(result := change_picture(colors, change))
    frame.make_writable()
    for i in range(3):
        moved = _view(after, i).astype(np.int32) - _view(before, i) + _view(frame, i)
        _view(frame, i)[...] = moved.clip(0, 2 ** sampling(frame.format.name).bits - 1)
    return frame if result.format.name == colors.format.name else _in_8_bits(frame)


def changed(
    frame: av.VideoFrame, changes: Iterable[tuple[Callable[[Picture], Picture], bool]]
) -> av.VideoFrame:
    """Return the frame after each `Change` in turn."""
    for function, in_color in changes:
        frame = (change_color_picture if in_color else change_picture)(frame, function)
    return frame
