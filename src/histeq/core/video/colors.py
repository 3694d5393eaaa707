"""Color transfer for video: a map that holds still within a scene, and follows a cut at once."""

from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..aliases import Array, Range
from ..color.cube import Cube
from ..color.palette import Palette
from ..color.transfer import ColorTransfer, SliceMap, apply_colors, color_pixels, reference_pixels
from ..kernels.color_map import ColorMap
from ..kernels.twin.color_transfer import shifts_at
from ..pixels.groups import Steps
from ..pixels.output import Output
from ..pixels.slices import Slices
from .samples import SampleGrid
from .scenes import SceneTracker

SIDE = 65  # nodes along each channel, in the cube on which maps are blended
REFIT_AFTER = 0.1  # a frame is fitted again once the map has moved this share of the way


class _SceneMaps(NamedTuple):
    """The map in use, and the one that it moves toward: that of the last frame that was fitted."""

    used: ColorMap
    wanted: ColorMap
    progress: float  # the sum of the steps since `wanted` was fitted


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
        self._transfer = ColorTransfer.parse(
            method, blend=blend, out_range=span, dtype=np.dtype(float)
        )
        # No frame has come yet, so the reference stands in for one to give the layout.
        like_a_frame = color_pixels(reference, None, channel_axis=-1, nodata=nodata)
        model = reference_pixels(reference, reference_mask, image=like_a_frame)
        self._reference: list[Palette] = model.measure(self._transfer.measure)
        self._cube = Cube.whole(SIDE)
        self._scenes = SceneTracker[_SceneMaps](in_color=True)

    def __call__(self, frame: Array) -> Array:
        pixels = color_pixels(frame, self._mask, channel_axis=-1, nodata=self._nodata)
        return pixels.transform(Steps(self._follow, apply_colors), pixels.dtype)

    def _follow(self, one: Slices) -> SliceMap:
        """Return the map for the next frame."""
        grid = SampleGrid.of(one, [None], self._span[1] - self._span[0])
        maps = self._scenes.continued(grid)
        if maps is None or not self._scenes.covered:
            maps = self._advanced(maps, one)
        if maps:
            self._scenes.keep(grid, maps)
        return SliceMap(maps and maps.used, self._span, Output(one.dtype, *self._span))

    def _advanced(self, maps: _SceneMaps | None, one: Slices) -> _SceneMaps | None:
        """Move toward the frame's own map. A blank frame has none, and begins no scene."""
        if maps is None or maps.progress >= REFIT_AFTER:
            palette = self._transfer.measure(one, self._span)
            if not palette.covariance.any():
                return maps
            own = self._transfer.map_between(palette, self._reference).colors
            own = _on_shared_cube(self._cube, own, palette.sample)
            maps = _SceneMaps(maps.used if maps else own, own, 0)
        used = _interpolated(maps.used, maps.wanted, self._rate)
        return _SceneMaps(used, maps.wanted, maps.progress + self._rate)


def _on_shared_cube(cube: Cube, colors: ColorMap | None, sample: Array) -> ColorMap:
    """Return a map with its shifts at nodes that all frames share."""
    assert colors
    if colors.shifts is None:
        return colors
    shifts = cube.baked(shifts_at(colors, cube.nodes), sample, shifts_at(colors, sample))
    return colors._replace(to_nodes=cube.to_nodes, shifts=shifts)


def _interpolated(old: ColorMap, new: ColorMap, rate: float) -> ColorMap:
    shifts = new.shifts
    if old.shifts is not None and shifts is not None:
        shifts = old.shifts + np.float32(rate) * (shifts - old.shifts)
    return new._replace(matrix=old.matrix + rate * (new.matrix - old.matrix), shifts=shifts)
