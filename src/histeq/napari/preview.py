"""Showing previews on the canvas, and putting everything back afterwards."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ..core import Range
from .cover import Cover
from .layers import is_image, previews
from .model.stack import Part

OPAQUE = ("opaque", "translucent", "translucent_no_depth")


class Preview:
    """A `Cover` for each source, which lives until `end`.

    One preview shows at a time, or the second would take the first's changes for the user's.
    `interrupted` is called when this one is ended from outside.
    """

    _current: ClassVar["Preview | None"] = None

    def __init__(self, viewer: ViewerModel, interrupted: Callable[[], None]) -> None:
        self._layers, self._interrupted = viewer.layers, interrupted
        self._covers: list[Cover] = []
        self._original = False
        self._layers.events.inserted.connect(self._correct_copy)

    @classmethod
    def is_showing(cls) -> bool:
        return cls._current is not None

    @classmethod
    def cover_of(cls, source: Image) -> Cover | None:
        covers = cls._current._covers if cls._current else []  # noqa: SLF001
        return next((cover for cover in covers if cover.source is source), None)

    @classmethod
    def interrupt(cls) -> None:
        """End whichever preview is showing."""
        if current := cls._current:
            current.end()
            current._interrupted()  # noqa: SLF001

    def show(self, parts: Mapping[Image, tuple[Part, Range | None]]) -> None:
        """Show these pixels in place of each source. Their limits are as for a `Cover`."""
        if Preview._current is not self:
            Preview.interrupt()
        Preview._current = self
        spare = [cover for cover in self._covers if cover.source not in parts]
        for idle in spare:
            idle.lift()  # first, since it may have hidden one of the new sources
        for source, (part, limits) in parts.items():
            cover = self.cover_of(source)
            if cover is None and (cover := next((c for c in spare if c.suits(source)), None)):
                spare.remove(cover)
                cover.move_to(source, limits)
            elif cover is None:
                self._covers.append(cover := Cover(self._layers, source, part, limits))
            cover.update(part, limits)
            cover.present(self._original)
        self._remove(spare)

    def flip(self, original: bool) -> None:
        """Show the sources as they are, or the preview again."""
        self._original = original
        for cover in self._covers:
            if cover.borrowed:
                cover.present(original)

    def lift(self) -> None:
        """Show the user's layers as they were, and keep the covers for the next `show`."""
        for cover in self._covers:
            cover.lift()

    def end(self) -> None:
        if Preview._current is self:
            Preview._current = None
        self._remove(list(self._covers))

    def notice_removals(self) -> None:
        """Follow the user's deletion of a source, or of a preview's layer."""
        self._remove([cover for cover in self._covers if cover.source not in self._layers])
        if any(cover.layer not in self._layers for cover in self._covers):
            Preview.interrupt()

    def obstacle(self) -> Layer | None:
        """Return an image that lies on top of the preview and hides it."""
        for cover in self._covers:
            if cover.layer.visible and cover.layer in self._layers:
                above = list(self._layers)[self._layers.index(cover.layer) + 1 :]
                if found := [layer for layer in above if _hides(layer, cover.source)]:
                    return found[-1]
        return None

    def _remove(self, covers: list[Cover]) -> None:
        for cover in covers:
            self._covers.remove(cover)
            cover.release()
            if cover.layer in self._layers:
                self._layers.remove(cover.layer)

    def _correct_copy(self, event: Any) -> None:
        """Take from a duplicate, projection or conversion what it inherited from the preview."""
        copy = event.value
        parent = copy.source.parent and copy.source.parent()  # a weak reference
        for cover in self._covers:
            if parent is cover.layer:
                cover.place_copy(copy)
            hidden = (layer.name for layer, visible in cover.borrowed.items() if visible)
            if copy not in previews and not copy.visible and copy.name.startswith(tuple(hidden)):
                copy.visible = True


def _hides(layer: Layer, other: Layer) -> bool:
    if not (is_image(layer) and layer.visible and layer.opacity == 1 and layer.blending in OPAQUE):
        return False
    (low, high), (start, stop) = (each.extent.world[:, -2:] for each in (layer, other))
    return bool(np.all((low < stop) & (start < high)))
