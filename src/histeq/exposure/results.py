"""Writing scikit-image's results. Each function's last step gives a `Writer` for one slice."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core import kernels
from ..core.aliases import Array, Box, DType, Range
from ..core.curves.distinct import Distinct
from ..core.curves.flattening import warning_if_flat
from ..core.kernels.arguments import Lookup
from ..core.pixels.levels import MOST_LEVELS, Levels, is_small
from ..core.pixels.output import Output
from ..core.pixels.pixels import Pixels
from ..core.pixels.plan import Plan
from ..core.pixels.ranges import native, type_range
from ..core.pixels.slices import Slices
from ..core.threads import each
from ..core.wording import Remedy, advising
from .conventions import float_type, unmasked

Writer = Callable[[Slices, Array], None]


def transform(
    pixels: Pixels,
    fit: Callable[..., Writer],
    dtype: DType,
    *,
    per_slice: Any = None,
    units: Any = None,
) -> Array:
    """Return the equalized image. Of the arrays that carry a mask, only NumPy's get it back."""
    pixels = pixels if np.ma.isMaskedArray(pixels.container) else unmasked(pixels)
    return pixels.transform(
        Plan(fit, operator.call, group=1, per_slice=per_slice), dtype, units=units
    )


def watched(writer: Writer, table: Lookup) -> Writer:
    """Return a writer that warns if scikit-image's few even bins flatten the image."""
    return functools.partial(_watch, writer, table)


def _watch(writer: Writer, table: Lookup, one: Slices, out: Array) -> None:
    remedy = "histeq.equalize_adaptive fits its bins to such data."
    with advising({Remedy.CLOSER_RANGE: remedy}), warning_if_flat(one, out, table):
        writer(one, out)


def through(table: Lookup) -> Writer:
    """Return a writer of what a table gives."""
    return functools.partial(_apply, table)


def _apply(table: Lookup, one: Slices, out: Array) -> None:
    kernels.apply(one, [table], out)


def in_blocks(brightness_of: Callable[[Slices], Array], in_range: Range = (0, 1)) -> Writer:
    """Return a writer of what a function gives for each block."""
    return functools.partial(_write_blocks, brightness_of, in_range)


def _write_blocks(
    brightness_of: Callable[[Slices], Array], in_range: Range, one: Slices, out: Array
) -> None:
    table = Lookup(1, None, None, Output(native(out.dtype), 0.0, 1.0), in_range)

    def write(region: Box) -> None:
        block = one.crop(region)
        brightness = brightness_of(block).astype(table.output.dtype, copy=False)
        kernels.write(block, brightness, table, out[region])

    each(write, one.blocks(), one.threads)


def unchanged(dtype: DType) -> Writer:
    """Return the writer for an image with nothing to equalize: it is only converted to floats."""
    line, output = Levels.of_type(dtype, most=2), Output.of_type(float_type(dtype))
    entries = None if dtype == output.dtype else np.array([[0.0, 1.0]])
    return through(Lookup(1, line.scale, entries, output, line.span))


def by_value(counted: Distinct, results: Array, dtype: DType) -> Writer:
    """Give each pixel of a type the result of the nearest counted value at or below it."""
    values, output = counted.values, Output(results.dtype, 0, 1)
    if not values.size:  # all pixels are NaN
        return through(Lookup(1, None, None, output, (0, 1)))
    span = type_range(dtype) if is_small(dtype) else (values[0].item(), values[-1].item())
    if dtype.kind == "f" or span[1] - span[0] >= MOST_LEVELS:
        return functools.partial(_write_by_rank, counted, results)
    scale = (Levels.of_type(dtype) if is_small(dtype) else Levels.over(dtype, span)).scale
    edges = np.concatenate(([0], scale.levels(values[1:]), [scale.size]))
    entries = results.repeat(edges[1:] - edges[:-1])
    return through(Lookup(1, scale, entries[None], output, (0, 1), final=True))


def _write_by_rank(counted: Distinct, results: Array, one: Slices, out: Array) -> None:
    if one.mask is not None or one.origin or math.prod(one.shape) != counted.counts.sum():
        in_blocks(functools.partial(_search, counted.values, results))(one, out)
        return
    # Every pixel was counted, so their order alone says which value each has.
    order = _argsort(one.values.astype(one.dtype, copy=False).ravel())
    direct = out.flags.c_contiguous
    flat = out.reshape(-1) if direct else np.empty(out.size, out.dtype)
    flat[order] = results.repeat(counted.counts)
    if not direct:
        out[...] = flat.reshape(out.shape)


def _search(values: Array, results: Array, block: Slices) -> Array:
    gray = kernels.read(block)[0].ravel()
    order, found = _argsort(gray), np.empty(gray.size, results.dtype)
    # A search is many times faster for keys that come in order.
    found[order] = results.take(values.searchsorted(gray[order], "right") - 1, mode="clip")
    return found.reshape(block.shape)


def _argsort(values: Array) -> Array:
    """Sort float32 with each index packed beside its bits, which NumPy does three times as fast."""
    if values.dtype != np.float32 or values.size >> 32:
        return values.argsort()
    bits = values.view(np.int32)
    packed = (bits ^ (bits >> 31 & 0x7FFFFFFF)).astype(np.int64)
    packed <<= 32
    packed |= np.arange(values.size, dtype=np.uint32)
    packed.sort()
    packed &= 0xFFFFFFFF
    return packed
