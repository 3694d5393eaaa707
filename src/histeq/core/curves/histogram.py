"""`Histogram`: counts per level, for an image or for each of its slices."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import checks, documents
from ..aliases import Array, DType, Range, RangeSpec
from ..paths import PathLike
from ..pickling import Pickled, State
from ..pixels import ranges
from ..pixels.layout import Layout
from ..pixels.levels import MOST_LEVELS, Levels
from . import saved
from .rows import ImageInfo, extent_of, padded, rebin

Row = tuple[Levels, Array]  # one slice's levels and counts


class Histogram(Pickled):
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

    _FIELDS = "_counts", "_image", "_levels"
    _counts: Array  # (slices, levels), with zeros after a slice's last level
    _levels: list[Levels]  # of each slice
    _image: ImageInfo

    def __init__(
        self,
        counts: ArrayLike,
        *,
        in_range: RangeSpec | None = None,
        dtype: DTypeLike | None = None,
    ) -> None:
        checked = _checked_counts(counts)
        levels = _levels_for(checked.shape[-1], in_range, dtype)
        self._counts = np.ascontiguousarray(checked).reshape(-1, levels.size)
        self._levels = [levels] * len(self._counts)
        self._image = ImageInfo(levels.dtype, checked.shape[:-1], untyped=dtype is None)

    @classmethod
    def _of(cls, counts: Array, levels: list[Levels], image: ImageInfo) -> "Histogram":
        made = object.__new__(cls)
        made._counts, made._levels, made._image = counts, levels, image
        return made

    @classmethod
    def _of_rows(cls, rows: list[Row], image: ImageInfo) -> "Histogram":
        return cls._of(padded([row[1] for row in rows]), [row[0] for row in rows], image)

    def _rows(self) -> list[Row]:
        pairs = zip(self._levels, self._counts, strict=True)
        return [(levels, counts[: levels.size]) for levels, counts in pairs]

    def _common_levels(self) -> Levels:
        """Return the levels that cover every slice."""
        used = [levels for levels, counts in self._rows() if counts.any()]
        every = used or self._levels or [Levels.over(self._image.dtype, (0, 0))]
        return functools.reduce(Levels.union, every)

    @property
    def counts(self) -> Array:
        """The counts, read-only, with shape (..., levels). Slices are aligned by value."""
        common = self._common_levels()
        rows = np.array([rebin(*row, onto=common) for row in self._rows()])
        rows = rows.reshape(*self._image.shape, common.size)
        rows.flags.writeable = False
        return rows

    @property
    def values(self) -> Array:
        """The value of each level. Where levels are bins, it is the bin's lower edge."""
        common = self._common_levels()
        return common.values(common.shares())

    @property
    def in_range(self) -> Range:
        """The values of the first and the last level."""
        return self._common_levels().span

    @property
    def dtype(self) -> DType:
        """The type of the values."""
        return self._image.dtype

    def __add__(self, other: "Histogram") -> "Histogram":
        if not isinstance(other, Histogram):
            return NotImplemented
        mine, theirs = self._image, other._image
        if mine.shape != theirs.shape:
            raise ValueError(
                f"These histograms have the leading axes {mine.shape} and {theirs.shape}. "
                "Count both with the same axes and color."
            )
        dtype, untyped = np.promote_types(mine.dtype, theirs.dtype), mine.untyped & theirs.untyped
        rows = [_widened(row, dtype) for row in map(_sum, self._rows(), other._rows())]
        return self._of_rows(rows, mine._replace(dtype=dtype, untyped=untyped))

    def __radd__(self, other: int) -> "Histogram":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for sum()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Histogram):
            return NotImplemented
        alike = self._image.shape == other._image.shape and self._levels == other._levels
        pairs = zip(self._rows(), other._rows(), strict=True)
        return alike and all(np.array_equal(a[1], b[1]) for a, b in pairs)

    def __repr__(self) -> str:
        common = self._common_levels()
        shape = (*self._image.shape, common.size)
        return f"<Histogram of {self._image.dtype}, shape {shape}, in_range={common.span}>"

    def _plain(self) -> State:
        rows = [(levels.plain(), counts) for levels, counts in self._rows()]
        return {"image": self._image.plain(), "rows": rows}

    def _from_plain(self, state: State) -> None:
        self._levels = [Levels(*levels) for levels, _ in state["rows"]]
        self._counts = padded([counts for _, counts in state["rows"]])
        self._image = ImageInfo.from_plain(*state["image"])

    def save(self, path: PathLike) -> None:
        """Write the histogram as JSON. An existing file is replaced whole or not at all."""
        documents.save(path, "histogram", self._encode())

    @classmethod
    def load(cls, path: PathLike) -> "Histogram":
        """Read a histogram that `save` wrote."""
        return documents.load(path, "histogram", cls._decode)

    def _encode(self) -> dict[str, Any]:
        slices = [encode_row(*row) for row in self._rows()]
        return {**saved.encode_image(self._image), "slices": slices}

    @classmethod
    def _decode(cls, document: dict[str, Any]) -> "Histogram":
        rows = [decode_row(document["dtype"], item) for item in document["slices"]]
        return cls._of_rows(rows, saved.decode_image(document))


def encode_row(levels: Levels, counts: Array) -> dict[str, Any]:
    return {**saved.encode_levels(levels), "extent": levels.extent, "counts": counts.tolist()}


def decode_row(dtype: str, item: dict[str, Any]) -> Row:
    levels = saved.decode_levels(dtype, item, item["extent"])
    return levels, _checked_counts(saved.decode_numbers("counts", item["counts"], levels.size))


def _sum(a: Row, b: Row) -> Row:
    """Return the sum of two rows, aligned by value."""
    if not a[1].any() or not b[1].any():
        return a if a[1].any() else b
    ends = (*extent_of(*a), *extent_of(*b))
    levels = replace(a[0].union(b[0]), extent=(min(ends), max(ends)))
    return levels, rebin(*a, onto=levels) + rebin(*b, onto=levels)


def _widened(row: Row, dtype: DType) -> Row:
    """Return the histogram of the same values in a wider type."""
    own = row[0]
    levels = own if dtype == own.dtype else Levels.over(dtype, own.span, extent=own.extent)
    return levels, rebin(*row, onto=levels)


def _checked_counts(counts: Any) -> Array:
    array = np.asarray(counts)
    checks.pixel_type("counts", array.dtype)
    if not array.ndim or not 1 <= array.shape[-1] <= MOST_LEVELS:
        raise ValueError(
            f"counts has shape {array.shape}. Give 1 to {MOST_LEVELS} along its last axis."
        )
    wide = array.astype(np.float64)
    if not ((wide >= 0) & (wide < 2**62)).all() or wide.sum(-1).max(initial=0) >= 2**62:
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
    too_many = in_range is None and span[1] > high
    if too_many or levels.size != size or (size == 1 and span[0] < span[1]):
        raise ValueError(
            f"{size} counts do not fit in_range={span} of {chosen}, which holds {low} to {high}. "
            "Give one count per value, or pass a wider in_range or dtype."
        )
    return levels


def layout_of(counted: Any) -> Layout:
    """Return the options that a histogram was counted with, or a curve fitted with."""
    layout: Layout = counted._image.layout
    return layout
