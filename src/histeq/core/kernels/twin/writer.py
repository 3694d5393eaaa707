"""The writer: from new brightness to any result, with color and missing data put back."""

from collections.abc import Callable

import numpy as np

from ...aliases import Array, Box
from ...pixels.missing import in_result
from ...pixels.output import Output
from ...pixels.ranges import bounded, saturate
from ...pixels.slices import Slices
from ...threads import each
from ..arguments import Lookup
from .color import brightness, recolor
from .reader import Block

Mapping = Callable[[Box, Array], Array]  # from a region's brightness to its new one


def write_slice(
    one: Slices,
    mapping: Mapping | None,
    table: Lookup,
    reserved: Array | None,
    out: Array,
    *,
    exact: bool = False,
) -> None:
    """Write a slice's result into `out`. With no `mapping`, pixels keep their values.

    `exact` makes a color pixel's brightness round to the new one, at some cost in time.
    """
    output, weights = table.output, one.weights

    def map_block(region: Box) -> None:
        block = Block(one, region)
        if mapping is None:
            result = saturate(block.stored, output.dtype).copy()
        elif weights is None:
            result = mapping(region, block.pixels)
        else:
            pixels = block.pixels if block.finite else bounded(block.pixels, table.in_range)
            before = brightness(pixels, weights)
            after = mapping(region, before)
            if exact and pixels.dtype.kind != "f":
                before = brightness(pixels.astype(np.float64), weights)
            result = recolor(pixels, before, after, table.in_range, output)
        write_block(block, result, output, reserved, out, exact=exact)

    each(map_block, one.blocks(), one.threads)


def write_block(
    block: Block,
    result: Array,
    output: Output,
    reserved: Array | None,
    out: Array,
    *,
    exact: bool = False,
) -> None:
    """Write a block's new values into its slice's result, with missing data and alpha put back."""
    one, region, weights = block.slice, block.region, block.slice.weights
    for value, substitute in () if reserved is None else reserved:
        taken = result == value
        if exact and weights:  # change as little as possible: the faintest channel
            result[taken.all(axis=-1), np.argmin(weights)] = substitute
        else:
            result[taken] = substitute
    if (missing := block.missing()) is not None:
        result[missing] = in_result(block.stored[missing], output)
    if weights and output.dtype == one.dtype != np.float16:  # else groups.write converts alpha
        out[region][..., 3:] = one.values[region][..., 3:]
    (out[region][..., :3] if weights else out[region])[...] = result
