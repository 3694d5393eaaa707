"""The pass of `enhance`: a global curve, smoothing where there is only noise, and local curves.

A local curve belongs to a small tile. As in adaptive equalization, the pixels around push each
level away from their own. But here only nearby levels push, so the two sides of a strong edge leave
each other alone, and no halo forms. All arithmetic is in float32, on shares of the output's range.
"""

import functools
import itertools

import numpy as np

from ...aliases import Array, Box, Range, Shape
from ...pixels.output import Output
from ...pixels.ranges import bounded, clamp, share_of
from ...pixels.slices import Slices, with_margin
from ...pixels.stack import Weights
from ...threads import each
from ..arguments import DETAIL_LEVELS, DETAIL_REACH, TILE, Detail, Lookup
from .color import brightness
from .mapping import mapping_of
from .reader import Block
from .writer import write_block

FINE_WEIGHT = 0.25  # of the fine band in the energy, beside the coarse one
DAMPING = 0.25  # a level that has less than about this share of the pixels near it moves less
PEAKED, SMOOTH = 0.35, 0.1  # how rough the histogram of a plain tile is, and that of a busy one
STRONGEST = 0.003  # a pixel's coarse band counts as texture up to this, so edges count little
TEXTURED = 0.022  # a tile gains in full if its mean texture is this share of its deviation
BOLD = 100  # a tile whose variance is the inverse of this gains half
FALL = 0.6 / (DETAIL_LEVELS - 1)  # the most that a push falls from one level to the next

# Each of a tile's eight counted rows is shifted across by one of these, and each column down. So
# tiles fade into each other, and a slope gets no ripples.
SHIFTS = np.array([-7, 1, -3, 5, -5, 3, -1, 7])

_TOP = DETAIL_LEVELS - 1
_STEPS = 31  # in which texture is counted
_PIXELS = 16 * 64  # that are counted around a tile, with their weights
_SIDE = 512  # pixels, of the boxes that are worked on


def enhance(
    one: Slices,
    detail: Detail,
    region: Box,
    origin: Shape,
    ranges: Lookup,
    reserved: Array | None,
    out: Array,
    threads: int,
) -> None:
    def enhance_box(box: Box) -> None:
        near, own = with_margin(box, DETAIL_REACH, outer_axes=len(planes))
        corner = [origin[0] + near[-2].start, origin[1] + near[-1].start]
        shares = _enhanced(Block(one, near), detail, corner)[own[-2:]]
        block, output = Block(one, box), ranges.output
        result = _cast(clamp(shares, 0, 1), output).reshape(block.pixels.shape)
        write_block(block, result, output, reserved, out)

    planes = [[slice(i, i + 1) for i in range(n)] for n in one.shape[:-2]]
    cuts = [
        [slice(at, min(at + _SIDE, span.stop)) for at in range(span.start, span.stop, _SIDE)]
        for span in region
    ]
    each(enhance_box, list(itertools.product(*planes, *cuts)), threads)


def _cast(shares: Array, output: Output) -> Array:
    dtype, low, high = output
    if dtype.kind == "u" and dtype.itemsize <= 2 and 0 <= low <= high < 256**dtype.itemsize:
        return (shares * float(high - low) + float(low + 0.5)).astype(dtype)
    return output.cast(shares.astype(np.float64))


def _enhanced(block: Block, detail: Detail, corner: list[int]) -> Array:
    """Return the shares for a part of a plane, whose first pixel lies at `corner` in the whole."""
    weights, tone = block.slice.weights, detail.tone
    pixels = block.pixels if block.finite or not weights else bounded(block.pixels, tone.in_range)
    mapping = mapping_of(tone, 0)
    assert mapping
    toned = mapping(block.region, brightness(pixels, weights) if weights else pixels)
    plane = toned.shape[-2:]
    toned, counted = toned.reshape(plane), block.counted()
    counted = None if counted is None else counted.reshape(plane)

    fine, coarse, base = _bands(toned, counted)
    energy, most_fine, most_coarse, gains = detail.tables
    level = (base * _TOP + 0.5).astype(np.intp)
    found = _blur(_blur(FINE_WEIGHT * (fine * fine) + coarse * coarse, counted, 2), counted, 1)
    noisiness = energy[level] / np.maximum(found, energy[level])
    noisiness = noisiness if counted is None else noisiness * counted
    removed = np.minimum(noisiness, most_fine[level]), np.minimum(noisiness, most_coarse[level])
    smooth = clamp(toned - removed[0] * fine - removed[1] * coarse, 0, 1)

    texture = np.minimum(np.abs(coarse) * (1 - removed[1]), STRONGEST)
    pushes = _pushes(*_count(smooth, texture, counted, corner), gains, detail)
    result = _eased(smooth, _interpolated(pushes, smooth, corner))
    if not weights:
        return result
    colors = _colors(pixels.reshape(*plane, 3), weights, tone.in_range, toned, detail.color_floor)
    for color in colors:  # the eye forgives a blur in these, so they lose more than brightness
        own = _bands(color, counted)
        color -= removed[0] * (2 - removed[0]) * own[0]
        color -= removed[1] * (2 - removed[1]) * own[1]
    return _recolored(colors, weights, smooth, result)


def _bands(values: Array, counted: Array | None) -> tuple[Array, Array, Array]:
    """Part a plane into its fine band, its coarse band and the rest."""
    once = _blur(values, counted, 1)
    twice = _blur(once, counted, 2)
    return values - once, once - twice, twice


def _blur(values: Array, counted: Array | None, step: int) -> Array:
    """Average the counted ones of nine pixels that lie `step` apart, or else give zero."""
    if counted is None:
        return _weighted_sums(np.pad(values, step, "edge"), step) * (1 / 16)
    weights = counted.astype(np.float32)
    sums, total = (
        _weighted_sums(np.pad(a, step, "edge"), step) for a in (values * weights, weights)
    )
    return np.asarray(sums / np.maximum(total, 1))


def _weighted_sums(padded: Array, step: int) -> Array:
    """Add neighbors with the weights 1, 2, 1, along the first two axes."""
    for _ in "yx":
        middle = padded[step:-step]
        padded = ((padded[: -2 * step] + padded[2 * step :]) + (middle + middle)).swapaxes(0, 1)
    return padded


def _count(
    smooth: Array, texture: Array, counted: Array | None, corner: list[int]
) -> tuple[Array, Array]:
    """Return the histogram and the sum of the texture around each tile.

    The tiles run from the one before the first to one past the last, and levels come before them.
    Every other row and column is counted, and a pixel shares itself between two levels.
    """
    ys, xs = (at % TILE + np.arange(n) for at, n in zip(corner, smooth.shape, strict=True))
    rows, columns = ys[-1] // TILE + 5, xs[-1] // TILE + 5
    chosen = np.ix_(ys % 2 == 0, xs % 2 == 0)
    y, x, size = ys[chosen[0]], xs[chosen[1]], DETAIL_LEVELS + 1
    tiles = ((y + SHIFTS[x // 2 % 8]) // TILE + 2) * columns + (x + SHIFTS[y // 2 % 8]) // TILE + 2

    def sums(level: Array | int, amounts: Array) -> Array:
        amounts = amounts if counted is None else amounts * counted[chosen]
        found = np.bincount((tiles * size + level).ravel(), amounts.ravel(), rows * columns * size)
        around = _weighted_sums(found.reshape(rows, columns, size), 1)
        return np.moveaxis(around, -1, 0)[:-1].astype(np.float32)

    level, part = np.divmod((smooth[chosen] * (256 * _TOP) + 0.5).astype(np.intp), 256)
    steps = (texture[chosen] * (_STEPS / STRONGEST) + 0.5).astype(np.intp)
    return sums(level, 256 - part) + sums(level + 1, part), sums(0, steps)[0]


def _pushes(counts: Array, texture: Array, gains: Array, detail: Detail) -> Array:
    """Return how far each tile's curve moves each level."""
    shares = counts * (1 / np.maximum(counts.sum(axis=0), 1))
    levels = np.arange(DETAIL_LEVELS, dtype=np.float32)[:, None, None] * (1 / _TOP)
    # Peaks are flat areas, and what lies far from one is the other side of an edge. In a busy
    # tile it is texture.
    pairs = shares[1:] + shares[:-1]
    roughness = functools.reduce(np.add, np.square(pairs[1:] - pairs[:-1]))
    busy = clamp((PEAKED - roughness) * (1 / (PEAKED - SMOOTH)), 0, 1)
    mean, square = (functools.reduce(np.add, shares * by) for by in (levels, levels * levels))
    variance = np.maximum(square - mean * mean, 1e-5)
    # A bare slope or edge has no detail to gain, and would only get a rim. And where contrast is
    # strong already, more would look harsh.
    need = np.minimum(texture * (STRONGEST / _STEPS / _PIXELS / TEXTURED) / np.sqrt(variance), 1)
    need /= 1 + np.square(BOLD * variance)
    up = _push(shares, detail.near) + _push(shares, detail.far) * busy
    up *= gains[:, None, None] * need
    down = up.copy()
    for level in range(1, DETAIL_LEVELS):  # keep every curve rising, or edges would reverse
        up[level] = np.maximum(up[level], up[level - 1] - FALL)
        down[-1 - level] = np.minimum(down[-1 - level], down[-level] + FALL)
    return np.asarray((up + down) * 0.5)


def _push(shares: Array, weights: Array) -> Array:
    """Return each level's distance from the mean of those around, which `weights` weigh."""
    padded = np.pad(shares, [(weights.size, weights.size), (0, 0), (0, 0)])
    moment, total = np.zeros_like(shares), shares + DAMPING
    for distance, weight in enumerate(weights, 1):
        below, above = (padded[weights.size + by :][: len(shares)] for by in (-distance, distance))
        moment += (below - above) * (weight * distance)
        total += (below + above) * weight
    return np.asarray(moment / total * ((1 + DAMPING) / _TOP))


def _interpolated(pushes: Array, smooth: Array, corner: list[int]) -> Array:
    """Return each pixel's push, from the four tiles around it and the two levels."""
    spans = (
        at % TILE + TILE // 2 + np.arange(n) for at, n in zip(corner, smooth.shape, strict=True)
    )
    (row, down), (column, across) = (np.divmod(at, TILE) for at in np.ix_(*spans))
    down, across = ((at.astype(np.float32) + 0.5) * (1 / TILE) for at in (down, across))
    position = smooth * _TOP
    level = np.minimum(position.astype(np.intp), _TOP - 1)

    def in_column(column: Array) -> Array:
        low, high = (
            _mix(pushes[own, row, column], pushes[own, row + 1, column], down)
            for own in (level, level + 1)
        )
        return _mix(low, high, position - level.astype(np.float32))

    return _mix(in_column(column), in_column(column + 1), across)


def _eased(values: Array, pushes: Array) -> Array:
    """Add the pushes, which slow down along a parabola as they near black or white."""
    room = np.where(pushes > 0, 1 - values, values)
    share = np.minimum(np.abs(pushes) / (room + room + 1e-9), 1)
    return clamp(values + np.copysign(room * share * (2 - share), pushes), 0, 1)


def _mix(start: Array, stop: Array, share: Array) -> Array:
    return np.asarray(start + (stop - start) * share)


def _colors(
    pixels: Array, weights: Weights, in_range: Range, toned: Array, floor: float
) -> list[Array]:
    """Return the first and the last channel less the middle one, scaled as the brightness was."""
    black, white = min(in_range[0], 0), in_range[1]
    with np.errstate(all="ignore"):
        if pixels.dtype.kind == "u" and pixels.itemsize <= 2:
            shares = (pixels.astype(np.float32) - float(black)) * float(1 / (white - black))
        else:
            shares = share_of(black, white, pixels)
    shares = clamp(shares, 0, 65536).astype(np.float32)
    gain = toned / (brightness(shares, weights) + floor)
    return [(shares[..., k] - shares[..., 1]) * gain for k in (0, 2)]


def _recolored(colors: list[Array], weights: Weights, before: Array, after: Array) -> Array:
    """Return the channels for a new brightness, with as much of their color as fits the range."""
    offsets = np.stack([colors[0], np.zeros_like(after), colors[1]], axis=-1)
    offsets -= brightness(offsets, weights)[..., None]
    wanted = (before + after + 0.02) / (before + before + 0.02)
    ceiling = (1 - after) / np.maximum(offsets.max(axis=-1), 1e-9)
    floor = after / np.maximum(-offsets.min(axis=-1), 1e-9)
    gain = np.minimum(np.minimum(wanted, ceiling), floor)
    return np.asarray(after[..., None] + gain[..., None] * offsets)
