"""Color transfer: measure both palettes, fit a map between them, and apply it."""

from typing import NamedTuple

import numpy as np

from .. import kernels
from ..aliases import Array, DType, Range, RangeSpec
from ..kernels.arguments import ColorMap, Lookup
from ..matching.blending import blended_output, mix
from ..matching.target import holds
from ..pixels.levels import Levels
from ..pixels.output import Output
from ..pixels.slices import Slices
from ..wording import Remedy
from .methods import METHODS
from .palette import Palette

_UNCHANGED = np.eye(3, 4)


class SliceMap(NamedTuple):
    """One slice's color map, with the range that it reads and the one that it writes."""

    colors: ColorMap | None  # None if the slice keeps its values
    in_range: Range
    output: Output


def apply_colors(mapping: SliceMap, one: Slices, out: Array) -> None:
    """Pass a slice through its map, into `out`."""
    ranges = Lookup(1, None, None, mapping.output, mapping.in_range)
    if mapping.colors is None:
        kernels.apply(one, [ranges], out)
    else:
        kernels.map_colors(one, mapping.colors, ranges, out)


class ColorTransfer(NamedTuple):
    """The rules by which slices take on the colors of their references."""

    method: str
    blend: float
    out_range: RangeSpec
    dtype: DType
    gamut: Range | None = None  # the image's black and white, if its values need not tell

    def measure(self, one: Slices) -> Palette:
        return Palette.of(one, self.method == "iterative", self.gamut)

    def fit(self, one: Slices, references: list[Palette]) -> SliceMap:
        return one.then(self.map_between, self.measure(one), references)

    def map_between(self, image: Palette, references: list[Palette]) -> SliceMap:
        """Return the map between two palettes. An image of one color keeps that."""
        (reference,), own = references, image.gamut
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
