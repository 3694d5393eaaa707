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
    """Return the pixels, moved from the brightness `before` to `after`.

    On both sides black is zero, or the bottom of a range that reaches below zero.
    """
    channels, (low, high) = np.moveaxis(pixels, -1, 0), output.gamut
    source, black = (min(in_range[0], 0), in_range[1]), min(low, 0)
    alike = pixels.dtype == before.dtype == output.dtype and pixels.dtype in _DIRECT
    if alike and all(1e-6 < width < 1e12 for width in (high - low, source[1] - source[0])):
        if pixels.itemsize == 1 and not low:
            moved = _relight_bytes(channels, before, after, int(high))
        else:
            moved = _relight(channels, before, after, (source[0], black, low, high - low))
        moved = (np.rint(moved) if pixels.dtype.kind == "u" else moved).astype(output.dtype)
    else:
        with np.errstate(over="ignore"):
            v, f = share_of(*source, channels), share_of(*source, before)
            black = float(share_of(low, high, np.array(black)))
        shares = _relight(v, f, share_of(low, high, after), (0, black, 0, 1))
        moved = Output(output.dtype, low, high).cast(shares)
    return np.moveaxis(moved, 0, -1)


def _relight(v: Array, f: Array, g: Array, gamut: tuple[float, float, float, float]) -> Array:
    """Return ``g + gain * (v - f)``, with the gain g / f lowered to keep each channel in range.

    `gamut` is black in the input and in the output, and the bottom and width of the output's range.
    """
    real, tiny = (np.float64, 1e-150) if v.itemsize == 8 else (np.float32, 1e-18)
    in_black, out_black, low, width, tiny = np.array([*map(float, gamut), tiny], real)
    v, f, g = v.astype(real), f.astype(real), g.astype(real)
    with np.errstate(all="ignore"):
        below, above = f - v.min(axis=0), v.max(axis=0) - f
        floor = np.where(below > 0, (g - low) / below, 1 / tiny)
        ceiling = np.where(above > 0, (width - (g - low)) / above, 1 / tiny)
        wanted = np.maximum(g - out_black, tiny) / np.maximum(f - in_black, tiny)
        gain = clamp(np.minimum(np.minimum(wanted, floor), ceiling), 0, 1 / tiny)
        return clamp(g + gain * (v - f), low, low + width)


def _relight_bytes(v: Array, f: Array, g: Array, white: int) -> Array:
    """The same for 8 bits from 0 to `white`, with the gain in 256ths."""
    v, f, g = (array.astype(np.int32) for array in (v, f, g))
    below, light = np.maximum(f, 1), np.maximum(g, f == 0)
    above, room = v.max(axis=0) - f, white - g
    limited = room * below < light * above
    divisor = np.where(limited, above, below)
    gain = (np.where(limited, room, light) * 256 + divisor // 2) // divisor
    return np.asarray(g + ((gain * (v - f) + 128) >> 8))
