"""The brightness of color pixels, and changing it without changing their hue."""

import numpy as np

from .kernels import passes
from .kernels.numpy_side import Array
from .ranges import DType, Output, Range, pieces, saturate, share_of, type_range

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
    if (
        alike
        and pixels.dtype in _NATIVE
        and 1e-6 < high - low < 1e12
        and 1e-6 < source[1] - source[0] < 1e12
    ):
        passes().recolor(
            flat, before, after, (float(source[0]), float(low), float(high - low)), out
        )
        return
    held = Output(out.dtype, low, high)
    for piece in pieces(len(flat)):  # any other types go through float64, from 0 to 1
        with np.errstate(over="ignore"):
            shares, f = share_of(*source, flat[piece]), share_of(*source, before[piece])
        passes().recolor(shares, f, share_of(low, high, after[piece]), (0.0, 0.0, 1.0), shares)
        alpha = convert_alpha(flat[piece, 3:], out.dtype)
        out[piece, :3] = held.cast(shares[:, :3])
        out[piece, 3:] = alpha


def convert_alpha(alpha: Array, dtype: DType) -> Array:
    """Return alpha in another type, with opaque still opaque."""
    if alpha.dtype == dtype or alpha.dtype.kind == dtype.kind == "f":
        return saturate(alpha, dtype)
    shares = np.fmin(np.fmax(share_of(0, type_range(alpha.dtype)[1], alpha), 0), 1)
    return Output(dtype, 0, type_range(dtype)[1]).cast(shares)
