"""Deflickering: each frame is matched to the midway of its neighbors in time (Delon 2006)."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..aliases import Array, DType, keeps_kind
from ..curves.curve import Curve, Row, apply_curve
from ..curves.info import ImageInfo
from ..curves.quantiles import offsets
from ..curves.shares import Ranges
from ..matching.blending import color_gamut
from ..matching.midway import common_image
from ..pixels.chunked import computed, objects, over_all
from ..pixels.containers import is_labeled
from ..pixels.groups import Steps
from ..pixels.levels import Levels
from ..pixels.output import Output
from ..pixels.pixels import Pixels
from ..pixels.ranges import native
from ..pixels.slices import Slices
from ..remedies import Remedy, advising
from .series import Series
from .tones import WEIGHTS, Tones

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

    Each frame is matched to the `midway` of its neighbors in time, within its scene.

    Parameters
    ----------
    frames : array_like
        The frames lie along the first axis. A Dask array gives a lazy result.
    sigma : float
        The standard deviation of the neighbors' Gaussian weights, in frames. A larger one
        removes slower flicker too.
    cuts : iterable of int, optional
        The frames at which a new scene begins. By default they are found; ``()`` says that there
        are none.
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
    smoothing = Smoothing.parse(sigma=sigma, cuts=cuts)
    with advising(_REMEDIES):
        pixels = Pixels(
            _alike(frames),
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
    smoothing.check_length(pixels.shape[0])
    plan = functools.partial(_plan, smoothing, colored=pixels.stack.weights is not None)
    corrections = over_all(plan, pixels.measure_each(Tones.of))
    return pixels.transform(
        _STEPS, pixels.result_type(None, out), out=out, given=corrections, units=frames
    )


def _alike(frames: Any) -> Any:
    """Refuse what NumPy would stack in silence, or with a riddle."""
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


class Smoothing(NamedTuple):
    """The options of `deflicker` that concern time, checked."""

    sigma: float
    cuts: list[int] | None

    @classmethod
    def parse(cls, *, sigma: Any, cuts: Any) -> "Smoothing":
        if cuts is not None:
            listed = cuts if isinstance(cuts, Iterable) and not isinstance(cuts, str) else [cuts]
            cuts = sorted(checks.whole("cuts", cut, 0) for cut in listed)
        return cls(checks.number("sigma", sigma, 0), cuts)

    def check_length(self, length: int) -> None:
        if self.cuts and self.cuts[-1] >= length:
            raise ValueError(
                f"cuts must be below {length}, the number of frames, not {self.cuts[-1]}."
            )

    def corrections(self, slices: Sequence[Series], colored: bool) -> Array:
        """Return a `Correction` for each frame and slice. The slices share their cuts."""
        cuts = self.cuts
        if cuts is None:
            found, votes = np.unique([t for s in slices for t in s.cuts()], return_counts=True)
            cuts = found[3 * votes >= len(slices)].tolist()
        columns = []
        for series in slices:
            output, pairs = _output_for(series, colored), series.steadied(cuts, self.sigma)
            each = enumerate(series.levels)
            columns += [Correction(own, output, series.origin, pairs.get(t)) for t, own in each]
        return objects(columns, (len(slices), -1)).T


def _plan(smoothing: Smoothing, tones: Array, *, colored: bool) -> Array:
    """From the `Tones` of each frame and slice to its `Correction`."""
    if not tones.size:
        return tones
    slices = [Series() for _ in range(tones[:1].size)]
    for frame in tones.reshape(len(tones), -1):
        for series, one in zip(slices, frame, strict=True):
            series.add(one)
    return smoothing.corrections(slices, colored).reshape(tones.shape)


def _output_for(series: Series, colored: bool) -> Output:
    """Return the range of all frames, which no result leaves."""
    every = [series.levels[t] for t in series.times] or series.levels
    dtype = every[0].dtype
    output = Output(dtype, min(own.low for own in every), max(own.high for own in every))
    return color_gamut(output) if colored and every[0].extent else output


class Correction(NamedTuple):
    """One slice of one frame: the quantiles that it has, and those that it should have."""

    levels: Levels
    output: Output
    origin: float  # that the quantiles are measured from
    pairs: tuple[Array, Array] | None  # None if it is blank

    def row(self, dtype: DType) -> Row:
        """Return the curve that joins the pairs, and runs on with their overall gain."""
        levels, (_, low, high) = self.levels, self.output
        if self.pairs is None or np.array_equal(*self.pairs):
            return Ranges.of_constant(levels, dtype, "input"), None
        at = offsets(levels, levels.shares(), self.origin)
        # Bands within one level must move together.
        level = (at[:-1] / 2 + at[1:] / 2).searchsorted(self.pairs[0])
        starts = np.unique(level, return_index=True)[1]
        weights = np.add.reduceat(WEIGHTS, starts)
        x, y = (np.add.reduceat(q * WEIGHTS, starts) / weights for q in self.pairs)
        line = np.interp(at, x, y) + self._gain(*self.pairs) * (at - at.clip(x[0], x[-1]))
        shares = (line - float(low - self.origin)) / float(high - low)
        return Ranges(levels, Output(dtype, low, high)), shares.clip(0, 1)

    def _gain(self, own: Array, wanted: Array) -> float:
        """Measured from zero, since the slope within a narrow background is too noisy to run on."""
        x, y = np.array([own, wanted]) + float(self.origin)
        weights = WEIGHTS * (x / (np.abs(x).max() or 1))
        return max(float(weights @ y / (weights @ x or 1)), 0)


def _apply(corrections: list[Correction], slices: Slices, out: Array) -> None:
    dtype = native(out.dtype)
    rows = [correction.row(dtype) for correction in corrections]
    apply_curve(Curve._of_rows(rows, ImageInfo(slices.dtype, (len(rows),)), dtype), slices, out)


_STEPS = Steps(None, _apply)


class Deflickering:
    """`deflicker` for frames that come one by one: `measure` them all, then `correct` each."""

    def __init__(self, *, sigma: Any = 8, cuts: Any = None) -> None:
        self._smoothing = Smoothing.parse(sigma=sigma, cuts=cuts)
        self._image: ImageInfo | None = None
        self._slices: list[Series] = []
        self._colored = False

    def measure(self, frame: Any, **options: Any) -> None:
        """Take the next frame, which may be of another size. The options are those of `Pixels`."""
        pixels = Pixels(frame, **options)
        image, colored = ImageInfo(pixels.dtype, pixels.stack.shape), bool(pixels.stack.weights)
        if self._image is None:
            self._image, self._colored = image, colored
            self._slices = [Series() for _ in range(pixels.stack.depth)]
        common_image(self._image, image)
        for series, one in zip(
            self._slices, computed(pixels.measure_each(Tones.of)).flat, strict=True
        ):
            series.add(one)

    @functools.cached_property
    def corrections(self) -> Array:
        """For each frame that was measured, what `correct` takes."""
        self._smoothing.check_length(len(self._slices[0].levels))
        return self._smoothing.corrections(self._slices, self._colored)

    def correct(self, index: int, frame: Any, **options: Any) -> Any:
        """Return a frame without its flicker."""
        pixels = Pixels(frame, **options)
        given = self.corrections[index].reshape(pixels.stack.shape)
        return pixels.transform(_STEPS, pixels.result_type(None), given=given, units=frame)
