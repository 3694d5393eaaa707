"""The layer that shows a preview in place of its source."""

from typing import Any

import numpy as np
from napari.components import LayerList
from napari.layers import Image, Layer

from ..core import Range
from .appearance import (
    APPEARANCE,
    appearance_of,
    assign,
    fit_contrast_slider,
    rescaled,
    transforms_at,
)
from .layers import previews, source_and_results
from .model.snapshot import Part


class PreviewLayer:
    """An image layer right above a source, which hides the source and copies its appearance.

    It changes only the visibility of the user's layers, and `hide` undoes that.
    `limits` are the contrast limits for the previewed pixels, or None to use the source's.
    """

    def __init__(self, layers: LayerList, source: Image, part: Part, limits: Range | None) -> None:
        self._layers, self._part, self._limits = layers, part, limits
        self.was_visible: dict[Layer, bool] = {}  # before `show` changed it
        self._original: bool | None = None  # as given to `show`; None while hidden
        self._attach(source)
        self.layer = Image(
            part.pixels,
            name=self._name,
            rgb=source.rgb,
            multiscale=False,
            **self._transforms(),
            **appearance_of(source, limits),
        )
        previews.add(self.layer)
        selected = list(layers.selection)
        layers.insert(layers.index(source) + 1, self.layer)
        layers.selection = selected  # the user may be drawing a region
        self._given_name = self.layer.name  # napari may have added a number

    @property
    def _name(self) -> str:
        return f"{self.source.name} (preview)"

    @property
    def is_active(self) -> bool:
        """Whether it controls the source's visibility, as it does from `show` until `hide`."""
        return bool(self.was_visible)

    @property
    def is_kept(self) -> bool:
        """Whether the user has renamed the layer, which makes it theirs."""
        return self.layer in self._layers and self.layer.name != self._given_name

    def suits(self, source: Image) -> bool:
        return (source.ndim, source.rgb) == (self.layer.ndim, self.layer.rgb)

    def move_to(self, source: Image, limits: Range | None) -> None:
        """Preview another source that it `suits`. That is far quicker than making a new layer."""
        self._detach()
        self._attach(source)
        self._limits = limits
        assign(self.layer, **appearance_of(source, limits))
        fit_contrast_slider(self.layer, source, limits)

    def update(self, part: Part, limits: Range | None) -> None:
        """Take these pixels, and keep any change of contrast that the user has made."""
        layer, layers = self.layer, self._layers
        if limits != self._limits:
            wanted = self.appearance(limits)
            self._limits = limits
            assign(layer, **{name: wanted[name] for name in ("contrast_limits", "iso_threshold")})
            fit_contrast_slider(layer, self.source, limits)
        if part is not self._part:
            grows, self._part = part.size > self._part.size, part
            if grows:  # more pixels at the old, coarser scale would briefly lengthen the sliders
                assign(layer, **self._transforms())
            layer.data = part.pixels
            assign(layer, **self._transforms())
        if not layer.name.startswith(self._name):
            layer.name = self._name
            self._given_name = layer.name
        if layers.index(layer) != (above := layers.index(self.source) + 1):
            selected = list(layers.selection)
            layers.move(layers.index(layer), above)
            layers.selection = selected

    def appearance(self, limits: Range | None) -> dict[str, Any]:
        """Return the layer's appearance, rescaled for pixels with these contrast limits."""
        if limits == self._limits:
            return appearance_of(self.layer)
        if limits is None or self._limits is None:
            return appearance_of(self.layer, limits or self._source_limits)
        low, high = rescaled(self.layer.contrast_limits, self._limits, limits).tolist()
        return appearance_of(self.layer, (low, high))

    def show(self, *, original: bool) -> None:
        """Show the preview or the source. A repeated call leaves the user's eye icons alone."""
        if original != self._original:
            for layer in source_and_results(self._layers, self.source):
                self._set_visible(layer, visible=original and layer is self.source)
            self._original, self.layer.visible = original, not original

    def hide(self) -> None:
        """Hide the preview, and show again what was visible before."""
        was_visible, self._original = self.leave_hidden(), None
        for layer, visible in was_visible.items():
            assign(layer, visible=visible)
        assign(self.layer, visible=False)

    def leave_hidden(self) -> dict[Layer, bool]:
        """Stop controlling the user's layers, and return whether each was visible before."""
        was_visible, self.was_visible = self.was_visible, {}
        for layer in was_visible:
            layer.events.visible.disconnect(self._visibility_toggled)
        return was_visible

    def remove(self) -> None:
        """Show again what was visible before, and delete the layer unless it `is_kept`."""
        visible = self.layer.visible
        self._detach()
        if self.is_kept:
            previews.discard(self.layer)
            self.place_on_slice(self.layer)
            self.layer.visible = visible
        elif self.layer in self._layers:
            self._layers.remove(self.layer)

    def place_on_slice(self, layer: Image) -> None:
        """Put the layer, or a copy of it, on the slice that it holds and on no other."""
        assign(layer, **transforms_at(self.source, self._part.origin, self._part.step))

    def _transforms(self) -> dict[str, Any]:
        """Stretch a single slice over its whole slider, so that it shows until the next is in."""
        part, lengths = self._part, np.array(self.source.level_shapes[0][: self.source.ndim])
        single = np.equal(part.shape, 1)
        origin = np.where(single, (lengths - 1) / 2, part.origin)
        return transforms_at(self.source, origin, np.where(single, lengths, part.step))

    def _attach(self, source: Image) -> None:
        self.source = source
        self._source_limits: Range = tuple(source.contrast_limits)
        source.events.connect(self._follow_source)

    def _detach(self) -> None:
        self.hide()
        self.source.events.disconnect(self._follow_source)

    def _follow_source(self, event: Any) -> None:
        """Copy a change of the source's appearance: napari shows the source's layer controls."""
        source, layer = self.source, self.layer
        if event.type in APPEARANCE:
            assign(layer, **{event.type: getattr(source, event.type)})
        elif event.type in ("plane", "iso_threshold"):
            wanted = appearance_of(source, tuple(layer.contrast_limits))
            assign(layer, **{event.type: wanted[event.type]})
        elif event.type == "contrast_limits":
            old, self._source_limits = self._source_limits, tuple(source.contrast_limits)
            if not source.auto_contrast:
                limits = rescaled(self._source_limits, old, tuple(layer.contrast_limits))
                assign(layer, contrast_limits=limits.tolist())

    def _set_visible(self, layer: Layer, *, visible: bool) -> None:
        self.was_visible.setdefault(layer, layer.visible)
        layer.events.visible.disconnect(self._visibility_toggled)
        assign(layer, visible=visible)
        layer.events.visible.connect(self._visibility_toggled)

    def _visibility_toggled(self, event: Any) -> None:
        """Keep what the user has chosen with an eye icon."""
        self.was_visible[event.source] = event.source.visible
