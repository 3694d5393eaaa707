"""Equalizing video: curves that hold still within a scene, and follow a cut at once."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import checks
from .adaptive import Adaptive, tiles_for
from .curve import Curve
from .equalize import refuse_with_reference
from .histogram import Histogram
from .job import APPLY, Job, stack
from .kernels.numpy_side import Array
from .layout import MOST_AXES, Layout
from .matching import Matcher, aim
from .ranges import DType, RangeSpec, type_range
from .recipe import Recipe
from .scenes import Glimpse
from .smoothing import Curves, Smoothed
from .source import Source, as_array, computed
from .target import Reference

PIXEL_FORMATS = ("nv12", "nv21", "i420", "yv12")
_LAYOUT = tuple(field.name for field in dataclasses.fields(Layout))


class _Plan(NamedTuple):
    """What stays the same while frames keep their shape and type."""

    key: tuple[Any, ...]
    layout: Layout
    job: Job
    given: Any
    dtype: DType


class _Scene(NamedTuple):
    glimpse: Glimpse
    planes: list[Smoothed | None]  # None until a plane has something to equalize


class Stream:
    """Equalizes frame after frame without flicker. Call it on each frame.

    A frame of another shape or type starts afresh. A stream holds history, so give each thread
    its own.

    Parameters
    ----------
    method : str
    smoothing : float
        How much of the curve is kept from one frame to the next, from 0 (each frame alone) to 1.
        It gives way by itself during a pan or a fade.
    adaptive : bool
        Work as `equalize_adaptive` does, with its `tile_size` and `clip_limit`.
    reference : array_like, Histogram or str, optional
        Work as `match` does, with its `reference_mask`.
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
        Set it to hold the curve as it is, through cuts too.

    Examples
    --------
    >>> stream = histeq.Stream("bbhe")
    >>> frames = [data.moon(), data.moon(), data.camera()]
    >>> [(stream(frame).shape, stream.cut)[1] for frame in frames]
    [True, False, True]
    """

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
        pixel_format: str | None = None,
        direction: str = "forward",
        modify: bool = False,
        strength: float = 1.0,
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
        given = locals()
        self._options = {name: given[name] for name in _OPTIONS}
        self._params = params
        self._check()
        self.locked = False
        self.reset()

    def _check(self) -> None:
        """Refuse what can be refused before the first frame."""
        o = self._options
        checks.number("smoothing", o["smoothing"], 0, 1)
        if o["pixel_format"] is not None:
            checks.choice("pixel_format", o["pixel_format"], PIXEL_FORMATS)
        tiled = checks.flag("adaptive", o["adaptive"])
        if not tiled and (o["tile_size"] is not None or o["clip_limit"] != 3):
            raise ValueError("tile_size and clip_limit apply to tiles. Pass adaptive=True as well.")
        if tiled and o["reference"] is not None:
            raise ValueError("A match is global. Pass adaptive=True or a reference, not both.")
        Layout.parse(MOST_AXES, *(o[name] for name in _LAYOUT))
        if o["reference"] is None:
            self._recipe(
                checks.pixel_type("dtype", o["dtype"] or float), o["in_range"], o["out_range"]
            )
        else:
            refuse_with_reference(o["method"], o["modify"])

    def _recipe(self, dtype: DType, in_range: Any, out_range: Any) -> Recipe:
        leading = (self._options[name] for name in ("method", "direction", "modify", "strength"))
        method, direction, modify, strength = leading
        out_range = "dtype" if out_range is None else out_range
        return Recipe.of(
            method, direction, modify, strength, in_range, out_range, dtype, self._params
        )

    @property
    def options(self) -> dict[str, Any]:
        """A copy of the arguments that the stream now runs with."""
        return {**self._options, **self._params}

    def update(self, **options: Any) -> None:
        """Change any of the arguments. A new `method` drops the old one's parameters.

        A change of `smoothing` or `mask` keeps the history, and any other starts afresh.
        """
        same = options.get("method", self._options["method"]) == self._options["method"]
        kept = self.options if same and "reference" not in options else self._options
        changed = Stream(**{**kept, **options})
        self._options, self._params = changed._options, changed._params
        if options.keys() - {"smoothing", "mask"}:
            self.reset()

    def reset(self) -> None:
        """Forget the frames so far. A locked stream then locks on to the next one."""
        self.cut = False
        self._plan: _Plan | None = None
        self._scene: _Scene | None = None
        self._interrupted: _Scene | None = None  # the scene before a cut, in case it was a flash
        self._used: Array | None = None

    @property
    def curve(self) -> Curve | None:
        """The curve that the last frame went through. None before any frame, and if adaptive."""
        if self._used is None or self._plan is None or self._options["adaptive"]:
            return None
        return Curve._of(self._used, self._plan.layout, self._plan.key[1], self._plan.dtype)

    def __call__(self, frame: ArrayLike, *, out: Array | None = None) -> Any:
        """Return the equalized frame, in `out` if that is given. `out` may be the frame itself."""
        if self._options["pixel_format"] is None:
            return self._equalize(frame, out)
        whole = Source(frame, names=("frame", "mask"), hint=False)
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
        array, plan = as_array("frame", frame), self._plan
        key = array.shape, array.dtype.newbyteorder("=")
        layout = plan.layout if plan and plan.key == key else None
        options = (self._options[name] for name in _LAYOUT)
        source = Source(frame, self._options["mask"], *options, layout=layout)
        if source.lazy:
            raise TypeError("frame is a lazy array. Call its compute() first.")
        wanted = None if out is None else source.result_type(self._options["dtype"], out)
        if plan is None or plan.key != key or (wanted is not None and wanted != plan.dtype):
            plan = self._prepare(key, source, out)
            self.reset()
            self._plan = plan
        self._used = self._curves(source, plan)
        return source.render(APPLY, plan.dtype, out, self._used)

    def _prepare(self, key: tuple[Any, ...], source: Source, out: Array | None) -> _Plan:
        o = self._options
        in_range, out_range = o["in_range"], o["out_range"]
        if o["pixel_format"]:
            step = 256 ** (source.dtype.itemsize - 1)
            in_range = (16 * step, 235 * step) if in_range == "auto" else in_range
            out_range = (
                (16 * step, 235 * step)
                if out_range is None and o["reference"] is None
                else out_range
            )
        if o["reference"] is None:
            dtype = source.result_type(o["dtype"], out)
            recipe = self._recipe(dtype, in_range, out_range)
            job = recipe.job(source.dtype)
            if o["adaptive"]:
                job = Adaptive.job(
                    source, recipe, tiles_for(source, o["tile_size"]), o["clip_limit"]
                )
            return _Plan(key, source.layout, job, None, dtype)
        params = dict(self._params)
        matcher = Matcher.of(
            o["direction"], o["strength"], params.pop("rounded", False), False, in_range
        )
        model = Reference(o["reference"], o["reference_mask"], source.layout, source.shape, params)
        dtype, targets = aim(
            source, model, o["dtype"], out, "reference" if out_range is None else out_range
        )
        return _Plan(key, source.layout, matcher.job(source.dtype), computed(targets), dtype)

    def _curves(self, source: Source, plan: _Plan) -> Array:
        """Return the curves for a frame, and remember them."""
        scene, smoothing = self._scene, self._options["smoothing"]
        if self.locked and scene and any(scene.planes) and self._used is not None:
            self.cut = False
            pairs = zip(scene.planes, self._used.flat, strict=True)
            return stack([held.curves if held else used for held, used in pairs], self._used.shape)

        own = source.measure(plan.job, plan.given)
        fresh: list[Curves] = list(own.flat)
        widths = [c.levels.high - c.levels.low for c in fresh if not c.is_idle]
        glimpse = Glimpse.of(
            source,
            max(widths, default=scene.glimpse.width if scene else type_range(source.dtype)[1]),
        )
        earlier, self._interrupted = self._interrupted, None
        self.cut = scene is None or glimpse.differs(scene.glimpse)
        if self.cut and earlier and not glimpse.differs(earlier.glimpse):
            self.cut, scene = False, earlier
        elif self.cut:
            self._interrupted, scene = scene, None

        planes: list[Smoothed | None] = list(scene.planes if scene else [None] * len(fresh))
        for i, samples in enumerate(np.split(glimpse.samples, len(fresh)) if fresh else ()):
            held = planes[i]
            if not fresh[i].is_idle:  # a blank frame passes as it is, and leaves no trace
                planes[i] = held = (
                    held.follow(fresh[i], samples, smoothing)
                    if held and smoothing
                    else Smoothed(fresh[i], samples)
                )
                fresh[i] = held.curves
        self._scene = _Scene(glimpse, planes)
        return stack(fresh, own.shape)


_OPTIONS = ("method", *(Stream.__init__.__kwdefaults__ or ()))
