"""Color transfer for video: a map that holds still within a scene, and follows a cut at once."""

import functools
from typing import Any, NamedTuple

import numpy as np

from ..aliases import Array, DType, Range
from ..color.cube import Cube
from ..color.palette import Palette
from ..color.transfer import ColorTransfer, SliceMap, apply_colors
from ..kernels.arguments import ColorMap
from ..kernels.twin.color_transfer import shifts_at
from ..operations.transfer_color import TransferColor
from ..pixels.output import Output
from ..pixels.pixels import Pixels
from ..pixels.plan import Plan
from ..pixels.slices import Slices
from .followers import Follower
from .samples import SampleGrid

SIDE = 65  # nodes along each channel, in the cube on which maps are blended
REFIT_AFTER = 0.1  # a frame is fitted again once the map has moved this share of the way


class _SceneMaps(NamedTuple):
    """The map in use, and the one that it moves toward: that of the last frame that was fitted."""

    used: ColorMap
    wanted: ColorMap
    progress: float  # the sum of the steps since `wanted` was fitted
    gamut: Range  # the black and white of the frames that they take
    output: Output


class ColorFollower(Follower[_SceneMaps]):
    """Smooths the map of a color transfer."""

    step: TransferColor

    def _next(
        self, pixels: Pixels, plan: Plan, dtype: DType, smoothing: float, locked: bool
    ) -> Plan:
        if pixels.stack.shape or not self.step.blend:
            return super()._next(pixels, plan, dtype, smoothing, locked)
        one, scenes = pixels.slices(), self._scenes
        if locked and scenes.recent:
            self.cut, maps = False, scenes.recent[0][1]
            return _applying(maps)
        transfer = self.step.transfer(dtype)
        gamut = transfer.gamut or Palette.gamut_of(one)
        grid = SampleGrid.of(one, [None], gamut[1] - gamut[0])
        held = scenes.continued(grid)
        self.cut = held is None
        if held and not held.gamut[0] <= gamut[0] <= gamut[1] <= held.gamut[1]:
            held = None  # its maps would clip this frame
        if held is None or not scenes.covered:
            transfer = transfer._replace(gamut=held.gamut if held and smoothing else gamut)
            held = _advanced(held, one, transfer, list(plan.per_slice.flat), 1 - smoothing)
        if held is None:
            return plan
        scenes.keep(grid, held)
        return _applying(held)

    def _plain_scene(self, held: Any) -> Any:
        return tuple(tuple(part) if isinstance(part, tuple) else part for part in held)

    def _scene(self, plain: Any) -> Any:
        if not plain:
            return plain
        used, wanted, progress, gamut, output = plain
        return _SceneMaps(ColorMap(*used), ColorMap(*wanted), progress, gamut, Output(*output))


def _applying(maps: _SceneMaps) -> Plan:
    return Plan(lambda _: SliceMap(maps.used, maps.gamut, maps.output), apply_colors)


def _advanced(
    maps: _SceneMaps | None,
    one: Slices,
    transfer: ColorTransfer,
    references: list[Palette],
    rate: float,
) -> _SceneMaps | None:
    """Move toward the frame's own map. A blank frame has none, and begins no scene."""
    if maps is None or maps.progress >= REFIT_AFTER or rate == 1:
        palette = transfer.measure(one)
        if not palette.covariance.any():
            return maps
        colors, gamut, output = transfer.map_between(palette, references)
        assert colors
        if rate == 1:
            return _SceneMaps(colors, colors, rate, gamut, output)
        own = _on_shared_cube(colors, palette.sample)
        used = _on_shared_cube(maps.used, palette.sample) if maps else own
        maps = _SceneMaps(used, own, 0, gamut, output)
    used = _interpolated(maps.used, maps.wanted, rate)
    return maps._replace(used=used, progress=maps.progress + rate)


@functools.cache
def _shared_cube() -> Cube:
    return Cube.whole(SIDE)


def _on_shared_cube(colors: ColorMap, sample: Array) -> ColorMap:
    """Return a map with its shifts at nodes that all frames share."""
    cube = _shared_cube()
    if colors.shifts is None or len(colors.shifts) == SIDE:
        return colors
    shifts = cube.baked(shifts_at(colors, cube.nodes), sample, shifts_at(colors, sample))
    return colors._replace(to_nodes=cube.to_nodes, shifts=shifts)


def _interpolated(old: ColorMap, new: ColorMap, rate: float) -> ColorMap:
    shifts = new.shifts
    if old.shifts is not None and shifts is not None:
        shifts = old.shifts + np.float32(rate) * (shifts - old.shifts)
    return new._replace(matrix=old.matrix + rate * (new.matrix - old.matrix), shifts=shifts)
