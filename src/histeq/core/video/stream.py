"""Equalizing video: curves that hold still within a scene, and follow a cut at once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, get_args, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import checks
from ..aliases import (
    LUMA,
    RGB,
    Array,
    Axes,
    ChannelOrder,
    Color,
    Direction,
    DType,
    Kind,
    MethodName,
    RangeSpec,
    Unset,
)
from ..curves.curve import Curve
from ..curves.histogram import Histogram
from ..fit import step_for
from ..operations.calls import Options, given_in
from ..operations.enhance import Enhance
from ..operations.operation import Operation, for_image, refuse_more, steps_of
from ..operations.step import OF_THE_IMAGE, Step
from ..pickling import Pickled, State
from ..pixels.containers import as_array, is_described
from ..pixels.layout import MOST_AXES, Layout
from ..pixels.pixels import Pixels
from .colors import ColorFollower
from .followers import CurveFollower, Follower

PixelFormat = Literal["nv12", "nv21", "i420", "yv12"]
PIXEL_FORMATS = get_args(PixelFormat)


class Stream(Pickled):
    """Equalizes or matches video without flicker. Call it on each frame, in order.

    It smooths the curve over time, and follows a cut at once. A frame of another shape or type
    starts afresh. A stream holds history, so give each thread its own.

    Parameters
    ----------
    method : str or Operation
        "enhance", a name from `methods`, or an operation that works on one frame. Curves and color
        maps are smoothed. Beside an operation go only `smoothing`, `pixel_format`, and what
        describes the frames.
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
        As for `equalize`. The parameters of "enhance" are `detail` and `noise`.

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

    _FIELDS = "_cleared", "_followers", "_named", "_params"

    def __init__(
        self,
        method: MethodName | Operation = "he",
        *,
        smoothing: float = 0.98,
        adaptive: bool = False,
        tile_size: int | tuple[int, ...] | None = None,
        clip_limit: float | None = 3.0,
        reference: ArrayLike | Histogram | str | None = None,
        reference_mask: ArrayLike | None = None,
        landmarks: bool | Sequence[float] = False,
        pixel_format: PixelFormat | None = None,
        direction: Direction = "forward",
        modify: bool = False,
        strength: float = 1.0,
        blend: float = 1.0,
        mask: ArrayLike | None = None,
        nodata: float | None = None,
        axes: Axes | None = None,
        channel_axis: int | None = None,
        color: Color = LUMA,
        channel_order: ChannelOrder = RGB,
        has_alpha: bool | None = None,
        in_range: RangeSpec = "auto",
        out_range: RangeSpec | None = None,
        dtype: DTypeLike | None = None,
        **params: Any,
    ) -> None:
        named = {name: value for name, value in locals().items() if name not in ("self", "params")}
        checks.number("smoothing", smoothing, 0, 1)
        if pixel_format is not None:
            checks.choice("pixel_format", pixel_format, PIXEL_FORMATS)
        if not (isinstance(reference, str | Histogram | None) or is_described(reference)):
            named_color = None if channel_axis is None else color
            named["reference"] = as_array("reference", reference, named_color)
        steps = _steps_for(given_in({**named, "params": params}, Stream.__init__))
        self._named, self._params = named, params
        self._followers = [_follower(step, limited=pixel_format is not None) for step in steps]
        self._cleared: list[str] = []  # the operation's own options that `update` has set to None
        self.locked = False
        self.reset()

    @property
    def options(self) -> dict[str, Any]:
        """A copy of the arguments that the stream now runs with.

        `blend` and `landmarks` are listed only if in use, and so are `color` and `channel_order`
        beside an operation.
        """
        named = dict(self._named)
        for name in "color", "channel_order":
            if isinstance(named[name], Unset):
                named[name] = str(named[name])
                if isinstance(named["method"], Operation):  # it would replace that one's own
                    del named[name]
        if named["blend"] == 1:
            del named["blend"]
        if named["landmarks"] is False:
            del named["landmarks"]
        return named | self._params

    def update(self, **options: Any) -> None:
        """Change any of the arguments. A new `method` drops the old one's parameters.

        A change of `smoothing` or `mask` keeps the history, and any other starts afresh.
        """
        same = options.get("method", self._named["method"]) == self._named["method"]
        kept = self._named | (self._params if same and "reference" not in options else {})
        if options.get("reference", kept["reference"]) is None:
            kept["reference_mask"] = None  # it went with the reference
        new = Stream(**{**kept, **options})
        self._named, self._params = new._named, new._params
        if options.keys() - {"smoothing", "mask"}:
            self._followers = new._followers
            self.reset()
        values = dict.fromkeys(self._cleared) | options
        self._clear([name for name in OF_THE_IMAGE if values.get(name, ...) is None], new)

    def _clear(self, names: list[str], like: Stream) -> None:
        """Take another stream's steps, with some options set to None."""
        self._cleared = names
        for own, fresh in zip(self._followers, like._followers, strict=True):
            own.step = fresh.step.for_image(**dict.fromkeys(names))

    def reset(self) -> None:
        """Forget the frames so far. A locked stream then holds the next frame's curve."""
        self.cut = False
        for follower in self._followers:
            follower.reset()

    @property
    def curve(self) -> Curve | None:
        """The curve that the last frame went through. None before any, or if there is not one."""
        first, *others = self._followers
        return first.curve if first.step.has_curve and not others else None

    @overload
    def __call__(self, frame: Kind, *, out: None = None) -> Kind: ...
    @overload
    def __call__(self, frame: ArrayLike, *, out: Array | None = None) -> Array: ...
    def __call__(self, frame: Any, *, out: Array | None = None) -> Any:
        """Return the equalized frame, in `out` if that is given. `out` may be the frame itself."""
        equalize = self._equalize if self._named["pixel_format"] is None else self._equalize_yuv
        return equalize(frame, out)

    def _plain(self) -> State:
        first, *later = (follower.plain() for follower in self._followers)
        return {"options": self.options, **first, "later": later, "cleared": self._cleared}

    def _from_plain(self, state: State) -> None:
        options = dict(state["options"])
        if options["reference"] is None:
            options["reference_mask"] = None  # it was once ignored there
        Stream.__init__(self, **options)
        self._clear(state.get("cleared", []), self)
        for follower, own in zip(self._followers, [state, *state.get("later", ())], strict=True):
            follower.resume(own)

    def _equalize_yuv(self, frame: Any, out: Array | None) -> Any:
        """Equalize a buffer's Y plane, and copy the rest."""
        whole = Pixels(frame, names=("frame", "mask"), hint=False)
        dtype = whole.result_type(self._followers[-1].step.dtype, out)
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
        smoothing, first, last = self._named["smoothing"], self._followers[0], self._followers[-1]
        for follower in self._followers:
            reset = self.reset if follower is first else follower.reset
            target = out if follower is last else None
            frame = follower(frame, target, reset, smoothing=smoothing, locked=self.locked)
        self.cut = first.cut
        return frame


def result_type(stream: Stream, dtype: DType) -> DType:
    """Return the type of what a stream makes of frames of this type."""
    for follower in stream._followers:
        dtype = dtype if (known := follower.step.known_type) is None else known
    return dtype


def _steps_for(given: Options) -> list[Step]:
    """Return the steps for those arguments of `Stream` that are not the defaults."""
    options = {name: v for name, v in given.items() if name not in ("smoothing", "pixel_format")}
    Layout.stated_in(options, MOST_AXES)  # refuses a wrong one before any frame
    if isinstance(options.get("method"), Operation):
        steps = steps_of(options.pop("method"))
        refuse_more(name for name in options if name not in OF_THE_IMAGE)
        for step in steps:
            if step.over_time:
                raise ValueError(
                    f"{step.name} needs the whole clip, and a stream sees one frame at a time. "
                    "Call the operation on all the frames."
                )
        return for_image(steps, options)
    adaptive = checks.flag("adaptive", options.pop("adaptive", False))
    if not adaptive and ("tile_size" in options or options.pop("clip_limit", 3) != 3):
        raise ValueError("tile_size and clip_limit apply to tiles. Pass adaptive=True as well.")
    if options.get("method") == "enhance":
        if adaptive:
            raise ValueError("enhance has tiles of its own. Leave out adaptive=True.")
        del options["method"]
        return [Enhance(options)]
    return [step_for(options, adaptive=adaptive)]


def _follower(step: Step, *, limited: bool) -> Follower[Any]:
    if step.fits_curves:
        return CurveFollower(step, limited=limited)
    smooths_colors = step.mixes_colors and not step.is_fitted
    return (ColorFollower if smooths_colors else Follower)(step, limited=limited)
