"""The layers that a widget works on, which are those selected in napari's list."""

from typing import Any

from magicgui.widgets import Label
from napari.components import LayerList
from napari.layers import Image, Layer
from qtpy.QtCore import QObject, Qt, Signal  # type: ignore[attr-defined]
from qtpy.QtWidgets import QApplication

from ..layers import is_image
from .controls import Form, LayerChoice
from .qt import timer

CLICK_POLL_MS = 20  # between two checks of whether the mouse button is up


class Selection(QObject):
    """Follows the selected images. It ignores other layers, so that a region can be drawn."""

    changed = Signal()

    def __init__(self, parent: Any, layers: LayerList, form: Form, *, several: bool) -> None:
        super().__init__(parent)
        self._all, self._form, self._several = layers, form, several
        self.layers: list[Image] = []  # topmost first
        self._ignored: set[Layer] = set()  # results: selected, but not the next sources
        self.choice = LayerChoice(layers, is_image, label="Layer")
        self.choice.tooltip = "It follows the layer list." + " Select several to do each." * several
        self.choice.changed.connect(self._chosen)
        form.add(self.choice, announce=False)
        self._others = form.add(Label(), announce=False)
        self._others.native.setWordWrap(True)
        self._others.native.setTextFormat(Qt.TextFormat.PlainText)
        self._following = timer(self, 0, self.follow)
        layers.selection.events.changed.connect(self._follow_soon)
        self.follow()

    def follow(self) -> None:
        """Take the selected images, or else keep the present ones, or else take the topmost."""
        if QApplication.mouseButtons() != Qt.MouseButton.NoButton and self._all_exist():
            self._following.start(CLICK_POLL_MS)  # or a new preview would shift the list mid-click
            return
        images = [layer for layer in reversed(self._all) if is_image(layer)]
        selected = [layer for layer in images if layer in self._all.selection]
        if set(selected) == self._ignored:
            selected = []
        elif selected:
            self._ignored = set()
        self._take(selected or [layer for layer in self.layers if layer in images] or images[:1])

    def ignore(self, results: list[Image]) -> None:
        """Stay with the present layers, though their results are now the selected ones."""
        self._ignored = set(results)

    def reselect(self) -> None:
        """Select the present layers again, if their results still are."""
        if self._ignored and self._ignored == set(self._all.selection):
            self._all.selection = [layer for layer in self.layers if layer in self._all]
        self._ignored = set()

    def choose(self, layer: Image) -> None:
        self._ignored = set()
        self._all.selection.active = layer
        self._take([layer])

    def _all_exist(self) -> bool:
        return bool(self.layers) and all(layer in self._all for layer in self.layers)

    def _follow_soon(self) -> None:
        self._following.start(0)

    def _chosen(self, layer: Image | None) -> None:
        if layer is not None:
            self.choose(layer)

    def _take(self, layers: list[Image]) -> None:
        before, self.layers = self.layers, layers if self._several else layers[:1]
        with self.choice.changed.blocked():
            self.choice.reset_choices()
            if layers:
                self.choice.value = layers[0]
        self._others.value = "and " + ", ".join(layer.name for layer in self.layers[1:])
        self._form.show_rows(len(self.layers) > 1, self._others)
        if self.layers != before:
            self.changed.emit()
