"""The passes in NumPy: the definition of each, the test oracle, and the fallback.

Arrays are C-contiguous and in native byte order. Results go to the last argument, and counts are
added to. The native side gives the same bits, so the order of operations here matters.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

SURVEY_CELLS = 65536
RING_BITS = {0: 8, 1: 10, 2: 10, 4: 10, 5: 11, 8: 10}  # by squared distance from the pixel


class Scale(NamedTuple):
    """Places a value between level 0 and level `top`; see `place`."""

    unit: float
    anchor: float
    gain: float
    warp_gain: float
    warp_shift: float
    top: float


def warp(x: Array) -> Array:
    """An odd, piecewise linear likeness of log2(1 + x), on which every CPU agrees."""
    mantissa, exponent = np.frexp(np.abs(x) + 1)
    return np.asarray(np.copysign((exponent - 2) + 2 * mantissa, x))


def unwarp(y: Array) -> Array:
    """The inverse of `warp`."""
    part, octaves = np.modf(np.abs(y))
    return np.asarray(np.copysign(np.ldexp(1 + part, octaves.astype(np.int32)) - 1, y))


def place(values: Array, scale: Scale) -> Array:
    """Return each value's position among the levels. NaN is at 0."""
    with np.errstate(all="ignore"):
        x = (values.astype(np.float64) * scale.unit - scale.anchor) * scale.gain
        if scale.warp_gain:
            x = warp(x) * scale.warp_gain - scale.warp_shift
    return _clamp(x, 0, scale.top)


def survey_cells(values: Array) -> Array:
    """Return each value's cell in a survey: the top half of its bits as a float32."""
    with np.errstate(over="ignore", under="ignore"):
        return values.astype(np.float32).view(np.uint32) >> 16


def _clamp(x: Array, low: Any, high: Any) -> Array:
    return np.asarray(np.fmin(np.fmax(x, low), high))


def _store(values: Array, out: Array) -> None:
    """Write float32 values, rounded to nearest (halves to even) where `out` holds integers."""
    if out.dtype.kind == "u":
        values = np.rint(_clamp(values, 0, np.iinfo(out.dtype).max))
    out[...] = values.reshape(out.shape)


def _relight(v: Array, f: Array, g: Array, gamut: tuple[float, float, float]) -> Array:
    """Return ``g + gain * (v - f)``, with the gain g / f lowered to keep each channel in range."""
    real, tiny = (np.float64, 1e-150) if v.itemsize == 8 else (np.float32, 1e-18)
    in_black, out_black, span, tiny = np.array([*gamut, tiny], real)
    v, f, g = v.astype(real), f.astype(real), g.astype(real)
    with np.errstate(all="ignore"):
        below, above = np.maximum(f - in_black, f - v.min(axis=0)), v.max(axis=0) - f
        ceiling = np.where(above > 0, (span - (g - out_black)) / above, 1 / tiny)
        wanted = np.maximum(g - out_black, tiny) / np.maximum(below, tiny)
        gain = _clamp(np.minimum(wanted, ceiling), 0, 1 / tiny)
        return _clamp(g + gain * (v - f), out_black, out_black + span)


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


class Passes:
    """Every pass over pixels. *Levels* are uint8 or uint16."""

    def count(self, levels: Array, counted: Array | None, counts: Array) -> None:
        """Count the levels where `counted`. `counts` spans the levels' type."""
        chosen = levels.ravel() if counted is None else levels[counted]
        counts += np.bincount(chosen, minlength=counts.size)

    def count_weighted(self, levels: Array, weights: Array, counts: Array) -> None:
        """Add each pixel's weight to its level."""
        np.add.at(counts, levels.ravel(), weights.ravel().astype(np.int64))

    def count_tiles(
        self, levels: Array, counted: Array | None, starts: Array, stops: Array, counts: Array
    ) -> None:
        """Count the columns ``starts[i]:stops[i]`` into ``counts[i]``. High levels saturate."""
        size = counts.shape[1]
        for tile, start, stop in zip(counts, starts, stops, strict=True):
            run = levels[:, start:stop]
            chosen = run.ravel() if counted is None else run[counted[:, start:stop]]
            found = np.bincount(np.minimum(chosen, size - 1, dtype=np.intp), minlength=size)
            tile += found.astype(np.uint32)

    def survey(self, values: Array, counts: Array, lows: Array, highs: Array) -> None:
        """Keep the count, the least and the greatest of the finite floats in each survey cell."""
        cells = survey_cells(values).ravel()
        counts += np.bincount(cells, minlength=SURVEY_CELLS)
        np.minimum.at(lows, cells, values.ravel())
        np.maximum.at(highs, cells, values.ravel())

    def locate(self, values: Array, scale: Scale, out: Array) -> None:
        """Write each value's level (uint16), or its position between the levels (float32)."""
        out[...] = place(values, scale)

    def digitize(self, values: Array, edges: Array, out: Array) -> None:
        """Write each value's bin among nearly even edges. The last bin is closed."""
        out[...] = np.searchsorted(edges[1:-1], values, side="right")

    def lookup(self, levels: Array, table: Array, out: Array) -> None:
        """Write ``table[levels]``. The table spans the levels' type."""
        for at in range(0, levels.size, 1 << 16):  # NumPy widens the indices, so go in pieces
            piece = slice(at, at + (1 << 16))
            out.reshape(-1)[piece] = table[levels.reshape(-1)[piece]]

    def interpolate(self, values: Array, scale: Scale, table: Array, out: Array) -> None:
        """Write the rising table, of ``top + 2`` entries, at each position.

        An integer result is truncated, and in a float one NaN stays NaN.
        """
        x = place(values, scale)
        level = x.astype(np.intp)
        low, high = table[level], table[level + 1]
        found = np.minimum(low + (high - low) * (x - level), high)
        if out.dtype.kind == "u":
            out[...] = _clamp(found, 0, np.iinfo(out.dtype).max)
        else:
            out[...] = np.where(values == values, found, values)

    def brightness(self, pixels: Array, weights: tuple[int, int, int], out: Array) -> None:
        """Write the first three channels' mean, weighted in 32768ths; all zero: their maximum."""
        a, b, c = pixels.T[:3]
        if not weights[1]:
            out[...] = np.maximum(np.maximum(a, b), c)
        elif pixels.dtype.kind == "u":
            out[...] = (pixels[:, :3] @ np.array(weights, np.uint32) + 16384) >> 15
        else:
            with np.errstate(all="ignore"):
                out[...] = b + ((a - b) * (weights[0] / 32768) + (c - b) * (weights[2] / 32768))

    def recolor(
        self,
        pixels: Array,
        before: Array,
        after: Array,
        gamut: tuple[float, float, float],
        out: Array,
    ) -> None:
        """Move pixels from one brightness to another, keeping hue. A fourth channel is copied.

        `gamut` is black in the input, black in the output, and the width of the output's range.
        """
        relight = _relight_bytes if pixels.itemsize == 1 else _relight
        moved = relight(pixels.T[:3], before, after, gamut)
        out[:, 3:] = pixels[:, 3:]
        _store(moved.T, out[:, :3])

    def cumulate(self, counts: Array, scale: float, tables: Array) -> None:
        """Write each row's running sum times `scale`, in float32, rounded to uint16."""
        _store(counts.cumsum(axis=1).astype(np.float32) * np.float32(scale), tables)

    def blend(
        self,
        levels: Array,
        tables: Array,
        corners: Array,
        row_weights: Array,
        columns: Array,
        column_weights: Array,
        out: Array,
    ) -> None:
        """Write the mix of the tables ``corners[k] + columns[side, x]`` at each pixel's level.

        Their weights are ``row_weights[y, k] * column_weights[side, x]``. Float32 `levels` are
        positions, and interpolate. High levels saturate.
        """

        def across(k: int, level: Array) -> Array:
            left, right = (tables[corners[k] + side, level] for side in columns)
            row = left * column_weights[0] + right * column_weights[1]
            return np.asarray(row * row_weights[:, k, None])

        top = tables.shape[1] - 1
        x = _clamp(levels.astype(np.float32), 0, top)
        low = x.astype(np.intp)
        mixed = np.zeros_like(x)
        for k in range(0, corners.size, 2):
            pair = across(k, low) + across(k + 1, low)
            if levels.dtype.kind == "f":
                high = np.minimum(low + 1, top)
                pair += (across(k, high) + across(k + 1, high) - pair) * (x - np.floor(x))
            mixed += pair
        _store(mixed, out)

    def contrast(self, levels: Array, counted: Array | None, radius: int, out: Array) -> None:
        """Write each counted pixel's sum of ``|pixel - neighbor| + 1`` over counted neighbors."""
        chosen = np.ones(levels.shape, bool) if counted is None else counted
        padded, present = np.pad(levels.astype(np.int32), radius), np.pad(chosen, radius)
        rows, columns = levels.shape
        total = np.zeros(levels.shape, np.int64)
        for y, x in np.ndindex(2 * radius + 1, 2 * radius + 1):
            shifted = np.s_[y : y + rows, x : x + columns]
            total += (np.abs(padded[shifted] - levels) + 1) * present[shifted]
        out[...] = total * chosen

    def order_keys(self, image: Array, keys: Array) -> None:
        """Write each 8-bit pixel's sums over the six rings around it, packed into a uint64."""
        padded = np.pad(image, 2, mode="edge")
        rows, columns = image.shape
        keys[...] = 0
        for distance, bits in RING_BITS.items():
            keys <<= np.uint64(bits)
            for y, x in np.ndindex(5, 5):
                if (y - 2) ** 2 + (x - 2) ** 2 == distance:
                    keys += padded[y : y + rows, x : x + columns]

    def sift_keys(self, keys: Array, ranks: Array) -> int:
        """Move to the front the keys that share their first two rings with one at a rank.

        The rising `ranks` become ranks among those. Returns how many there are.
        """
        groups = (keys >> np.uint64(41)).astype(np.intp)
        sizes = np.bincount(groups)
        holding = sizes.cumsum().searchsorted(ranks, "right")
        sizes[holding] = 0
        ranks -= sizes.cumsum()[holding]
        kept = keys[sizes[groups] == 0]
        keys[: kept.size] = kept
        return int(kept.size)

    def assign(self, image: Array, limits: Array, ties: Array, out: Array) -> None:
        """Write the number of boundaries below each pixel in the strict ordering.

        Of the pixels whose key equals ``limits[i]``, the first ``ties[i]`` lie below boundary i.
        """
        keys = np.empty(image.shape, np.uint64)
        self.order_keys(image, keys)
        order = np.argsort(keys, axis=None, kind="stable")
        boundaries = np.searchsorted(keys.ravel()[order], limits) + ties
        out.reshape(-1)[order] = np.searchsorted(boundaries, np.arange(image.size), side="right")
