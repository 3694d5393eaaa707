"""A reference image, which is measured in the way that each image asks for, and its saved form.

A saved reference has no pixels. It holds what was measured under each layout that is likely.
"""

import contextlib
import copy
import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..aliases import DType, Range, Shape
from ..color.palette import Palette
from ..curves import saved
from ..documents import Document
from ..matching.reference import check_not_counts, layout_for
from ..matching.target import Counted
from ..pixels.chunked import computed, map_items, object_array
from ..pixels.containers import aligned_reference, as_array, is_described, is_labeled, is_lazy
from ..pixels.layout import ORDERS, Layout, broadcasts
from ..pixels.pixels import Pixels
from ..pixels.ranges import as_stored, native
from ..pixels.stack import stack_of
from ..wording import Remedy, option

KINDS: dict[str, Any] = {"histogram": Counted, "palette": Palette}
FEW = 4  # an axis that is no longer than this may well be one of channels


class Measure(NamedTuple):
    """What a step needs of each slice of its reference: one of `KINDS`, `detailed` or not."""

    kind: str
    detailed: bool


class View(NamedTuple):
    """A way to read a reference. One that is read `apart` is counted as `histogram` would."""

    layout: Layout
    apart: bool = False


class Origin(NamedTuple):
    """What its file says of a reference. It is read apart from an image of another `kind`."""

    layout: Layout
    kind: str | None  # the letters of its axes, then its colors and nodata. None is like no other
    order: str | None  # of its colors, if it has any

    def encode(self) -> Document:
        return {**self._asdict(), "layout": saved.encode_layout(self.layout)}

    @classmethod
    def decode(cls, item: Document) -> "Origin":
        order = item["order"] and checks.choice("order", item["order"], ORDERS)
        return cls(saved.decode_layout(item["layout"]), item["kind"], order)


class Reference:
    """An image with its mask. Without an `origin`, it is read with the image's own options.

    If it `is_fixed`, nobody else holds its pixels, and what is measured of them is kept.
    """

    is_saved = False  # whether only what was measured is left of it

    def __init__(
        self, image: Any, mask: Any = None, origin: Origin | None = None, *, is_fixed: bool = False
    ) -> None:
        self.image, self.mask, self.origin, self.is_fixed = image, mask, origin, is_fixed
        array = as_array("reference", image, "each")
        self.shape: Shape = array.shape
        self.dtype: DType = native(array.dtype)
        self._found: dict[tuple[Measure, View], Any] = {}

    def __repr__(self) -> str:
        return f"<{self.dtype} image of shape {self.shape}>"

    def copy(self) -> "Reference":
        """Return a reference whose pixels nobody else can change. Lazy ones stay unread."""
        image = self.image
        if is_described(image) and not is_labeled(image):  # a file, which may be closed
            pixels = Pixels(image, hint=False)
            image = image if pixels.lazy else pixels.in_memory()
        return Reference(_copied(image), _copied(self.mask), self.origin, is_fixed=True)

    def measured(self, measure: Measure, image: Pixels, file_kind: str | None = None) -> Any:
        """Return an item for each slice, in an array that broadcasts to the image's stack."""
        source, mask = aligned_reference(self.image, self.mask, image.container)
        array = as_array("reference", source, image.layout.named_color)
        check_not_counts(array, image)
        view = self._view_for(measure, array.shape, image, file_kind)
        if measure.kind == "palette":
            check_color("reference", array.shape, view.layout)
        if source is self.image:
            found = self._items(measure, view)
        else:  # its labels have put it in this image's order
            found = _measured(measure, source, mask, view)
        if self.origin is None or self.origin.order in (None, image.layout.channel_order):
            return found
        if measure.kind == "palette":
            return map_items(Palette.flipped, found)
        is_by_color = view.layout.named_color == "each" and found.shape[-1] == 3
        return found[..., ::-1] if is_by_color else found

    def _view_for(self, measure: Measure, shape: Shape, image: Pixels, kind: str | None) -> View:
        origin, theirs = self.origin, image.layout
        if origin is None:
            return View(layout_for(shape, theirs, image.shape))
        if measure.kind == "palette":
            return View(origin.layout._replace(nodata=theirs.nodata))
        if (kind == origin.kind) if kind else self._looks_like(origin, image):
            layout = layout_for(shape, theirs, image.shape)
            return View(layout._replace(channel_order=origin.order or theirs.channel_order))
        colors = [theirs.named_color or origin.layout.color]
        if kind and not set("SC") & set(kind.split()[0]):  # only an option gave the image channels
            colors.append(origin.layout.color)
        for color in colors:
            with contextlib.suppress(ValueError):
                layout = origin.layout._replace(color=color)
                if broadcasts(stack_of(layout, shape).shape, image.stack.shape):
                    return View(layout, apart=True)
        raise ValueError(
            f"The reference has shape {shape}, and the image {image.shape}. "
            f"{Remedy.REFERENCE_CHANNELS}"
        )

    def _looks_like(self, origin: Origin, image: Pixels) -> bool:
        """Whether an image that has no file could have come from one of the reference's kind."""
        own, axis = origin.layout, image.layout.channel_axis
        if not origin.kind or len(self.shape) != len(image.shape):
            return False
        same_channels = axis is None or self.shape[axis] == image.shape[axis]
        return (
            same_channels and own.channel_axis in (None, axis) and own.nodata == image.layout.nodata
        )

    def _items(self, measure: Measure, view: View) -> Any:
        if not self.is_fixed:
            return _measured(measure, self.image, self.mask, view)
        if (measure, view) not in self._found:
            self._found[measure, view] = _measured(measure, self.image, self.mask, view)
        return self._found[measure, view]

    def encode(self, measure: Measure, options: Mapping[str, Any]) -> Document:
        """Return what a step with these layout options would measure for the likely images."""
        views = dict[View, View]()
        for view in self._likely_views(measure, options):
            if measure.kind != "palette" or stack_of(view.layout, self.shape).weights:
                views.setdefault(self._essence(measure, view), view)
        found = {key: computed(self._items(measure, view)) for key, view in views.items()}
        return self._document(measure.kind, found)

    def _document(self, kind: str, views: Mapping[View, Any]) -> Document:
        return {
            "format": "histeq.reference",
            "dtype": self.dtype.name,
            "shape": self.shape,
            "extent": self._extent,
            "origin": self.origin and self.origin.encode(),
            "kind": kind,
            "views": [
                {
                    "layout": saved.encode_layout(view.layout),
                    "apart": view.apart,
                    "slices": [item.encode() for item in items.flat],
                }
                for view, items in views.items()
            ],
        }

    @functools.cached_property
    def _extent(self) -> Range:
        """The least and the greatest value. A `nodata` outside them changes nothing."""
        values = np.asarray(as_array("reference", self.image, "each"))
        if not values.size or np.isnan(low := float(np.fmin.reduce(values, None))):
            return 0, 0
        return low, float(np.fmax.reduce(values, None))

    def _likely_views(self, measure: Measure, options: Mapping[str, Any]) -> Iterator[View]:
        origin, ndim, stated = self.origin, len(self.shape), options["channel_axis"]
        colors = ["luma", "each"] if options["color"] == "luma" else [options["color"]]
        fills = [None, 0, options["nodata"], origin and origin.layout.nodata]  # 0 is the commonest
        if origin and measure.kind == "palette":
            yield from (View(origin.layout._replace(nodata=n)) for n in fills)
            return
        short = [axis for axis in range(-ndim, 0) if self.shape[axis] <= FEW]
        channels = [None, *short, stated] if ndim > 2 else [None, *short * (stated is not None)]
        axes, orders = [None, options["axes"]], ORDERS
        if origin:
            colors = [*colors, origin.layout.color]
            axes, channels = [*axes, origin.layout.axes], [origin.layout.channel_axis, stated]
            orders = (origin.order,) if origin.order else orders
            for color in colors:
                with contextlib.suppress(ValueError):
                    stack_of(layout := origin.layout._replace(color=color), self.shape)
                    yield View(layout, apart=True)
        for choice in itertools.product(axes, channels, colors, orders, [False, True], fills):
            with contextlib.suppress(ValueError):
                layout = Layout.parse(ndim, **dict(zip(Layout._fields, choice, strict=True)))
                is_likely = layout.color_count(self.shape) in (1, 3) or not layout.has_alpha
                if is_likely or options["has_alpha"] or (origin and origin.layout.has_alpha):
                    yield View(layout)

    def _essence(self, measure: Measure, view: View) -> View:
        """Return the same view for all under which the reference measures the same."""
        layout, (low, high) = view.layout, self._extent
        apart = view.apart and self.dtype.itemsize > 1
        axes = (
            tuple(sorted(layout.axes)) if layout.axes and layout.leading(len(self.shape)) else None
        )
        stack, nodata = stack_of(layout, self.shape), layout.nodata
        if (stored := as_stored(nodata, self.dtype)) is None or not low <= float(stored) <= high:
            nodata = None
        if layout.channel_axis is None:
            return View(Layout(axes, nodata=nodata), apart)
        weighs = measure.kind == "histogram" and layout.color == "luma" and stack.weights
        order = layout.channel_order if weighs else "rgb"
        alpha = stack.has_alpha or None
        return View(Layout(axes, layout.channel_axis, layout.color, order, alpha, nodata), apart)


class SavedReference(Reference):
    """What a file holds of a reference. A blank image of its shape stands in for the pixels."""

    is_saved = True

    def __init__(self, document: Document) -> None:
        dtype = saved.decode_type(document["dtype"])
        shape = tuple(checks.whole("shape", length, 0) for length in document["shape"])
        origin = None if document["origin"] is None else Origin.decode(document["origin"])
        super().__init__(np.broadcast_to(np.zeros((), dtype), shape), None, origin)
        low, high = map(float, document["extent"])
        self._extent, self._kind = (low, high), checks.choice("kind", document["kind"], KINDS)
        self._views = {}
        for item in document["views"]:
            view = View(saved.decode_layout(item["layout"]), checks.flag("apart", item["apart"]))
            slices = [KINDS[self._kind].decode(dtype, own) for own in item["slices"]]
            self._views[view] = object_array(slices, stack_of(view.layout, shape).shape)

    def copy(self) -> Reference:
        return self

    def check(self, measure: Measure) -> None:
        """Refuse a step that needs more than was saved."""
        items = (item for view, own in self._views.items() if not view.apart for item in own.flat)
        if measure.kind != self._kind or (
            measure.detailed and not all(i.is_detailed for i in items)
        ):
            raise ValueError(f"The reference was saved for another method. {Remedy.SAVE_AGAIN}")

    def _items(self, measure: Measure, view: View) -> Any:
        if (wanted := self._essence(measure, view)) in self._views:
            return self._views[wanted]

        def differences(other: View) -> list[str]:
            pairs = zip(wanted.layout._asdict().items(), other.layout, strict=True)
            return [option(name, value) for (name, value), own in pairs if value != own]

        others = (own for own in self._views if own.apart == wanted.apart)
        nearest = sorted(map(differences, others), key=len)
        lacking = ", ".join(nearest[0]) if nearest else "such an image"
        raise ValueError(
            f"The reference was saved without being measured for {lacking}. {Remedy.SAVE_AGAIN}"
        )

    def encode(self, measure: Measure, options: Mapping[str, Any]) -> Document:
        return self._document(self._kind, self._views)


def check_color(name: str, shape: Shape, layout: Layout) -> None:
    if not stack_of(layout, shape).weights:
        raise ValueError(f"The {name} has shape {shape}, and so no color. Use match for gray.")


def _measured(measure: Measure, image: Any, mask: Any, view: View) -> Any:
    pixels = Pixels(image, mask, layout=view.layout, names=("reference", "reference_mask"))
    if view.apart:
        return pixels.measure_each(functools.partial(Counted.of, detailed=False, in_range="auto"))
    return pixels.measure_each(functools.partial(KINDS[measure.kind].of, detailed=measure.detailed))


def _copied(array: Any) -> Any:
    is_stored = is_lazy(array) or (is_described(array) and not is_labeled(array))
    return array if is_stored else copy.deepcopy(array)
