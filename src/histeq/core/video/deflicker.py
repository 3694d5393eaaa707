"""Deflickering: each frame is matched to the midway of its neighbors in time (Delon 2006)."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..aliases import Array, keeps_kind
from ..curves.info import ImageInfo
from ..matching.midway import common_image
from ..pixels.chunked import computed, map_all_items
from ..pixels.containers import is_labeled
from ..pixels.groups import Steps
from ..pixels.pixels import Pixels
from ..remedies import Remedy, advising
from .corrections import apply_corrections, corrections_for
from .series import Series
from .summary import FrameSummary

_STEPS = Steps(None, apply_corrections)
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
    axes: int | tuple[int, ...] | None = None,
    channel_axis: int | None = None,
    color: str = "each",
    channel_order: str = "rgb",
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
    cuts, sigma = _checked_cuts(cuts), checks.number("sigma", sigma, 0)
    with advising(_REMEDIES):
        pixels = Pixels(
            _checked_frames(frames),
            mask,
            axes=axes,
            channel_axis=channel_axis,
            color=color,
            channel_order=channel_order,
            has_alpha=has_alpha,
            nodata=nodata,
            names=("frames", "mask"),
        )
    pixels.divide_into_frames()
    _check_cuts_within(cuts, pixels.shape[0])
    colored = pixels.stack.weights is not None
    corrections = map_all_items(
        functools.partial(_corrections, sigma=sigma, cuts=cuts, colored=colored),
        pixels.measure_each(FrameSummary.of),
    )
    return pixels.transform(
        _STEPS, pixels.result_type(None, out), out=out, given=corrections, units=frames
    )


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


def _checked_cuts(cuts: Any) -> list[int] | None:
    if cuts is None:
        return None
    listed = cuts if isinstance(cuts, Iterable) and not isinstance(cuts, str) else [cuts]
    return sorted(checks.whole("cuts", cut, 0) for cut in listed)


def _check_cuts_within(cuts: list[int] | None, length: int) -> None:
    if cuts and cuts[-1] >= length:
        raise ValueError(f"cuts must be below {length}, the number of frames, not {cuts[-1]}.")


def _corrections(summaries: Array, **options: Any) -> Array:
    """Return the `Correction` of each frame and slice, from the `FrameSummary` of each."""
    if not summaries.size:
        return summaries
    slices = [Series() for _ in range(summaries[:1].size)]
    for frame in summaries.reshape(len(summaries), -1):
        for series, summary in zip(slices, frame, strict=True):
            series.add(summary)
    return corrections_for(slices, **options).reshape(summaries.shape)


class Deflickering:
    """`deflicker` for frames that come one by one: `measure` them all, then `correct` each."""

    def __init__(self, *, sigma: Any = 8, cuts: Any = None) -> None:
        self._cuts, self._sigma = _checked_cuts(cuts), checks.number("sigma", sigma, 0)
        self._image: ImageInfo | None = None
        self._slices: list[Series] = []
        self._colored = False

    def measure(self, frame: Any, **options: Any) -> None:
        """Take the next frame, which may be of another size. The options are those of `Pixels`."""
        pixels = Pixels(frame, **options)
        image = ImageInfo(pixels.dtype, pixels.stack.shape)
        if self._image is None:
            self._image, self._colored = image, bool(pixels.stack.weights)
            self._slices = [Series() for _ in range(pixels.stack.depth)]
        common_image(self._image, image)  # refuses another type, or other channels
        summaries = computed(pixels.measure_each(FrameSummary.of))
        for series, summary in zip(self._slices, summaries.flat, strict=True):
            series.add(summary)

    @functools.cached_property
    def _corrections(self) -> Array:
        cuts = self._cuts
        _check_cuts_within(cuts, len(self._slices[0].levels))
        return corrections_for(self._slices, sigma=self._sigma, cuts=cuts, colored=self._colored)

    def correct(self, index: int, frame: Any, **options: Any) -> Any:
        """Return the frame that was measured as number `index`, without its flicker."""
        pixels = Pixels(frame, **options)
        given = self._corrections[index].reshape(pixels.stack.shape)
        return pixels.transform(_STEPS, pixels.result_type(None), given=given, units=frame)
