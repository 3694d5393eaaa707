"""Exact specification: hand out a target's values to the pixels in their strict order."""

import numpy as np

from .. import kernels
from ..aliases import Array
from ..kernels.arguments import Lookup
from ..pixels.levels import Levels
from ..pixels.missing import reserved_values
from ..pixels.ranges import bounded, share_of
from ..pixels.slices import Slices
from .blending import blended_output, mix
from .gamut import color_gamut
from .target import Target


def write_exactly(
    one: Slices,
    levels: Levels,
    target: Target,
    out: Array,
    *,
    backward: bool,
    strength: float,
    blend: float,
) -> None:
    """Write a slice so that its counted pixels have the target's histogram."""
    bands = _bands(
        *kernels.read(one), _target_counts(one, target), backward=backward, pooled=one.pooled
    )
    output = blended_output(levels, target.output, blend)
    if strength == blend == 1:
        brightness = kernels.look_up(bands, target.results())
    else:
        brightness = np.empty(one.shape, output.dtype)
        for region in one.blocks():
            block = one.crop(region)
            before = kernels.read(block._replace(values=bounded(block.values, levels.span)))[0]
            line, full = share_of(*levels.span, before).clip(0, 1), target.shares[bands[region]]
            weakened = line + strength * (full - line)
            brightness[region] = output.cast(mix(line, weakened, levels, target.output, blend))
    gamut = color_gamut(output) if target.colored else output
    kernels.write(one, brightness, Lookup(1, None, None, gamut, levels.span), out)


def quotas(counts: Array, pixels: int) -> Array:
    """Return the rank at which each target value ends, when `pixels` are shared out."""
    cumulative = counts.cumsum()
    if cumulative[-1] == pixels and counts.dtype.kind == "i":
        return np.asarray(cumulative)
    return np.asarray(np.floor(cumulative * float(pixels) / cumulative[-1] + 0.5).astype(np.int64))


def _target_counts(one: Slices, target: Target) -> Array:
    """Return the target's counts. A named shape gets none at a value that marks missing data."""
    reserved = reserved_values(one, target.output)
    if target.original or reserved is None:
        return target.counts
    counts = target.counts * ~np.isin(target.output.cast(target.shares), reserved[:, 0])
    return counts if counts.any() else target.counts


def _bands(
    gray: Array, counted: Array | None, wanted: Array, *, backward: bool, pooled: bool
) -> Array:
    """Return the index of each pixel's target value."""
    pixels = gray.size if counted is None else int(np.count_nonzero(counted))
    if not backward:
        return kernels.split_ranks(gray, counted, quotas(wanted, pixels)[:-1], pooled=pooled)
    # The mirror image of the forward rule: position breaks ties, and halves round, the other way.
    starts = pixels - quotas(wanted[::-1], pixels)[::-1]
    gray, counted = np.flip(gray).copy(), None if counted is None else np.flip(counted).copy()
    return np.flip(kernels.split_ranks(gray, counted, starts[1:], pooled=pooled))
