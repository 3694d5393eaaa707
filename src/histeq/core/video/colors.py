"""Color transfer for video: a map that holds still within a scene, and follows a cut at once."""

from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..aliases import Array, Range
from ..color.cube import Cube
from ..color.palette import Palette
from ..color.transfer import Mapping, Transfer, apply_colors, color_pixels, reference_pixels
from ..kernels.color_map import ColorMap
from ..kernels.twin.color_transfer import shifts_at
from ..pixels.groups import Steps
from ..pixels.output import Output
from ..pixels.slices import Slices
from .glimpse import Glimpse
from .scenes import Scenes

SIDE = 65  # nodes along each channel, in the cube on which maps are blended
STRIDE = 0.1  # of the way to a frame's own map, before that is fitted anew


class _Held(NamedTuple):
    used: ColorMap
    wanted: ColorMap
    travelled: float  # since `wanted` was fitted


class ColorStream:
    """`transfer_color` for frames of one shape and type, whose black and white are `span`."""

    def __init__(
        self,
        reference: Any,
        method: str = "iterative",
        *,
        span: Range,
        smoothing: float = 0.98,
        blend: float = 1.0,
        mask: Any = None,
        reference_mask: Any = None,
        nodata: float | None = None,
    ) -> None:
        self._rate = 1 - checks.number("smoothing", smoothing, 0, 1)
        self._span, self._mask, self._nodata = span, mask, nodata
        self._transfer = Transfer.parse(method, blend=blend, out_range=span, dtype=np.dtype(float))
        model = color_pixels(reference, None, channel_axis=-1, nodata=nodata)
        model = reference_pixels(reference, reference_mask, image=model)
        self._reference: list[Palette] = model.measure(self._transfer.measure)
        self._cube = Cube.whole(SIDE)
        self._scenes = Scenes[_Held](in_color=True)

    def __call__(self, frame: Array) -> Array:
        pixels = color_pixels(frame, self._mask, channel_axis=-1, nodata=self._nodata)
        return pixels.transform(Steps(self._follow, apply_colors), pixels.dtype)

    def _follow(self, one: Slices) -> Mapping:
        glimpse = Glimpse.of(one, [None], self._span[1] - self._span[0])
        held = self._scenes.continued(glimpse)
        if held is None or not self._scenes.covered:
            held = self._moved_on(held, one)
        if held:
            self._scenes.keep(glimpse, held)
        return Mapping(held and held.used, self._span, Output(one.dtype, *self._span))

    def _moved_on(self, held: _Held | None, one: Slices) -> _Held | None:
        """Move toward the frame's own map. A blank frame has none, and begins no scene."""
        if held is None or held.travelled >= STRIDE:
            palette = self._transfer.measure(one, self._span)
            if not palette.covariance.any():
                return held
            own = self._transfer.mapping(palette, self._reference).colors
            own = _on_shared_cube(self._cube, own, palette.sample)
            held = _Held(held.used if held else own, own, 0)
        return _Held(
            _between(held.used, held.wanted, self._rate), held.wanted, held.travelled + self._rate
        )


def _on_shared_cube(cube: Cube, colors: ColorMap | None, sample: Array) -> ColorMap:
    """Return a map with its shifts at nodes that all frames share."""
    assert colors
    if colors.shifts is None:
        return colors
    shifts = cube.baked(shifts_at(colors, cube.nodes), sample, shifts_at(colors, sample))
    return colors._replace(to_nodes=cube.to_nodes, shifts=shifts)


def _between(old: ColorMap, new: ColorMap, rate: float) -> ColorMap:
    shifts = new.shifts
    if old.shifts is not None and shifts is not None:
        shifts = old.shifts + np.float32(rate) * (shifts - old.shifts)
    return new._replace(matrix=old.matrix + rate * (new.matrix - old.matrix), shifts=shifts)
