"""`deflicker`: remove flicker from a whole clip."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..aliases import Array, Axes, ChannelOrder, Color, DType, keeps_kind
from ..fields import About
from ..flicker.deflicker import Deflickering, deflicker_plan
from ..pixels.containers import is_labeled
from ..pixels.pixels import Pixels
from ..pixels.plan import Plan
from ..wording import Remedy, advising
from .step import Step

_REMEDIES = {
    Remedy.COLOR_OR_VOLUME: "Pass channel_axis=-1 for color frames, or axes=(-2, -1) for gray ones."
}


@keeps_kind
def deflicker(
    frames: ArrayLike,
    *,
    sigma: float = 8,
    cuts: Iterable[int] | None = None,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: Axes | None = None,
    channel_axis: int | None = None,
    color: Color = "each",
    channel_order: ChannelOrder = "rgb",
    has_alpha: bool | None = None,
    out: Array | None = None,
) -> Array:
    """Remove flicker from a video or a time-lapse, and keep its slow changes.

    Each frame is matched to the `midway` of its neighbors in time, within its scene. Fades and
    bleaching stay. It needs the whole clip; for a live camera, use `Stream`.

    Parameters
    ----------
    frames : array_like
        An array with the frames along its first axis, or a list of frames of one shape and type.
        A Dask array gives a lazy result.
    sigma : float
        The standard deviation of the neighbors' Gaussian weights, in frames. A larger one
        removes slower flicker too.
    cuts : iterable of int, optional
        The indices of the frames at which a new scene begins. By default they are detected.
        ``()`` says that there are none.
    axes : int or tuple of int, optional
        The axes that one curve covers. By default that is a whole frame, which may be a volume.
    color : {"each", "luma", "value", "shared"}
        As for `equalize`, but the default corrects each channel, and so the white balance too.
    mask, nodata, channel_axis, channel_order, has_alpha, out
        As for `equalize`.

    Returns
    -------
    array
        Of the frames' shape, kind, type and units.

    Examples
    --------
    >>> frames = np.stack([data.moon() // 2 + offset for offset in [20, 0, 10] * 9])
    >>> steady = histeq.deflicker(frames)
    >>> frames[12:15, 0, 0].tolist(), steady[12:15, 0, 0].tolist()
    ([78, 58, 68], [68, 68, 68])
    """
    return Deflicker.of_call(locals()).run(frames, out)


def _sigma(name: str, sigma: Any) -> float:
    return checks.number(name, sigma, 0)


def _cuts(name: str, cuts: Any) -> tuple[int, ...]:
    listed = cuts if isinstance(cuts, Iterable) and not isinstance(cuts, str) else [cuts]
    return tuple(sorted(checks.whole(name, cut, 0) for cut in listed))


class Deflicker(Step, function=deflicker):
    sigma: Annotated[
        float,
        About("In frames: quicker changes are flicker, and slower ones stay.", 0.5, 1e4, _sigma),
    ] = 8
    cuts: Annotated[
        tuple[int, ...] | None,
        About(
            "The frames at which scenes begin, from 0, or none. If it is not set, they are found.",
            check=_cuts,
            metavar="N,N",
        ),
    ] = None
    color: Annotated[Color, About("each steadies the white balance too.")] = "each"

    subject = "frames"
    lacks = ("dtype",)
    insists_on = ("color",)
    over_time = keeps_units = can_be_undone = True
    why_not_one_mapping = "Deflickering has a curve for each frame"

    def read(self, image: Any, *, name: str = "", hint: bool = True) -> Pixels:
        with advising(_REMEDIES):
            pixels = super().read(_checked_frames(image), name=name, hint=hint)
        pixels.divide_into_frames()
        return pixels

    def plan(self, pixels: Pixels, dtype: DType) -> Plan:
        return deflicker_plan(pixels, sigma=self.sigma, cuts=self.cuts)

    def series(self) -> Deflickering:
        return Deflickering(sigma=self.sigma, cuts=self.cuts)


def _checked_frames(frames: Any) -> Any:
    """Refuse frames that differ in shape or type, and labeled ones whose time is not first."""
    if is_labeled(frames) and (late := {"t", "time"} & {str(d).lower() for d in frames.dims[1:]}):
        raise ValueError(
            f"frames has the dimensions {frames.dims}, but {late.pop()} must come first. "
            "Transpose it."
        )
    frames = list(frames) if isinstance(frames, Iterator) else frames
    if isinstance(frames, list | tuple):
        kinds = {(f.shape, f.dtype.name) for f in frames if isinstance(f, np.ndarray)}
        if len(kinds) != 1 and (kinds or not frames):
            found = " and ".join(f"{dtype} {shape}" for shape, dtype in sorted(kinds)[:2])
            raise ValueError(
                f"frames holds {found or 'nothing'}. Pass frames of one shape and type."
            )
    return frames
