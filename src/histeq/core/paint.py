"""Writing a result: new brightness, then color, then the missing data put back."""

from collections.abc import Callable, Sequence

import numpy as np

from .color import brightness, recolor
from .kernels.numpy_side import Array
from .kernels.threads import each
from .plane import Block, Plane, Region, is_direct
from .ranges import Output, Range, saturate

# Writes the new brightness of a region, given the old, into its last argument.
Shade = Callable[[Region, Array, Array], None]


def paint(
    plane: Plane,
    blocks: Sequence[Region],
    shade: Shade | None,
    source: Range,
    output: Output,
    out: Array,
    exact: bool = False,
) -> None:
    """Write the plane's result into `out`. With no `shade`, pixels keep their values.

    `exact` makes a color pixel's new brightness round to what `shade` gave, at some cost in time.
    """
    reserved = reserved_values(plane, output) if shade or out.dtype != plane.values.dtype else []

    def paint_block(region: Region) -> None:
        block, target = Block(plane, region), out[region]
        result = target if is_direct(target, output.dtype) else np.empty(target.shape, output.dtype)
        finite = block.is_finite()
        missing = block.missing(finite)
        kept = None if missing is None else _as_they_were(block.raw[missing], output)
        if shade is None:
            result[...] = saturate(block.raw, output.dtype)
        elif plane.weights is None:
            shade(region, block.pixels, result)
        else:
            if not finite:
                block.pixels = _saturated(block.pixels, source)
            before = block.gray()
            after = np.empty(before.shape, output.dtype)
            shade(region, before, after)
            pixels = block.pixels
            if exact and pixels.dtype.kind != "f":
                before = brightness(pixels.astype(np.float64), plane.weights)
            recolor(pixels, before, after, source, output, result)
        for value, substitute in reserved:
            colors = result if plane.weights is None else result[..., :3]
            taken = colors == value
            if exact and plane.weights:  # change as little as possible: the faintest channel
                colors[taken.all(axis=-1), np.argmin(plane.weights)] = substitute
            else:
                np.copyto(colors, substitute, where=taken)
        if missing is not None:
            result[missing] = kept
        if result is not target:
            target[...] = result

    each(blocks, paint_block, plane.size)


def _saturated(pixels: Array, source: Range) -> Array:
    """Return color pixels with their infinities at the ends of the range."""
    pixels = pixels.copy()
    low, high = saturate(np.array(source, np.float64), pixels.dtype)
    np.nan_to_num(pixels[..., :3], copy=False, nan=low, neginf=low, posinf=high)
    return pixels


def _as_they_were(values: Array, output: Output) -> Array:
    """Return missing values in the result's type, or its bottom where it cannot hold them."""
    with np.errstate(all="ignore"):
        cast = values.astype(output.dtype)
    held = (cast == values) | ((cast != cast) & (values != values))
    return np.where(held, cast, output.cast(np.zeros(1)))


def reserved_values(plane: Plane, output: Output) -> list[tuple[Array, Array]]:
    """Return the values that stand for missing data, each with what a valid pixel takes instead."""
    values = [output.cast(np.zeros(1))] if plane.gaps else []
    if plane.nodata is not None:
        values.append(_as_they_were(np.array([plane.nodata], plane.values.dtype), output))
    taken = [value.item() for value in values]
    return [(value, _neighbor(value, output, taken)) for value in values]


def _neighbor(value: Array, output: Output, taken: list[float]) -> Array:
    """Return the nearest value inside the range that is not taken."""
    low, high = output.gamut
    number = value.item()
    if output.dtype.kind == "f":
        step = max(abs(number) or high - low, float(np.finfo(output.dtype).tiny)) * float(
            np.finfo(output.dtype).eps
        )
        return saturate(np.array([number + step if number < high else number - step]), output.dtype)
    free = (n for n in (number + 1, number - 1, number + 2) if n not in taken and low <= n <= high)
    return np.array([next(free, number)], output.dtype)
