"""`restore`: undo an equalization, from the histogram that the image had before."""

from __future__ import annotations

import functools
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..aliases import LUMA, RGB, Array, Axes, ChannelOrder, Color, DType, keeps_kind
from ..curves.histogram import Histogram
from ..fields import About
from ..matching.restoration import restore_slice
from ..matching.target import TargetMaker
from ..pixels.layout import Layout
from ..pixels.missing import loses_nan
from ..pixels.pixels import Pixels
from ..pixels.plan import Plan
from ..pixels.ranges import as_stored, native
from ..wording import OptionTypeError
from .step import Step

Estimate = Literal["ordered", "blended"]


@keeps_kind
def restore(
    equalized: ArrayLike,
    original: Histogram,
    *,
    estimate: Estimate = "ordered",
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: Axes | None = None,
    channel_axis: int | None = None,
    color: Color = LUMA,
    channel_order: ChannelOrder = RGB,
    has_alpha: bool | None = None,
    dtype: DTypeLike | None = None,
    out: Array | None = None,
) -> Array:
    """Undo any global equalization, as far as the original's histogram allows.

    Where the curve merged levels, each pixel's neighbors tell which of them it probably had.

    Parameters
    ----------
    equalized : array_like
        The result of any curve that does not fall, whichever program applied it.
    original : Histogram
        Of the image before it was equalized. It passes on the options that it was counted with,
        except for `mask`. Any given here replace them.
    estimate : {"ordered", "blended"}
        "ordered" gives back exactly that histogram. "blended" averages it with each merged
        level's mean, which is nearer to the original pixels.
    mask, nodata, axes, channel_axis, color, channel_order, has_alpha, out
        As for `equalize`.
    dtype : dtype, optional
        The default is the original's type.

    Returns
    -------
    array
        Of the image's shape and kind, in the original's units.

    Examples
    --------
    >>> moon = data.moon()
    >>> restored = histeq.restore(histeq.equalize(moon), histeq.histogram(moon))
    >>> histeq.histogram(restored) == histeq.histogram(moon)
    True
    """
    return Restore.of_call(locals()).run(equalized, out)


def _original(name: str, value: Any) -> Histogram:
    if not isinstance(value, Histogram):
        remedy = "Pass histeq.histogram(image), or Histogram.load(path)."
        raise OptionTypeError(name, f"must be a Histogram, not {type(value).__name__}.", remedy)
    return value


class Restore(Step, function=restore):
    original: Annotated[Any, About("The image's histogram as it was.", check=_original)] = None
    estimate: Annotated[
        Estimate,
        About("ordered gives back the histogram exactly. blended is nearer to the pixels."),
    ] = "ordered"

    subject = "equalized"
    requires = ("original",)
    inherits = Layout._fields
    insists_on = "color", "channel_order", "has_alpha"  # the histogram knows how they were counted
    whole = "Restoration"
    why_not_video = "A video cannot be restored: that takes a histogram for each frame."
    why_not_one_mapping = "Restoration splits levels, which no curve can"

    def read(self, image: Any, *, name: str = "", hint: bool = True) -> Pixels:
        stated = {key: self.given[key] for key in Layout._fields if self.given.get(key) is not None}
        layout = self.original._image.layout._asdict() | stated
        return Pixels(image, self.mask, names=(name or self.subject, "mask"), hint=hint, **layout)

    def plan(self, pixels: Pixels, dtype: DType) -> Plan:
        maker = TargetMaker(dtype, "reference", colored=pixels.stack.weights is not None)
        targets = maker.of_histogram(self.original, pixels.stack.shape)
        # Missing data that the equalized type could not hold has become its darkest value.
        lost_nan = loses_nan(self.original.dtype, pixels.dtype) and dtype.kind == "f"
        fill, nodata = np.nan if lost_nan else None, pixels.layout.nodata
        if nodata is not None and as_stored(nodata, pixels.dtype) is None:
            fill = as_stored(nodata, dtype)
        apply = functools.partial(restore_slice, blended=self.estimate == "blended", fill=fill)
        return Plan(None, apply, group=1, whole=self.whole, per_slice=targets)

    @property
    def default_type(self) -> DType:
        return native(self.original.dtype)
