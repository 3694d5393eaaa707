"""`transfer_color`: give an image the colors of a reference."""

from __future__ import annotations

import functools
import operator
from collections.abc import Collection
from typing import Annotated, Any, ClassVar, Literal, Self

from numpy.typing import ArrayLike, DTypeLike

from .. import checks
from ..aliases import Array, Axes, ChannelOrder, DType, RangeSpec, keeps_kind
from ..color.palette import Palette
from ..color.transfer import ColorTransfer, apply_colors
from ..curves.rows import ImageInfo
from ..fields import About
from ..pixels.chunked import computed, object_array
from ..pixels.layout import Layout
from ..pixels.output import check_fit
from ..pixels.pixels import Pixels
from ..pixels.plan import Plan, apply_fitted
from ..pixels.ranges import native
from ..wording import OptionTypeError, Remedy, advising
from .match import Following
from .options import Order, as_given
from .references import Measure, check_color
from .step import OF_THE_IMAGE, Measured, Step

TransferMethod = Literal["iterative", "linear"]

_REMEDIES = {
    Remedy.CHANNELS: "Color transfer takes three, with or without alpha. For others, use match.",
    Remedy.REFERENCE_CHANNELS: "Give both three color channels along channel_axis.",
}


@keeps_kind
def transfer_color(
    image: ArrayLike,
    reference: ArrayLike,
    method: TransferMethod = "iterative",
    *,
    blend: float = 1.0,
    mask: ArrayLike | None = None,
    reference_mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: Axes | None = None,
    channel_axis: int = -1,
    out_range: RangeSpec = "reference",
    dtype: DTypeLike | None = None,
    out: Array | None = None,
) -> Array:
    """Give an image the colors of a reference.

    The three channels move together, where `match` takes the brightness or each channel alone.

    Parameters
    ----------
    image, reference : array_like
        With three color channels in the same order, of any size and type. A fourth channel is
        alpha. It is kept, and transparent pixels are not counted.
    method : {"iterative", "linear"}
        "iterative" matches the whole distribution of colors. "linear" matches only their mean and
        covariance, which is gentler and faster.
    blend : float
        The transfer's share of the result, from 0 to 1. The rest is the image's own colors.
    out_range : pair or str
        The result's black and white. "reference" keeps the reference's units, and "dtype" is the
        result type's range.
    mask, reference_mask, nodata, axes, channel_axis, dtype, out
        As for `match`, so the result has the reference's type by default.

    Returns
    -------
    array
        Of the image's shape and kind.

    Examples
    --------
    >>> warm = histeq.transfer_color(data.chelsea(), data.coffee())
    >>> warm.mean(axis=(0, 1)).round(-1), data.coffee().mean(axis=(0, 1)).round(-1)
    (array([160.,  90.,  50.]), array([160.,  90.,  50.]))
    """
    return TransferColor.of_call(locals()).run(image, out)


def _any_axis(name: str, axis: Any) -> int | None:
    return None if axis is None else checks.whole(name, axis)  # `read` explains None


class Recoloring(Following):
    """What a color transfer shares with one that is fitted."""

    method: Annotated[TransferMethod, About("linear is gentler, and faster.")] = "iterative"
    channel_axis: Annotated[int | None, About("The axis of the colors.", check=_any_axis)] = -1
    channel_order: Annotated[ChannelOrder, About("The image's order.", private=True)] = "rgb"
    in_range: Annotated[
        RangeSpec, About("A video's black and white.", check=as_given, private=True)
    ] = "auto"

    lacks: ClassVar[Collection[str]] = "color", "has_alpha"
    mixes_colors = True
    why_not_one_mapping = None

    def read(self, image: Any, *, name: str = "", hint: bool = True) -> Pixels:
        with advising(_REMEDIES):
            pixels = super().read(image, name=name, hint=False)
        check_color(name or self.subject, pixels.shape, pixels.layout)
        return pixels

    def transfer(self, dtype: DType) -> ColorTransfer:
        check_fit(dtype, self.out_range)
        gamut = None if isinstance(self.in_range, str) else self.in_range
        return ColorTransfer(self.method, self.blend, self.out_range, dtype, gamut)


class TransferColor(Recoloring, function=transfer_color):
    def check(self) -> None:
        super().check()
        shape = self.reference.shape if self.reference else ()
        if len(shape) == 2 and not {3, 4} & set(shape):
            check_color("reference", shape, Layout())

    def plan(self, pixels: Pixels, dtype: DType) -> Plan:
        references = self._references(pixels)
        return Plan(self.transfer(dtype).fit, apply_colors, group=1, per_slice=references)

    def _references(self, pixels: Pixels) -> Any:
        with advising(_REMEDIES):
            return self.reference.measured(self.needs, pixels)

    def measure(self, pixels: Pixels) -> Measured:
        """All slices of the images are pooled, and so are those of the reference."""
        transfer = self.transfer(native(self.result_type(pixels)))

        def pooled(palettes: Any) -> Palette:
            total: Palette = functools.reduce(operator.add, computed(palettes).flat)
            return total if self.channel_order == "rgb" else total.flipped()

        reference = pooled(self._references(pixels))
        layout = pixels.layout._replace(axes=None)
        kept = MapColors.fields().keys() - OF_THE_IMAGE
        stated = {key: value for key, value in self.given.items() if key in kept}

        def finish(total: Palette) -> Step:
            return MapColors({**stated, "layout": layout, "palettes": (total, reference)})

        image = ImageInfo(pixels.dtype, ())
        return Measured(image, pooled(pixels.measure_each(transfer.measure)), finish)

    @property
    def needs(self) -> Measure:
        return Measure("palette", detailed=self.method == "iterative")

    def simplified(self) -> Self:
        return self if self.method == "linear" else self.but(method="linear")


def _palettes(name: str, pair: Any) -> tuple[Palette, ...]:
    if not (isinstance(pair, tuple | list) and [type(own) for own in pair] == [Palette] * 2):
        remedy = "Fit an Operation of transfer_color."
        raise OptionTypeError(name, "must be those that were measured by a fit.", remedy)
    return tuple(pair)


def _layout(name: str, layout: Any) -> Layout:
    if not isinstance(layout, Layout):
        raise OptionTypeError(name, "must be that of a fit.", "Fit an Operation of transfer_color.")
    return layout


class MapColors(Recoloring, name="color_map"):
    """A color transfer that is fitted to a set of images, so that all take the same map."""

    palettes: Annotated[Any, About("The set's and the reference's, in RGB.", check=_palettes)] = (
        None
    )

    layout: Annotated[Any, About("That of the set.", check=_layout)] = None
    channel_order: Order = "rgb"

    lacks = *Recoloring.lacks, "reference", "reference_mask", "mask", "axes"
    requires = "layout", "palettes"
    inherits = "nodata", "channel_axis", "channel_order"
    is_fitted = True

    def check(self) -> None:
        super().check()
        vars(self).update(
            {n: getattr(self.layout, n) for n in self.inherits if n not in self.given}
        )
        if self.method == "iterative" and not all(own.is_detailed for own in self.palettes):
            raise ValueError(f"The colors were fitted for another method. {Remedy.SAVE_AGAIN}")

    def plan(self, pixels: Pixels, dtype: DType) -> Plan:
        is_rgb = self.channel_order == "rgb"
        images, reference = (own if is_rgb else own.flipped() for own in self.palettes)
        fitted = images.gamut.dtype
        if pixels.dtype != fitted and not pixels.dtype.kind == fitted.kind == "f":
            raise TypeError(
                f"image has the type {pixels.dtype}, but the colors were fitted to {fitted}. "
                "Convert the image, or fit to images of its type."
            )
        mapping = self.transfer(dtype).map_between(images, [reference])
        apply = functools.partial(apply_fitted, apply_colors)
        return Plan(None, apply, group=1, per_slice=object_array([mapping], ()))

    @property
    def default_type(self) -> DType:
        return native(self.palettes[1].gamut.dtype)
