"""The brightness of color pixels, and changing it without changing their hue."""

import numpy as np

from ...aliases import Array, Range
from ...pixels.output import Output
from ...pixels.ranges import clamp, saturate, share_of
from ...pixels.stack import Weights

_DIRECT = tuple(map(np.dtype, ("u1", "u2", "f4", "f8")))  # other types go through float64


def brightness(pixels: Array, weights: Weights) -> Array:
    """Return the brightness of pixels with three channels, in their own type."""
    if pixels.dtype not in _DIRECT:
        return saturate(brightness(pixels.astype(np.float64), weights), pixels.dtype)
    a, b, c = np.moveaxis(pixels, -1, 0)
    if not weights[1]:
        return np.asarray(np.maximum(np.maximum(a, b), c))
    if pixels.dtype.kind == "u":
        return np.asarray((pixels @ np.array(weights, np.uint32) + 16384) >> 15, pixels.dtype)
    # As offsets from the middle channel, so that gray stays exact and RGB equals BGR.
    with np.errstate(all="ignore"):
        return np.asarray(b + ((a - b) * (weights[0] / 32768) + (c - b) * (weights[2] / 32768)))


def recolor(pixels: Array, before: Array, after: Array, in_range: Range, output: Output) -> Array:
    """Return the pixels, moved from the brightness `before` to `after`."""
    channels, (low, high) = np.moveaxis(pixels, -1, 0), output.gamut
    alike = pixels.dtype == before.dtype == output.dtype and pixels.dtype in _DIRECT
    if alike and all(1e-6 < width < 1e12 for width in (high - low, in_range[1] - in_range[0])):
        relight = _relight_bytes if pixels.itemsize == 1 else _relight
        moved = relight(channels, before, after, (in_range[0], low, high - low))
        moved = (np.rint(moved) if pixels.dtype.kind == "u" else moved).astype(output.dtype)
    else:
        with np.errstate(over="ignore"):
            v, f = share_of(*in_range, channels), share_of(*in_range, before)
        shares = _relight(v, f, share_of(low, high, after), (0, 0, 1))
        moved = Output(output.dtype, low, high).cast(shares)
    return np.moveaxis(moved, 0, -1)


def _relight(v: Array, f: Array, g: Array, gamut: tuple[float, float, float]) -> Array:
    """Return ``g + gain * (v - f)``, with the gain g / f lowered to keep each channel in range.

    `gamut` is black in the input, black in the output, and the width of the output's range.
    """
    real, tiny = (np.float64, 1e-150) if v.itemsize == 8 else (np.float32, 1e-18)
    in_black, out_black, span, tiny = np.array([*map(float, gamut), tiny], real)
    v, f, g = v.astype(real), f.astype(real), g.astype(real)
    with np.errstate(all="ignore"):
        below, above = np.maximum(f - in_black, f - v.min(axis=0)), v.max(axis=0) - f
        ceiling = np.where(above > 0, (span - (g - out_black)) / above, 1 / tiny)
        wanted = np.maximum(g - out_black, tiny) / np.maximum(below, tiny)
        gain = clamp(np.minimum(wanted, ceiling), 0, 1 / tiny)
        return clamp(g + gain * (v - f), out_black, out_black + span)


def _relight_bytes(v: Array, f: Array, g: Array, gamut: tuple[float, float, float]) -> Array:
    """The same for 8 bits, with the gain in 256ths."""
    in_black, black, white = np.clip([gamut[0], gamut[1], gamut[1] + gamut[2]], 0, 255).astype(int)
    v, f, g = (array.astype(np.int32) for array in (v, f, g))
    depth, above = f - np.minimum(v.min(axis=0), in_black), v.max(axis=0) - f
    below, light, room = np.maximum(depth, 1), np.maximum(g - black, depth == 0), white - g
    limited = room * below < light * above
    divisor = np.where(limited, above, below)
    gain = (np.where(limited, room, light) * 256 + divisor // 2) // divisor
    return np.asarray(g + ((gain * (v - f) + 128) >> 8))
