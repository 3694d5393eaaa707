"""Showing a sketch on the canvas, and putting everything back afterwards."""

import functools
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer
from napari.utils import Colormap

from .layers import PREVIEW, is_made_from, matrix_of, overlay
from .model.sketch import SHADES, Patch, Tint


@functools.cache
def _colormap() -> Colormap:
    """Return the colormap that all tints share, since napari keeps each one that it meets."""
    return Colormap(np.zeros((SHADES, 4)), name="histeq preview")


class Preview:
    """Tints the source layer, or hides it behind a layer of its own. It never writes pixels.

    One preview shows at a time, or the second would take the first's changes for the user's.
    `interrupted` is called when this one is ended from outside.
    """

    _current: ClassVar["Preview | None"] = None

    def __init__(self, viewer: ViewerModel, interrupted: Callable[[], None]) -> None:
        self._layers, self._interrupted = viewer.layers, interrupted
        self._source: Image | None = None
        self._look: Tint | Patch | None = None
        self._original = False
        self._borrowed: dict[tuple[Layer, str], Any] = {}  # the values to put back
        self._cover: Image | None = None
        self._cover_fits: tuple[Any, ...] = ()

    @classmethod
    def interrupt(cls) -> None:
        """End whichever preview is showing."""
        if current := cls._current:
            current.end()
            current._interrupted()  # noqa: SLF001

    def show(self, source: Image, look: Tint | Patch) -> None:
        if Preview._current is not self:
            Preview.interrupt()
        if source is not self._source or type(look) is not type(self._look):
            self.end()
            source.events.colormap.connect(self._follow_colormap)
        Preview._current, self._source, self._look = self, source, look
        self._draw()

    def flip(self, original: bool) -> None:
        """Show the source as it is, or the sketch again."""
        self._original = original
        self._give_back()
        self._draw()

    def end(self) -> None:
        if self._source is None:
            return
        self._source.events.colormap.disconnect(self._follow_colormap)
        Preview._current = self._source = self._look = None
        self._give_back()
        self._remove_cover()

    def notice_removals(self) -> None:
        """End, if the user has deleted the preview's layer."""
        if self._cover is not None and self._cover not in self._layers:
            Preview.interrupt()

    def _draw(self) -> None:
        source, look = self._source, self._look
        if source is None or look is None:
            return
        if not self._borrowed:  # only at first: from then on the eye icons are the user's
            self._borrow(source, visible=self._original or isinstance(look, Tint))
            for layer in self._layers:
                if is_made_from(layer, source):
                    self._borrow(layer, visible=False)
        if isinstance(look, Patch):
            self._draw_patch(source, look)
        elif not self._original:
            self._draw_tint(source, look)

    def _draw_tint(self, source: Image, tint: Tint) -> None:
        own = self._borrowed.get((source, "colormap"), source.colormap)
        colormap = _colormap()
        with colormap.events.blocker_all():
            colormap.colors, colormap.nan_color = own.map(tint.shades), own.nan_color
        self._borrow(
            source,
            auto_contrast=False,
            contrast_limits_range=source.contrast_limits_range,  # new limits may widen it
            contrast_limits=list(tint.limits),
            gamma=1,
        )
        self._borrowed[source, "colormap"], source.colormap = own, colormap

    def _draw_patch(self, source: Image, patch: Patch) -> None:
        # Repeated along the sliders, the last slice stays in view until the next one is ready.
        part, pinned = patch.part, np.equal(patch.part.shape, 1)
        shape = (
            *np.where(pinned, source.level_shapes[0], part.shape),
            *part.pixels.shape[pinned.size :],
        )
        pixels = np.broadcast_to(part.pixels, shape)
        place = matrix_of(source.data_to_world, source.ndim).tolist()
        fits = pixels.shape, pixels.dtype, place
        if self._cover is not None and fits == self._cover_fits:
            self._cover.data = pixels
            _assign(self._cover, contrast_limits=list(patch.limits), visible=not self._original)
            return
        self._remove_cover()
        self._cover_fits = fits
        self._cover = overlay(
            source,
            pixels,
            np.where(pinned, 0, part.origin),
            np.where(pinned, 1, part.step),
            name=f"{source.name} (preview)",
            contrast_limits=patch.limits,
            visible=not self._original,
            metadata={PREVIEW: True},
        )
        selected = list(self._layers.selection)
        self._layers.insert(self._layers.index(source) + 1, self._cover)
        self._layers.selection = selected  # the user may be drawing a region

    def _remove_cover(self) -> None:
        cover, self._cover = self._cover, None
        if cover is not None and cover in self._layers:
            self._layers.remove(cover)

    def _follow_colormap(self) -> None:
        """Keep a colormap that the user picks meanwhile, and show the sketch in it."""
        source = self._source
        if source is None or source.colormap is _colormap():
            return
        if self._cover is not None:
            self._cover.colormap = source.colormap
        elif self._borrowed.pop((source, "colormap"), None) is not None:
            self._draw()

    def _borrow(self, layer: Layer, **values: Any) -> None:
        for name in values:
            self._borrowed.setdefault((layer, name), getattr(layer, name))
        _assign(layer, **values)

    def _give_back(self) -> None:
        while self._borrowed:
            (layer, name), value = self._borrowed.popitem()
            _assign(layer, **{name: value})


def _assign(layer: Layer, **values: Any) -> None:
    """Set the attributes that differ. Each one that is set costs a redraw."""
    for name, value in values.items():
        if getattr(layer, name) != value:
            setattr(layer, name, value)
