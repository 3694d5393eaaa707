"""One step of a stream, with what it keeps from frame to frame."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic

import numpy as np

from ..aliases import Array, DType, Shape
from ..curves.curve import Curve, Row, fitted_curve
from ..curves.rows import Ranges
from ..operations.step import Step
from ..pixels.chunked import computed
from ..pixels.pixels import Pixels
from ..pixels.plan import Plan
from ..pixels.ranges import native, type_range
from .samples import SampleGrid
from .scenes import SceneState, SceneTracker
from .smoothing import SmoothedCurve

_SceneCurves = list[SmoothedCurve | None]  # of each slice; None while it has only been blank


class Follower(Generic[SceneState]):
    """Takes each frame alone, and only finds the cuts. A subclass smooths what is fitted.

    With `limited`, frames are the Y planes of video in the limited range.
    """

    def __init__(self, step: Step, *, limited: bool) -> None:
        self.step, self._limited = step, limited
        self.reset()

    def reset(self) -> None:
        self.cut = False
        self.curve: Curve | None = None  # that the last frame went through
        self._frames: tuple[Shape, DType, DType] | None = None  # shape, type, result's type
        self._plan: Plan | None = None  # for a frame alone
        self._scenes = SceneTracker[SceneState](in_color=self.step.mixes_colors)

    def __call__(
        self,
        frame: Any,
        out: Array | None,
        reset: Callable[[], None],
        *,
        smoothing: float,
        locked: bool,
    ) -> Any:
        """Return the changed frame. `reset` is called first if it is of another shape or type."""
        step = self.step
        known = self._frames is not None and getattr(frame, "shape", None) == self._frames[0]
        pixels = step.read(frame, name="frame", hint=not known)
        if pixels.lazy:
            raise TypeError("frame is a lazy array. Call its compute() first.")
        dtype = step.result_type(pixels, out)
        if (frames := (pixels.shape, pixels.dtype, dtype)) != self._frames:
            reset()
        self._plan, self._frames = self._plan or self._first_plan(pixels, native(dtype)), frames
        plan = self._next(pixels, self._plan, native(dtype), smoothing, locked)
        return pixels.transform(plan, dtype, out=out, units=step.units(frame, dtype))

    def _first_plan(self, pixels: Pixels, dtype: DType) -> Plan:
        step = self.step.for_stream()
        if self._limited:
            unit = 256 ** (pixels.dtype.itemsize - 1)
            span = 16 * unit, 235 * unit
            step = step.assuming(in_range=span)
            step = step if "reference" in step.given else step.assuming(out_range=span)
        if step.is_fitted and step.has_curve:
            self.curve = step.curve_for(pixels)
        plan = step.plan(pixels, dtype)
        return replace(plan, per_slice=computed(plan.per_slice))

    def _next(
        self, pixels: Pixels, plan: Plan, dtype: DType, smoothing: float, locked: bool
    ) -> Plan:
        """Return the plan for the next frame, given that for a frame alone."""
        grid = SampleGrid.of(pixels.slices(), [None] * pixels.stack.depth, 1)
        if (lit := grid.samples[np.isfinite(grid.samples)]).size:
            grid = grid._replace(width=2.5 * float(np.ptp(lit / 2)) or 1)
        scenes: SceneTracker[Any] = self._scenes
        self.cut = scenes.continued(grid) is None
        scenes.keep(grid, ())
        return plan

    def plain(self) -> dict[str, Any]:
        """Return its history, for a pickle."""
        recent = [(tuple(grid), self._plain_scene(held)) for grid, held in self._scenes.recent]
        return {"history": (self._frames, self.curve, recent), "covered": self._scenes.covered}

    def resume(self, state: dict[str, Any]) -> None:
        """Go on from what `plain` gave."""
        self._frames, self.curve, recent = state["history"]
        scenes = filter(None, recent)
        self._scenes.recent = [(SampleGrid(*grid), self._scene(held)) for grid, held in scenes]
        self._scenes.covered = state.get("covered", 0)

    def _plain_scene(self, held: SceneState) -> Any:
        return held

    def _scene(self, plain: Any) -> Any:
        return plain


class CurveFollower(Follower[_SceneCurves]):
    """Smooths the curve of each slice or tile."""

    def _next(
        self, pixels: Pixels, plan: Plan, dtype: DType, smoothing: float, locked: bool
    ) -> Plan:
        curve = self._held_curve() if locked else None
        if curve is None:
            own = fitted_curve(pixels, plan, dtype)
            rows = self._follow(pixels, own._rows(), smoothing)
            curve = Curve._of_rows(rows, own._image, dtype, own._grid)
        self.curve = curve
        # Behind a cover, flat is right.
        return self.step.applying(curve, watched=not self._scenes.covered)

    def _held_curve(self) -> Curve | None:
        """Return the curve to hold, if there has been anything to equalize."""
        recent, used = self._scenes.recent, self.curve
        if not (recent and any(curves := recent[0][1]) and used):
            return None
        self.cut, self._scenes.covered = False, 0
        pairs = zip(curves, used._rows(), strict=True)
        rows = [(held.ranges, held.shares) if held else row for held, row in pairs]
        return Curve._of_rows(rows, used._image, used.dtype, used._grid)

    def _follow(self, pixels: Pixels, rows: list[Row], smoothing: float) -> list[Row]:
        """Move the scene's curves toward a frame's own rows, and return the rows to apply."""
        scenes = self._scenes
        levels = [None if own.constant else own.levels for own, _ in rows]
        last_width = scenes.recent[0][0].width if scenes.recent else type_range(pixels.dtype)[1]
        grid = SampleGrid.of(pixels.slices(), levels, last_width)
        scene = scenes.continued(grid)
        self.cut = scene is None
        curves: _SceneCurves = list(scene or [None] * len(rows))
        for i, ((ranges, shares), held) in enumerate(zip(rows, curves, strict=True)):
            if shares is None:  # a blank frame passes as it is, and leaves no trace
                continue
            own = SmoothedCurve(ranges, shares, grid.samples.reshape(len(rows), -1)[i])
            if not (held and smoothing):
                held = own
            elif not scenes.covered:
                held = held.follow(own, smoothing)
            curves[i], rows[i] = held, (held.ranges, held.shares)
        scenes.keep(grid, curves)
        return rows

    def _plain_scene(self, held: _SceneCurves) -> Any:
        return [own and (own.ranges.plain(), *own[1:]) for own in held]

    def _scene(self, plain: Any) -> _SceneCurves:
        return [own and SmoothedCurve(Ranges.from_plain(*own[0]), *own[1:]) for own in plain]
