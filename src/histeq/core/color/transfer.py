"""`transfer_color`: measure both palettes, fit a map between them, and apply it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import checks, kernels
from ..aliases import Array, DType, Range, RangeSpec, keeps_kind
from ..kernels.color_map import ColorMap
from ..kernels.table import Table
from ..matching.blending import blended_output, mix
from ..matching.reference import pixels_of, units_from
from ..matching.target import OUT_WORDS, holds
from ..pixels import ranges
from ..pixels.groups import Steps
from ..pixels.levels import Levels
from ..pixels.output import Output, parse_out_range
from ..pixels.pixels import Pixels
from ..pixels.slices import Slices
from ..remedies import Remedy, advising
from .methods import METHODS
from .palette import Palette

_UNCHANGED = np.eye(3, 4)
_REMEDIES = {
    Remedy.CHANNELS: "Color transfer takes three, with or without alpha. For others, use match.",
    Remedy.REFERENCE_CHANNELS: "Give both three color channels along channel_axis.",
}


@keeps_kind
def transfer_color(
    image: ArrayLike,
    reference: ArrayLike,
    method: str = "iterative",
    *,
    blend: float = 1.0,
    mask: ArrayLike | None = None,
    reference_mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: int | tuple[int, ...] | None = None,
    channel_axis: int = -1,
    out_range: RangeSpec = "reference",
    dtype: DTypeLike | None = None,
    out: Array | None = None,
) -> Array:
    """Give an image the colors of a reference.

    The three channels move together, where `match` takes the brightness or each channel alone.

    Parameters
    ----------
    image, reference : array_like
        With three color channels in the same order, of any size and type. A fourth channel is
        alpha. It is kept, and transparent pixels are not counted.
    method : {"iterative", "linear"}
        "iterative" matches the whole distribution of colors. "linear" matches only their mean and
        covariance, which is gentler and faster.
    blend : float
        The transfer's share of the result, from 0 to 1. The rest is the image's own colors.
    out_range : pair or str
        The result's black and white. "reference" keeps the reference's units, and "dtype" is the
        result type's range.
    mask, reference_mask, nodata, axes, channel_axis, dtype, out
        As for `match`, so the result has the reference's type by default.

    Returns
    -------
    array
        Of the image's shape and kind.

    Examples
    --------
    >>> warm = histeq.transfer_color(data.chelsea(), data.coffee())
    >>> warm.mean(axis=(0, 1)).round(-1), data.coffee().mean(axis=(0, 1)).round(-1)
    (array([160.,  90.,  50.]), array([160.,  90.,  50.]))
    """
    pixels = color_pixels(image, mask, axes=axes, channel_axis=channel_axis, nodata=nodata)
    model = reference_pixels(reference, reference_mask, image=pixels)
    result_type = pixels.result_type(dtype, out, default=model.dtype)
    transfer = ColorTransfer.parse(method, blend=blend, out_range=out_range, dtype=result_type)
    return pixels.transform(
        Steps(transfer.fit, apply_colors, group=1),
        result_type,
        out=out,
        given=model.measure_each(transfer.measure),
        units=units_from(reference, result_type, out_range=out_range, blend=transfer.blend),
    )


def color_pixels(image: Any, mask: Any, **options: Any) -> Pixels:
    """Return an image that must have three color channels."""
    with advising(_REMEDIES):
        pixels = Pixels(image, mask, hint=False, **options)
    return _in_color("image", pixels)


def reference_pixels(reference: Any, mask: Any, *, image: Pixels) -> Pixels:
    """Return an image's reference, which must have three color channels too."""
    with advising(_REMEDIES):
        return _in_color("reference", pixels_of(reference, mask, image=image))


def _in_color(name: str, pixels: Pixels) -> Pixels:
    if not pixels.stack.weights:
        raise ValueError(
            f"The {name} has shape {pixels.shape}, and so no color. Use match for gray."
        )
    return pixels


class SliceMap(NamedTuple):
    """One slice's color map, with the range that it reads and the one that it writes."""

    colors: ColorMap | None  # None if the slice keeps its values
    in_range: Range
    output: Output


def apply_colors(mapping: SliceMap, one: Slices, out: Array) -> None:
    """Pass a slice through its map, into `out`."""
    ranges = Table(1, None, None, mapping.output, mapping.in_range)
    if mapping.colors is None:
        kernels.apply(one, [ranges], out)
    else:
        kernels.map_colors(one, mapping.colors, ranges, out)


class ColorTransfer(NamedTuple):
    """The options of a transfer, checked. `fit` finds the reference's palette in `Slices.given`."""

    method: str
    blend: float
    out_range: RangeSpec
    dtype: DType

    @classmethod
    def parse(cls, method: Any, *, blend: Any, out_range: Any, dtype: DType) -> "ColorTransfer":
        return cls(
            checks.choice("method", method, METHODS),
            checks.number("blend", blend, 0, 1),
            parse_out_range(dtype, out_range, OUT_WORDS),
            ranges.native(dtype),
        )

    def measure(self, one: Slices, gamut: Range | None = None) -> Palette:
        return Palette.of(one, sampled=self.method == "iterative", gamut=gamut)

    def fit(self, one: Slices) -> SliceMap:
        return one.then(self.map_between, self.measure(one), one.given)

    def map_between(self, image: Palette, given: list[Palette]) -> SliceMap:
        """Return the map between two palettes. An image of one color keeps that."""
        (reference,), own = given, image.gamut
        if image.pixels and not reference.pixels:
            raise ValueError(f"The reference has no counted pixel. {Remedy.EMPTY_REFERENCE}")
        blend = self.blend if image.covariance.any() else 0
        output, weight = self._output(own, reference.gamut, blend)
        if not blend:
            same = output.dtype == own.dtype and output[1:] == own.span
            return SliceMap(None if same else ColorMap(_UNCHANGED), own.span, output)
        colors = METHODS[self.method](image, reference)
        return SliceMap(colors._replace(own=weight), own.span, output)

    def _output(self, own: Levels, theirs: Levels, blend: float) -> tuple[Output, float]:
        """Return the result's range, and the weight that the image's own colors have in it."""
        if not isinstance(self.out_range, str):
            return Output(self.dtype, *self.out_range), 1 - blend
        if self.out_range == "dtype" or not holds(self.dtype, theirs):
            return Output.of_type(self.dtype), 1 - blend
        output = Output(self.dtype, *theirs.span)
        if own.dtype != theirs.dtype and not own.dtype.kind == theirs.dtype.kind == "f":
            return output, 1 - blend  # the units differ, so shares are blended and not values
        weight = mix(np.ones(()), np.zeros(()), own, output, blend)
        return blended_output(own, output, blend), float(weight)
