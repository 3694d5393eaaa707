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
from ..matching.reference import check_not_counts, layout_for, paired
from ..matching.target import Counted
from ..pixels.chunked import computed, map_items, object_array
from ..pixels.containers import aligned_reference, as_array, is_described, is_labeled, is_lazy
from ..pixels.layout import ORDERS, Layout, broadcasts
from ..pixels.pixels import Pixels
from ..pixels.ranges import native
from ..pixels.stack import stack_of
from ..wording import Remedy, option

KINDS: dict[str, Any] = {"histogram": Counted, "palette": Palette}
FEW = 4  # an axis that is no longer than this may well be one of channels


class Measure(NamedTuple):
    """What a step needs of each slice of its reference: one of `KINDS`, `detailed` or not."""

    kind: str
    detailed: bool


class Reference:
    """An image with its mask. `layout` is what its file says, and else the image's is followed."""

    def __init__(self, image: Any, mask: Any = None, layout: Layout | None = None) -> None:
        self.image, self.mask, self.layout = image, mask, layout
        array = as_array("reference", image, "each")
        self.shape: Shape = array.shape
        self.dtype: DType = native(array.dtype)
        self._found: dict[tuple[Measure, Layout], Any] = {}

    def __repr__(self) -> str:
        return f"<{self.dtype} image of shape {self.shape}>"

    def copy(self) -> "Reference":
        """Return a reference whose pixels nobody else can change. Lazy ones stay unread."""
        image = self.image
        if is_described(image) and not is_labeled(image):  # a file, which may be closed
            pixels = Pixels(image, hint=False)
            image = image if pixels.lazy else pixels.in_memory()
        return Reference(_copied(image), _copied(self.mask), self.layout)

    def measured(self, measure: Measure, image: Pixels) -> Any:
        """Return an item for each slice, in an array that broadcasts to the image's stack."""
        source, mask = aligned_reference(self.image, self.mask, image.container)
        array = as_array("reference", source, image.layout.named_color)
        check_not_counts(array, image)
        layout = self._layout_for(array.shape, image)
        if measure.kind == "palette":
            check_color("reference", array.shape, layout)
        if source is self.image:
            found = self._items(measure, layout)
        else:  # its labels have put it in this image's order
            found = _measured(measure, source, mask, layout)
        if layout.channel_order == image.layout.channel_order:
            return found
        if measure.kind == "palette":
            return map_items(Palette.flipped, found)
        return found[..., ::-1] if layout.named_color == "each" and found.shape[-1] == 3 else found

    def _layout_for(self, shape: Shape, image: Pixels) -> Layout:
        if self.layout is None:
            return layout_for(shape, image.layout, image.shape)
        own = self.layout._replace(axes=image.layout.axes)
        if image.layout.channel_axis is not None:
            own = own._replace(color=image.layout.color)
        own = paired(own, shape, image.layout, image.shape)
        if not broadcasts(stack_of(own, shape).shape, image.stack.shape):
            raise ValueError(
                f"The reference has shape {shape}, and the image {image.shape}. "
                f"{Remedy.REFERENCE_CHANNELS}"
            )
        return own

    def _items(self, measure: Measure, layout: Layout) -> Any:
        if (measure, layout) not in self._found:
            self._found[measure, layout] = _measured(measure, self.image, self.mask, layout)
        return self._found[measure, layout]

    def encode(self, measure: Measure, options: Mapping[str, Any]) -> Document:
        """Return what a step with these layout options would measure for the likely images."""
        extent, views = self._extent, dict[Layout, Layout]()
        for layout in self._likely_layouts(options):
            if measure.kind != "palette" or stack_of(layout, self.shape).weights:
                views.setdefault(_essence(layout, self.shape, measure, extent), layout)
        if not views:
            check_color("reference", self.shape, Layout())
        found = {key: computed(self._items(measure, layout)) for key, layout in views.items()}
        return self._document(measure.kind, extent, found)

    def _document(self, kind: str, extent: Range, views: Mapping[Layout, Any]) -> Document:
        return {
            "format": "histeq.reference",
            "dtype": self.dtype.name,
            "shape": self.shape,
            "extent": extent,
            "layout": self.layout and saved.encode_layout(self.layout),
            "kind": kind,
            "views": [
                {"layout": saved.encode_layout(key), "slices": [i.encode() for i in items.flat]}
                for key, items in views.items()
            ],
        }

    @functools.cached_property
    def _extent(self) -> Range:
        """The least and the greatest value. A `nodata` outside them changes nothing."""
        values = np.asarray(as_array("reference", self.image, "each"))
        values = values[values == values].astype(float)
        return (float(values.min()), float(values.max())) if values.size else (0, 0)

    def _likely_layouts(self, options: Mapping[str, Any]) -> Iterator[Layout]:
        ndim, own, stated = len(self.shape), self.layout, options["channel_axis"]
        colors = ["luma", "each"] if options["color"] == "luma" else [options["color"]]
        if own:
            channels, alphas, orders = [own.channel_axis], [own.has_alpha], [own.channel_order]
            colors, nodata = [*colors, own.color], own.nodata
        else:
            short = [axis for axis in range(-ndim, 0) if self.shape[axis] <= FEW]
            channels = [None, *short, stated] if ndim > 2 else [None, *short * (stated is not None)]
            alphas, orders, nodata = [False, True], list(ORDERS), options["nodata"]
        choices = itertools.product([None, options["axes"]], channels, colors, orders, alphas)
        for choice in choices:
            with contextlib.suppress(ValueError):
                named = dict(zip(Layout._fields, (*choice, nodata), strict=True))
                layout = Layout.parse(ndim, **named)
                is_likely = layout.color_count(self.shape) in (1, 3) or not layout.has_alpha
                if own or is_likely or options["has_alpha"]:
                    yield layout


class SavedReference(Reference):
    """What a file holds of a reference. A blank image of its shape stands in for the pixels."""

    def __init__(self, document: Document) -> None:
        dtype = saved.decode_type(document["dtype"])
        shape = tuple(checks.whole("shape", length, 0) for length in document["shape"])
        layout = None if document["layout"] is None else saved.decode_layout(document["layout"])
        super().__init__(np.broadcast_to(np.zeros((), dtype), shape), None, layout)
        low, high = map(float, document["extent"])
        self._extent, self._kind = (low, high), checks.choice("kind", document["kind"], KINDS)
        self._views = {}
        for view in document["views"]:
            key = saved.decode_layout(view["layout"])
            items = [KINDS[self._kind].decode(dtype, item) for item in view["slices"]]
            self._views[key] = object_array(items, stack_of(key, shape).shape)

    def copy(self) -> Reference:
        return self

    def check(self, measure: Measure) -> None:
        """Refuse a step that needs more than was saved."""
        items = (item for view in self._views.values() for item in view.flat)
        if measure.kind != self._kind or (
            measure.detailed and not all(i.is_detailed for i in items)
        ):
            raise ValueError(f"The reference was saved for another method. {Remedy.UNSAVED_LAYOUT}")

    def _items(self, measure: Measure, layout: Layout) -> Any:
        key = _essence(layout, self.shape, measure, self._extent)
        if key not in self._views:
            pairs = zip(key._asdict().items(), Layout(), strict=True)
            asked = [option(name, value) for (name, value), unset in pairs if value != unset]
            raise ValueError(
                f"The reference was saved without being measured for {', '.join(asked) or 'gray'}. "
                f"{Remedy.UNSAVED_LAYOUT}"
            )
        return self._views[key]

    def encode(self, measure: Measure, options: Mapping[str, Any]) -> Document:
        return self._document(self._kind, self._extent, self._views)


def check_color(name: str, shape: Shape, layout: Layout) -> None:
    if not stack_of(layout, shape).weights:
        raise ValueError(f"The {name} has shape {shape}, and so no color. Use match for gray.")


def _measured(measure: Measure, image: Any, mask: Any, layout: Layout) -> Any:
    pixels = Pixels(image, mask, layout=layout, names=("reference", "reference_mask"))
    return pixels.measure_each(functools.partial(KINDS[measure.kind].of, detailed=measure.detailed))


def _copied(array: Any) -> Any:
    is_stored = is_lazy(array) or (is_described(array) and not is_labeled(array))
    return array if is_stored else copy.deepcopy(array)


def _essence(layout: Layout, shape: Shape, measure: Measure, extent: Range) -> Layout:
    """Return the same layout for all under which a reference measures the same."""
    axes = tuple(sorted(layout.axes)) if layout.axes and layout.leading(len(shape)) else None
    stack, nodata = stack_of(layout, shape), layout.nodata
    margin = 0 if nodata is None or np.isinf(nodata) else abs(nodata) / 1000  # for its rounding
    if nodata is not None and not extent[0] - margin <= nodata <= extent[1] + margin:
        nodata = None
    if layout.channel_axis is None:
        return Layout(axes, nodata=nodata)
    weighs = measure.kind == "histogram" and layout.color == "luma" and stack.weights
    order = layout.channel_order if weighs else "rgb"
    return Layout(axes, layout.channel_axis, layout.color, order, stack.has_alpha, nodata)
