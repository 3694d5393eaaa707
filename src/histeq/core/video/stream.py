"""Equalizing video: curves that hold still within a scene, and follow a cut at once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..aliases import Array, DType, Kind, RangeSpec, Shape
from ..curves.curve import Curve, Row
from ..curves.histogram import Histogram
from ..curves.info import ImageInfo
from ..curves.shares import Ranges
from ..pickling import Pickled, State
from ..pixels.layout import Layout
from ..pixels.pixels import Pixels
from ..pixels.ranges import native, type_range
from .options import Options, Plan
from .samples import SampleGrid
from .scenes import SceneTracker
from .smoothing import SmoothedCurve

_SceneCurves = list[SmoothedCurve | None]  # of each slice; None while it has only been blank


class Stream(Pickled):
    """Equalizes or matches video without flicker. Call it on each frame, in order.

    It smooths the curve over time, and follows a cut at once. A frame of another shape or type
    starts afresh. A stream holds history, so give each thread its own.

    Parameters
    ----------
    method : str
        A name from `methods`.
    smoothing : float
        How much of the curve is kept from one frame to the next, from 0 (each frame alone) to 1.
        During a pan or a fade, the curve moves faster by itself.
    adaptive : bool
        Work as `equalize_adaptive` does, with its `tile_size` and `clip_limit`.
    reference : array_like, Histogram or str, optional
        Work as `match` does, with its `reference_mask`, `landmarks`, `blend` and `rounded`, and
        its defaults for `out_range` and `dtype`.
    pixel_format : {"nv12", "nv21", "i420", "yv12"}, optional
        Frames are YUV 4:2:0 buffers of shape (height * 3 / 2, width). Only the Y plane changes,
        and both ranges default to the limited one: 16 to 235 in 8 bits.
    direction, modify, strength, mask, nodata, axes, channel_axis, color, channel_order
    has_alpha, in_range, out_range, dtype, **params
        As for `equalize`.

    Attributes
    ----------
    cut : bool
        Whether the last frame began a scene. The first frame does.
    locked : bool
        Set it to True to hold the curve as it is, through cuts too.

    Examples
    --------
    >>> stream = histeq.Stream("bbhe")
    >>> frames = [data.moon(), data.moon(), data.camera()]
    >>> [(stream(frame).shape, stream.cut)[1] for frame in frames]
    [True, False, True]
    """

    _FIELDS = "_frames", "_options", "_plan", "_scenes", "_used"

    def __init__(
        self,
        method: str = "he",
        *,
        smoothing: float = 0.98,
        adaptive: bool = False,
        tile_size: int | tuple[int, ...] | None = None,
        clip_limit: float | None = 3.0,
        reference: ArrayLike | Histogram | str | None = None,
        reference_mask: ArrayLike | None = None,
        landmarks: bool | Sequence[float] = False,
        pixel_format: str | None = None,
        direction: str = "forward",
        modify: bool = False,
        strength: float = 1.0,
        blend: float = 1.0,
        mask: ArrayLike | None = None,
        nodata: float | None = None,
        axes: int | tuple[int, ...] | None = None,
        channel_axis: int | None = None,
        color: str = "luma",
        channel_order: str = "rgb",
        has_alpha: bool | None = None,
        in_range: RangeSpec = "auto",
        out_range: RangeSpec | None = None,
        dtype: DTypeLike | None = None,
        **params: Any,
    ) -> None:
        named = {name: value for name, value in locals().items() if name not in ("self", "params")}
        self._options = Options(named, params)
        self.locked = False
        self.reset()

    @property
    def options(self) -> dict[str, Any]:
        """A copy of the arguments that the stream now runs with.

        `blend` and `landmarks` are listed only if in use.
        """
        named = dict(self._options.named)
        if named["blend"] == 1:
            del named["blend"]
        if named["landmarks"] is False:
            del named["landmarks"]
        return named | self._options.params

    def update(self, **options: Any) -> None:
        """Change any of the arguments. A new `method` drops the old one's parameters.

        A change of `smoothing` or `mask` keeps the history, and any other starts afresh.
        """
        same = options.get("method", self._options["method"]) == self._options["method"]
        kept = self.options if same and "reference" not in options else self._options.named
        self._options = Stream(**{**kept, **options})._options
        if options.keys() - {"smoothing", "mask"}:
            self.reset()

    def reset(self) -> None:
        """Forget the frames so far. A locked stream then holds the next frame's curve."""
        self.cut = False
        self._frames: tuple[Shape, DType, DType] | None = None  # shape, type, result's type
        self._plan: Plan | None = None
        self._scenes = SceneTracker[_SceneCurves]()
        self._used: Curve | None = None

    @property
    def curve(self) -> Curve | None:
        """The curve that the last frame went through. None before any frame, and if adaptive."""
        return None if self._options["adaptive"] else self._used

    @overload
    def __call__(self, frame: Kind, *, out: None = None) -> Kind: ...
    @overload
    def __call__(self, frame: ArrayLike, *, out: Array | None = None) -> Array: ...
    def __call__(self, frame: Any, *, out: Array | None = None) -> Any:
        """Return the equalized frame, in `out` if that is given. `out` may be the frame itself."""
        equalize = self._equalize if self._options["pixel_format"] is None else self._equalize_yuv
        return equalize(frame, out)

    def _plain(self) -> State:
        recent = [
            (tuple(grid), [s and (s.ranges.plain(), *s[1:]) for s in held])
            for grid, held in self._scenes.recent
        ]
        history = self._frames, self._used, recent
        return {"options": self.options, "history": history, "covered": self._scenes.covered}

    def _from_plain(self, state: State) -> None:
        Stream.__init__(self, **state["options"])
        self._frames, self._used, plain = state["history"]
        self._scenes.recent = [
            (
                SampleGrid(*grid),
                [s and SmoothedCurve(Ranges.from_plain(*s[0]), *s[1:]) for s in held],
            )
            for grid, held in filter(None, plain)
        ]
        self._scenes.covered = state.get("covered", 0)

    def _equalize_yuv(self, frame: Any, out: Array | None) -> Any:
        """Equalize a buffer's Y plane, and copy the rest."""
        whole = Pixels(frame, names=("frame", "mask"), hint=False)
        dtype = whole.result_type(self._options["dtype"], out)
        if len(whole.shape) != 2 or whole.shape[0] % 3 or dtype != whole.dtype or dtype.kind != "u":
            raise ValueError(
                f"frame is {whole.dtype} of shape {whole.shape}, but a YUV 4:2:0 buffer has the "
                "shape (height * 3 / 2, width) and keeps its unsigned type. Drop pixel_format."
            )
        buffer, height = np.asarray(whole.array), whole.shape[0] // 3 * 2
        out = np.empty(whole.shape, dtype) if out is None else out
        self._equalize(buffer[:height], out[:height])
        if out is not buffer:
            out[height:] = buffer[height:]
        return out

    def _equalize(self, frame: Any, out: Array | None) -> Any:
        options = self._options
        known = self._frames is not None and getattr(frame, "shape", None) == self._frames[0]
        layout = options.some(*Layout._fields)
        pixels = Pixels(frame, options["mask"], names=("frame", "mask"), hint=not known, **layout)
        if pixels.lazy:
            raise TypeError("frame is a lazy array. Call its compute() first.")
        dtype = options.result_type(pixels, out)
        if (frames := (pixels.shape, pixels.dtype, dtype)) != self._frames:
            self.reset()
        self._plan, self._frames = self._plan or options.plan(pixels, dtype), frames
        self._used = self._locked_curve() or self._smoothed_curve(pixels, self._plan, dtype)
        units = options.units(frame, dtype)
        watched = not self._scenes.covered  # behind a cover, a flat result needs no warning
        return self._used._transform(pixels, dtype, out, units=units, watched=watched)

    def _locked_curve(self) -> Curve | None:
        """Return the curve to hold, if locked and there has been anything to equalize."""
        recent = self._scenes.recent
        if not (self.locked and recent and any(curves := recent[0][1]) and self._used):
            return None
        self.cut, self._scenes.covered = False, 0
        pairs = zip(curves, self._used._rows(), strict=True)
        rows = [(held.ranges, held.shares) if held else used for held, used in pairs]
        return Curve._of_rows(rows, self._used._image, self._used.dtype, self._used._grid)

    def _smoothed_curve(self, pixels: Pixels, plan: Plan, dtype: DType) -> Curve:
        groups = pixels.measure(plan.fit, given=plan.targets, group=plan.group)
        rows = self._follow(pixels, [row for group in groups for row in group._rows()])
        image = ImageInfo(pixels.dtype, pixels.stack.shape, pixels.layout)
        return Curve._of_rows(rows, image, native(dtype), groups[0]._grid if groups else None)

    def _follow(self, pixels: Pixels, rows: list[Row]) -> list[Row]:
        """Move the scene's curves toward a frame's own rows, and return the rows to apply."""
        scenes, smoothing = self._scenes, self._options["smoothing"]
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
