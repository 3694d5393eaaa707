"""FFmpeg's pixel formats: their depth, their chroma sampling and their range."""

import functools
from typing import NamedTuple

import av

from ..failures import Unsupported

LIMITED, FULL = 1, 2  # FFmpeg's color ranges


class Sampling(NamedTuple):
    """What a pixel format holds, however it packs it."""

    bits: int
    is_rgb: bool
    has_alpha: bool
    chroma: tuple[int, int]  # color samples in 4 columns and in 4 rows

    @property
    def is_gray(self) -> bool:
        return self.chroma == (0, 0)

    @property
    def is_subsampled(self) -> bool:
        return self.chroma[0] in (1, 2)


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
def planar(name: str, bits: int | None = None) -> str:
    """Return the format that holds the same as this one, in a plane for each component."""
    own_bits, is_rgb, has_alpha, chroma = sampling(name)
    bits = bits or own_bits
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
    layout = sampling(frame.format.name)
    is_full = layout.is_rgb or layout.is_gray or frame.format.name.startswith("yuvj")
    return FULL if layout.is_rgb else frame.color_range or (FULL if is_full else LIMITED)
