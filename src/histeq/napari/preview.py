"""Showing previews on the canvas, and putting everything back afterwards."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ..core import Range
from .layers import is_image, previews
from .model.snapshot import Part
from .preview_layer import PreviewLayer

OPAQUE = ("opaque", "translucent", "translucent_no_depth")


class Preview:
    """One widget's preview: a `PreviewLayer` for each source, until `end` removes them.

    Only one preview shows at a time: a second would think that the user had hidden the sources.
    `interrupted` is called when something other than its widget ends this one.
    """

    _current: ClassVar["Preview | None"] = None

    def __init__(self, viewer: ViewerModel, interrupted: Callable[[], None]) -> None:
        self._layers, self._interrupted = viewer.layers, interrupted
        self._previews: list[PreviewLayer] = []
        self._original = False  # whether "Show original" is pressed
        self._layers.events.inserted.connect(self._correct_copy)

    @classmethod
    def is_showing(cls) -> bool:
        return cls._current is not None

    @classmethod
    def layer_of(cls, source: Image) -> PreviewLayer | None:
        shown = cls._current._previews if cls._current else []  # noqa: SLF001
        return next((preview for preview in shown if preview.source is source), None)

    @classmethod
    def interrupt(cls) -> None:
        """End whichever preview is showing."""
        if current := cls._current:
            current.end()
            current._interrupted()  # noqa: SLF001

    def show(self, parts: Mapping[Image, tuple[Part, Range | None]]) -> None:
        """Show these pixels, with these contrast limits, in place of each source."""
        if Preview._current is not self:
            Preview.interrupt()
        Preview._current = self
        spare = [preview for preview in self._previews if preview.source not in parts]
        for idle in spare:
            idle.hide()  # first, since it may have hidden one of the new sources
        for source, (part, limits) in parts.items():
            preview = self.layer_of(source)
            if preview is None and (preview := next((p for p in spare if p.suits(source)), None)):
                spare.remove(preview)
                preview.move_to(source, limits)
            elif preview is None:
                self._previews.append(preview := PreviewLayer(self._layers, source, part, limits))
            preview.update(part, limits)
            preview.show(original=self._original)
        self._remove(spare)

    def flip(self, original: bool) -> None:
        """Show the sources as they are, or the preview again."""
        self._original = original
        for preview in self._previews:
            if preview.is_active:
                preview.show(original=original)

    def hide(self) -> None:
        """Show the user's layers as they were. The preview layers stay for the next `show`."""
        for preview in self._previews:
            preview.hide()

    def end(self) -> None:
        if Preview._current is self:
            Preview._current = None
        self._remove(list(self._previews))

    def follow_layer_list(self) -> list[Image]:
        """Remove a deleted source's preview. End it all if a preview layer is deleted or renamed.

        Return the renamed layers, which stay as ordinary ones.
        """
        kept = [preview.layer for preview in self._previews if preview.is_kept]
        self._remove([preview for preview in self._previews if preview.source not in self._layers])
        if kept or any(preview.layer not in self._layers for preview in self._previews):
            Preview.interrupt()
        return kept

    def obstacle(self) -> Layer | None:
        """Return an image that lies on top of the preview and hides it."""
        for preview in self._previews:
            if preview.layer.visible and preview.layer in self._layers:
                above = list(self._layers)[self._layers.index(preview.layer) + 1 :]
                if found := [layer for layer in above if _hides(layer, preview.source)]:
                    return found[-1]
        return None

    def _remove(self, unwanted: list[PreviewLayer]) -> None:
        for preview in unwanted:
            self._previews.remove(preview)
            preview.remove()

    def _correct_copy(self, event: Any) -> None:
        """Correct a layer that napari has just duplicated, projected or converted from another.

        A copy of a preview layer would span the whole slider, and one of a source would be hidden.
        """
        copy = event.value
        parent = copy.source.parent and copy.source.parent()  # a weak reference
        for preview in self._previews:
            if parent is preview.layer:
                preview.place_on_slice(copy)
            hidden = (layer.name for layer, was in preview.was_visible.items() if was)
            if copy not in previews and not copy.visible and copy.name.startswith(tuple(hidden)):
                copy.visible = True


def _hides(layer: Layer, other: Layer) -> bool:
    if not (is_image(layer) and layer.visible and layer.opacity == 1 and layer.blending in OPAQUE):
        return False
    (low, high), (start, stop) = (each.extent.world[:, -2:] for each in (layer, other))
    return bool(np.all((low < stop) & (start < high)))
