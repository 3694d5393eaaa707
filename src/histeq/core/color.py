"""The brightness of color pixels, and changing it without changing their hue."""

import numpy as np

from .kernels import passes
from .kernels.numpy_side import Array
from .ranges import DType, Output, Range, saturate, share_of, type_range

Weights = tuple[int, int, int]

REC_601: Weights = (9798, 19235, 3735)  # of red, green and blue, in 32768ths
LARGEST: Weights = (0, 0, 0)  # HSV's value
_NATIVE = tuple(map(np.dtype, ("u1", "u2", "f4", "f8")))


def brightness(pixels: Array, weights: Weights) -> Array:
    """Return the brightness of pixels with three or four channels, in their own type."""
    if pixels.dtype not in _NATIVE:
        return saturate(brightness(pixels.astype(np.float64), weights), pixels.dtype)
    found = np.empty(pixels.shape[:-1], pixels.dtype)
    passes().brightness(pixels.reshape(-1, pixels.shape[-1]), weights, found.reshape(-1))
    return found


def recolor(
    pixels: Array, before: Array, after: Array, source: Range, output: Output, out: Array
) -> None:
    """Write the pixels, moved from the brightness `before` to `after`, into `out`."""
    flat = pixels.reshape(-1, pixels.shape[-1])
    before, after, out = before.reshape(-1), after.reshape(-1), out.reshape(flat.shape)
    low, high = output.gamut
    alike = pixels.dtype == before.dtype == out.dtype
    if alike and pixels.dtype in _NATIVE and 1e-30 < high - low < 1e30:
        passes().recolor(
            flat, before, after, (float(source[0]), float(low), float(high - low)), out
        )
        return
    with np.errstate(over="ignore"):
        shares, f, g = (
            share_of(*source, flat),
            share_of(*source, before),
            share_of(low, high, after),
        )
    passes().recolor(shares, f, g, (0.0, 0.0, 1.0), shares)
    alpha = convert_alpha(flat[:, 3:], out.dtype)
    out[:, :3] = Output(out.dtype, low, high).cast(shares[:, :3])
    out[:, 3:] = alpha


def convert_alpha(alpha: Array, dtype: DType) -> Array:
    """Return alpha in another type, with opaque still opaque."""
    if alpha.dtype == dtype or alpha.dtype.kind == dtype.kind == "f":
        return saturate(alpha, dtype)
    shares = np.fmin(np.fmax(share_of(0, type_range(alpha.dtype)[1], alpha), 0), 1)
    return Output(dtype, 0, type_range(dtype)[1]).cast(shares)
