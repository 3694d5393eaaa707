"""Applying a curve that is already fitted: what fitting a global operation gives."""

from __future__ import annotations

from collections.abc import Collection
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from ..aliases import Array, DType
from ..curves.curve import REMEDIES, Curve
from ..fields import About
from ..pixels.containers import as_array
from ..pixels.layout import Layout
from ..pixels.pixels import Pixels
from ..pixels.plan import Plan
from ..wording import OptionTypeError, advising
from .step import Step


def _curve(name: str, value: Any) -> Curve:
    if not isinstance(value, Curve):
        remedy = "Pass what histeq.fit or Curve.load gives."
        raise OptionTypeError(name, f"must be a Curve, not {type(value).__name__}.", remedy)
    return value


class ApplyCurve(Step, name="curve"):
    """The options that are given adapt the curve, so that one serves gray and color images."""

    curve: Annotated[Curve, About("Apply a saved curve, and fit none.", check=_curve)] = None  # type: ignore[assignment]

    lacks: ClassVar[Collection[str]] = "mask", "axes", "dtype"
    requires: ClassVar[Collection[str]] = ("curve",)
    inherits = Layout._fields
    is_fitted = True
    fits_curves = False
    why_not_one_mapping = None

    def check(self) -> None:
        if "color" not in self.given:
            self.color = self.curve._image.layout.color  # type: ignore[assignment]

    def assuming(self, **implied: Any) -> Self:
        """An image with a brightness takes the curve in the way that it was fitted."""
        if implied.get("color") == "luma":
            del implied["color"]
        return super().assuming(**implied)

    def read(self, image: Any, *, name: str = "", hint: bool = True) -> Pixels:
        name = name or self.subject
        with advising(REMEDIES):
            pixels = Pixels(
                image, self.mask, layout=self._layout(image, name), names=(name, "mask")
            )
            self.curve._check(pixels, name)
        return pixels

    def _layout(self, image: Any, name: str) -> Layout:
        layout = self.curve._image.layout
        if self.given.keys().isdisjoint(Layout._fields):
            return layout
        stated = Layout.stated_in(self.given, as_array(name, image, "each").ndim)
        if stated.get("nodata") is None:
            stated.pop("nodata", None)
        if self.curve._image.shape:  # its tables belong to the slices that they were fitted to
            kept = ("nodata", "channel_order")
            return layout._replace(**{key: stated[key] for key in kept if key in stated})
        if "channel_axis" in stated:
            layout = layout._replace(axes=None, has_alpha=None)
        layout = layout._replace(**stated)
        return layout._replace(color="shared") if layout.color == "each" else layout

    def result_type(self, pixels: Pixels, out: Any = None) -> DType:
        return self.curve._type_for(pixels, out)

    def plan(self, pixels: Pixels, dtype: DType) -> Plan:
        return self.curve_for(pixels)._plan()

    def curve_for(self, pixels: Pixels) -> Curve:
        if pixels.layout == (image := self.curve._image).layout:
            return self.curve
        rows = self.curve._rows()
        swapped = pixels.layout.channel_order != image.layout.channel_order
        if swapped and image.layout.named_color == "each" and image.shape[-1:] == (3,):
            rows = [rows[i] for i in np.arange(len(rows)).reshape(-1, 3)[:, ::-1].flat]
        return Curve._of_rows(rows, image._replace(layout=pixels.layout), self.curve.dtype)

    def run(self, image: Any, out: Any = None) -> Array:
        with advising(REMEDIES):
            return super().run(image, out)

    @property
    def has_curve(self) -> bool:
        return True

    @property
    def keeps_units(self) -> bool:
        return self.curve._keeps_units()

    @property
    def default_type(self) -> DType:
        return self.curve.dtype
