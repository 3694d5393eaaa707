"""The layer that shows a preview in place of its source."""

from typing import Any

import numpy as np
from napari.components import LayerList
from napari.layers import Image, Layer

from ..core import Range
from .layers import is_made_from, previews
from .model.stack import Part
from .overlay import LOOK, assign, look_of, moved, place_on


class Cover:
    """Lies right above a source, which it hides and whose look it follows.

    Of the user's layers it changes nothing but whether they are visible, and `lift` undoes that.
    `limits` are the contrast limits that suit the pixels, or None where those of the source do.
    """

    def __init__(self, layers: LayerList, source: Image, part: Part, limits: Range | None) -> None:
        self._layers, self._part, self._limits = layers, part, limits
        self.borrowed: dict[Layer, bool] = {}  # whether each was visible
        self._original: bool | None = None  # what is shown; None while lifted
        self._adopt(source)
        self.layer = Image(
            part.pixels,
            name=self._name,
            rgb=source.rgb,
            multiscale=False,
            **self._place(),
            **look_of(source, limits),
        )
        previews.add(self.layer)
        selected = list(layers.selection)
        layers.insert(layers.index(source) + 1, self.layer)
        layers.selection = selected  # the user may be drawing a region

    @property
    def _name(self) -> str:
        return f"{self.source.name} (preview)"

    def suits(self, source: Image) -> bool:
        return (source.ndim, source.rgb) == (self.layer.ndim, self.layer.rgb)

    def move_to(self, source: Image, limits: Range | None) -> None:
        """Serve another source that it `suits`. That is far quicker than a new layer."""
        self.release()
        self._adopt(source)
        self._limits = limits
        assign(self.layer, **look_of(source, limits))
        self._fit_slider()

    def update(self, part: Part, limits: Range | None) -> None:
        """Hold these pixels, and keep any change of contrast that the user has made."""
        layer, layers = self.layer, self._layers
        if limits != self._limits:
            look = self.look(limits)
            self._limits = limits
            assign(layer, **{name: look[name] for name in ("contrast_limits", "iso_threshold")})
            self._fit_slider()
        if part is not self._part:
            grows, self._part = part.size > self._part.size, part
            if grows:  # never many pixels on a coarse scale, which would stretch the sliders
                assign(layer, **self._place())
            layer.data = part.pixels
            assign(layer, **self._place())
        if not layer.name.startswith(self._name):
            layer.name = self._name
        if layers.index(layer) != (above := layers.index(self.source) + 1):
            selected = list(layers.selection)
            layers.move(layers.index(layer), above)
            layers.selection = selected

    def look(self, limits: Range | None) -> dict[str, Any]:
        """Return its look, for pixels that these limits suit."""
        if limits == self._limits:
            return look_of(self.layer)
        if limits is None or self._limits is None:
            return look_of(self.layer, limits or self._source_limits)
        low, high = moved(self.layer.contrast_limits, self._limits, limits).tolist()
        return look_of(self.layer, (low, high))

    def present(self, original: bool) -> None:
        """Show the preview or the source. Between two changes, the eye icons are the user's."""
        if original != self._original:
            for layer in self._layers:
                if layer is self.source or is_made_from(layer, self.source):
                    self._borrow(layer, visible=original and layer is self.source)
            self._original, self.layer.visible = original, not original

    def lift(self) -> None:
        """Hide, and show again what was visible before."""
        borrowed, self._original = self.give_up(), None
        for layer, visible in borrowed.items():
            assign(layer, visible=visible)
        assign(self.layer, visible=False)

    def give_up(self) -> dict[Layer, bool]:
        """Leave hidden what it has hidden, and return whether each was visible before."""
        borrowed, self.borrowed = self.borrowed, {}
        for layer in borrowed:
            layer.events.visible.disconnect(self._toggled)
        return borrowed

    def release(self) -> None:
        """Lift, and let go of the source."""
        self.lift()
        self.source.events.disconnect(self._follow)

    def place_copy(self, copy: Image) -> None:
        """Put a copy of the layer on the slice that it holds, and on no other."""
        assign(copy, **place_on(self.source, self._part.origin, self._part.step))

    def _place(self) -> dict[str, Any]:
        """One slice spans its slider, so that it stays in view until the next is ready."""
        part, lengths = self._part, np.array(self.source.level_shapes[0][: self.source.ndim])
        single = np.equal(part.shape, 1)
        origin = np.where(single, (lengths - 1) / 2, part.origin)
        return place_on(self.source, origin, np.where(single, lengths, part.step))

    def _adopt(self, source: Image) -> None:
        self.source = source
        self._source_limits: Range = tuple(source.contrast_limits)
        source.events.connect(self._follow)

    def _follow(self, event: Any) -> None:
        """Repeat a change of the source's look, since that is the layer whose controls show."""
        source, layer = self.source, self.layer
        if event.type in LOOK:
            assign(layer, **{event.type: getattr(source, event.type)})
        elif event.type in ("plane", "iso_threshold"):
            assign(layer, **{event.type: look_of(source, tuple(layer.contrast_limits))[event.type]})
        elif event.type == "contrast_limits":
            old, self._source_limits = self._source_limits, tuple(source.contrast_limits)
            if not source.auto_contrast:
                wanted = moved(self._source_limits, old, tuple(layer.contrast_limits))
                assign(layer, contrast_limits=wanted.tolist())

    def _fit_slider(self) -> None:
        low, high = self.layer.contrast_limits
        least, most = self._limits or self.source.contrast_limits_range
        self.layer.contrast_limits_range = [min(low, least), max(high, most)]

    def _borrow(self, layer: Layer, *, visible: bool) -> None:
        self.borrowed.setdefault(layer, layer.visible)
        layer.events.visible.disconnect(self._toggled)
        assign(layer, visible=visible)
        layer.events.visible.connect(self._toggled)

    def _toggled(self, event: Any) -> None:
        """Keep what the user has chosen with an eye icon."""
        self.borrowed[event.source] = event.source.visible
