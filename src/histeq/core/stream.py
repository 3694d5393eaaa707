"""Equalizing video: curves that hold still within a scene, and follow a cut at once."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .curve import Curve
from .histogram import Histogram
from .job import APPLY, stack
from .kernels.numpy_side import Array
from .ranges import RangeSpec, native, type_range
from .scenes import Glimpse
from .smoothing import Curves, Smoothed
from .source import Source, as_array
from .stream_plan import Options, Plan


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
        named = {name: value for name, value in locals().items() if name not in ("self", "params")}
        self._options = Options(named, params)
        self.locked = False
        self.reset()

    @property
    def options(self) -> dict[str, Any]:
        """A copy of the arguments that the stream now runs with."""
        return {**self._options.named, **self._options.params}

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
        """Forget the frames so far. A locked stream then locks on to the next one."""
        self.cut = False
        self._plan: Plan | None = None
        self._scene: _Scene | None = None
        self._interrupted: _Scene | None = None  # the scene before a cut, in case it was a flash
        self._used: Array | None = None

    @property
    def curve(self) -> Curve | None:
        """The curve that the last frame went through. None before any frame, and if adaptive."""
        if self._used is None or self._plan is None or self._options["adaptive"]:
            return None
        return Curve._of(self._used, self._plan.layout, self._plan.source, self._plan.dtype)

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
        array, options, plan = as_array("frame", frame), self._options, self._plan
        if plan and (array.shape, native(array.dtype)) == (plan.shape, plan.source):
            source = Source(frame, options["mask"], layout=plan.layout)
        else:
            source, plan = Source(frame, options["mask"], *options.layout()), None
        if source.lazy:
            raise TypeError("frame is a lazy array. Call its compute() first.")
        dtype = options.result_type(source, out)
        if plan is None or dtype != plan.dtype:
            self.reset()
            self._plan = plan = options.plan(source, dtype)
        self._used = self._locked_curves()
        if self._used is None:
            own = source.measure(plan.job, plan.targets)
            self._used = stack(self._smoothed(source, list(own.flat)), own.shape)
        return source.render(APPLY, dtype, out, self._used)

    def _locked_curves(self) -> Array | None:
        """Return the curves to hold, if locked and there has been anything to equalize."""
        if not (self.locked and self._scene and any(self._scene.planes)) or self._used is None:
            return None
        self.cut = False
        pairs = zip(self._scene.planes, self._used.flat, strict=True)
        return stack([held.curves if held else used for held, used in pairs], self._used.shape)

    def _smoothed(self, source: Source, curves: list[Curves]) -> list[Curves]:
        """Blend a frame's own curves into those of its scene."""
        widths = [c.levels.high - c.levels.low for c in curves if not c.is_idle]
        last = self._scene.glimpse.width if self._scene else type_range(source.dtype)[1]
        glimpse = Glimpse.of(source, max(widths, default=last))
        scene, smoothing = self._continued(glimpse), self._options["smoothing"]
        planes: list[Smoothed | None] = list(scene.planes if scene else [None] * len(curves))
        for i, (own, held) in enumerate(zip(curves, planes, strict=True)):
            if not own.is_idle:  # a blank frame passes as it is, and leaves no trace
                samples = glimpse.samples.reshape(len(curves), -1)[i]
                held = (
                    held.follow(own, samples, smoothing)
                    if held and smoothing
                    else Smoothed(own, samples)
                )
                planes[i], curves[i] = held, held.curves
        self._scene = _Scene(glimpse, planes)
        return curves

    def _continued(self, glimpse: Glimpse) -> _Scene | None:
        """Return the scene that a frame belongs to, or None at a cut."""
        scene, earlier, self._interrupted = self._scene, self._interrupted, None
        if scene and glimpse.differs(scene.glimpse):
            if earlier and not glimpse.differs(earlier.glimpse):
                scene = earlier
            else:
                scene, self._interrupted = None, scene
        self.cut = scene is None
        return scene
