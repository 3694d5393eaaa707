"""The public histogram: counts per level, for an image or for each of its slices."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import checks, files, ranges
from .job import Job, stack
from .kernels.numpy_side import Array
from .layout import Layout
from .levels import MOST_LEVELS, Levels
from .ranges import DType, Range, RangeSpec
from .recipe import IN_WORDS
from .source import Source
from .tally import Tally, counting


class Histogram:
    """Counts per level, with the type and range of the values that were counted.

    `histogram` makes one from an image. Histograms add up with ``+``, aligned by value.

    Parameters
    ----------
    counts : array_like, shape (..., levels)
        Not negative; weights need not be whole. Leading axes hold one per slice or channel.
    in_range : pair or str, optional
        The values of the first and the last level. The default is the range of `dtype` if that
        is a float or has as many values as there are counts, and else 0, 1, 2 and so on.
    dtype : dtype, optional
        The type of the values. Without it, the levels themselves are the whole range.

    Examples
    --------
    >>> total = histeq.Histogram([4, 0, 2]) + histeq.Histogram([1, 1], in_range=(2, 3))
    >>> total.counts.tolist(), total.in_range
    ([4, 0, 3, 1], (0, 3))
    """

    _tallies: Array
    _dtype: DType
    _layout: Layout
    _bare: bool  # whether no type was given

    def __init__(
        self,
        counts: ArrayLike,
        *,
        in_range: RangeSpec | None = None,
        dtype: DTypeLike | None = None,
    ) -> None:
        rows = _checked_counts(counts)
        levels = _levels_for(rows.shape[-1], in_range, dtype)
        tallies = [Tally(levels, row) for row in rows.reshape(-1, levels.size)]
        self._tallies, self._dtype = stack(tallies, rows.shape[:-1]), levels.dtype
        self._layout, self._bare = Layout(), dtype is None

    @classmethod
    def _of(cls, tallies: Array, dtype: DType, layout: Layout, bare: bool = False) -> Histogram:
        made = object.__new__(cls)
        made._tallies, made._dtype, made._layout, made._bare = tallies, dtype, layout, bare
        return made

    @functools.cached_property
    def _levels(self) -> Levels:
        """The levels that cover every slice."""
        used: list[Levels] = [t.levels for t in self._tallies.flat if t.counts.any()]
        every = used or [t.levels for t in self._tallies.flat] or [Levels.over(self._dtype, (0, 0))]
        return functools.reduce(Levels.union, every)

    @property
    def counts(self) -> Array:
        """The counts, read-only, with shape (..., levels). Slices are aligned by value."""
        rows = np.array([tally.on(self._levels).counts for tally in self._tallies.flat])
        rows = rows.reshape(*self._tallies.shape, self._levels.size)
        rows.flags.writeable = False
        return rows

    @property
    def values(self) -> Array:
        """The value of each level. Where levels are bins, it is the bin's lower edge."""
        return self._levels.values(self._levels.shares())

    @property
    def in_range(self) -> Range:
        """The values of the first and the last level."""
        return self._levels.span

    @property
    def dtype(self) -> DType:
        """The type of the values."""
        return self._dtype

    def __add__(self, other: Histogram) -> Histogram:
        if not isinstance(other, Histogram):
            return NotImplemented
        shape = self._tallies.shape
        if shape != other._tallies.shape:
            raise ValueError(
                f"These histograms have the leading axes {shape} and {other._tallies.shape}. "
                "Count both with the same axes and color."
            )
        dtype = np.promote_types(self._dtype, other._dtype)
        pairs = zip(self._tallies.flat, other._tallies.flat, strict=True)
        sums = [(a + b).as_type(dtype) for a, b in pairs]
        return self._of(stack(sums, shape), dtype, self._layout, self._bare and other._bare)

    def __radd__(self, other: int) -> Histogram:
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for sum()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Histogram):
            return NotImplemented
        return self._tallies.shape == other._tallies.shape and all(
            a.levels == b.levels and np.array_equal(a.counts, b.counts)
            for a, b in zip(self._tallies.flat, other._tallies.flat, strict=True)
        )

    def __repr__(self) -> str:
        shape = (*self._tallies.shape, self._levels.size)
        return f"<Histogram of {self._dtype}, shape {shape}, in_range={self.in_range}>"

    def save(self, path: files.PathLike) -> None:
        """Write the histogram as JSON. An existing file is replaced whole or not at all."""
        slices = [
            {
                **files.encode_levels(t.levels),
                "extent": t.levels.extent,
                "counts": t.counts.tolist(),
            }
            for t in self._tallies.flat
        ]
        header = {"dtype": self._dtype.name, "bare": self._bare, "shape": self._tallies.shape}
        files.save(
            path,
            "histogram",
            {**header, "layout": files.encode_layout(self._layout), "slices": slices},
        )

    @classmethod
    def load(cls, path: files.PathLike) -> Histogram:
        """Read a histogram that `save` wrote."""
        return files.load(path, "histogram", cls._decode)

    @classmethod
    def _decode(cls, document: dict[str, Any]) -> Histogram:
        tallies = []
        for item in document["slices"]:
            levels = files.decode_levels(document["dtype"], item, item["extent"])
            counts = files.decode_numbers("counts", item["counts"], levels.size)
            tallies.append(Tally(levels, _checked_counts(counts)))
        dtype, bare = files.decode_type(document["dtype"]), checks.flag("bare", document["bare"])
        return cls._of(
            stack(tallies, files.decode_shape(document)), dtype, files.decode_layout(document), bare
        )


def _checked_counts(counts: Any) -> Array:
    array = np.asarray(counts)
    checks.pixel_type("counts", array.dtype)
    if not array.ndim or not 1 <= array.shape[-1] <= MOST_LEVELS:
        raise ValueError(
            f"counts has shape {array.shape}. Give 1 to {MOST_LEVELS} along its last axis."
        )
    wide = array.astype(np.float64)
    if not (
        (wide >= 0).all() and wide.max(initial=0) < 2**62 and wide.sum(-1).max(initial=0) < 2**62
    ):
        raise ValueError("counts must be finite, not negative, and sum to less than 2**62.")
    return wide if array.dtype.kind == "f" else array.astype(np.int64)


def _levels_for(size: int, in_range: Any, dtype: Any) -> Levels:
    """Return the levels of counts that the caller wrote."""
    chosen = None if dtype is None else ranges.native(checks.pixel_type("dtype", dtype))
    span: Any = (0, size - 1)
    if in_range is not None and not (isinstance(in_range, str) and in_range == "dtype"):
        span = ranges.parse("in_range", in_range, ("dtype",))
    elif chosen is not None and (in_range or chosen.kind == "f" or size == 256**chosen.itemsize):
        span = ranges.type_range(chosen)
    if chosen is None:
        whole = all(isinstance(end, int) for end in span) and span[1] - span[0] >= size - 1
        chosen = np.result_type(*map(np.min_scalar_type, span)) if whole else np.dtype(np.float64)
    levels = Levels.over(chosen, span, size)
    low, high = ranges.capacity(chosen)
    if (
        levels.size != size
        or (size == 1 and span[0] < span[1])
        or (in_range is None and span[1] > high)
    ):
        raise ValueError(
            f"{size} counts do not fit in_range={span} of {chosen}, which holds {low} to {high}. "
            "Give one count per value, or pass a wider in_range or dtype."
        )
    return levels


def histogram(
    image: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: int | tuple[int, ...] | None = None,
    channel_axis: int | None = None,
    color: str = "luma",
    channel_order: str = "rgb",
    has_alpha: bool | None = None,
    in_range: RangeSpec = "auto",
) -> Histogram:
    """Count an image's pixels per level. The options are those of `equalize`.

    Integers that span at most 65,536 values are counted exactly, and all else in that many bins.
    A Dask array is computed.

    Examples
    --------
    >>> counted = histeq.histogram(np.array([700, 700, 702], np.uint16))
    >>> counted.counts.tolist(), counted.in_range
    ([2, 0, 1], (700, 702))
    """
    source = Source(image, mask, axes, channel_axis, color, channel_order, has_alpha, nodata)
    stages = counting(source.dtype, ranges.parse("in_range", in_range, IN_WORDS)).stages()
    return Histogram._of(source.measure(Job(stages)), source.dtype, source.layout)
