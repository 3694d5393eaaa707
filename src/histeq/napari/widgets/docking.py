"""Setting up a widget's dock: tabs for our widgets, and a guard against a crash of napari."""

from typing import Any

from napari.components import LayerList
from qtpy.QtCore import QObject
from qtpy.QtOpenGLWidgets import QOpenGLWidget
from qtpy.QtWidgets import QDockWidget, QMainWindow, QWidget


def dock_of(widget: QWidget) -> QDockWidget | None:
    parent = widget.parent()
    while parent is not None and not isinstance(parent, QDockWidget):
        parent = parent.parent()
    return parent


def set_up_dock(dock: QDockWidget, layers: LayerList, ours: type) -> None:
    """Install the guard, and make the dock a tab beside our others: two do not fit a laptop."""
    if not isinstance(window := dock.parent(), QMainWindow):
        return
    center = window.centralWidget()
    canvas = center and center.findChild(QOpenGLWidget)
    if canvas and not canvas.findChild(_RemovalGuard):
        _RemovalGuard(canvas, layers)
    for other in window.findChildren(QDockWidget):
        beside = window.dockWidgetArea(other) == window.dockWidgetArea(dock)
        docked = not (other.isFloating() or other.isHidden() or dock.isFloating())
        if other is not dock and beside and docked and other.findChild(ours):
            window.tabifyDockWidget(other, dock)
            dock.raise_()
            return


class _RemovalGuard(QObject):
    """Makes the canvas's OpenGL context the current one while a layer is removed.

    napari 0.9 frees the layer's textures in whichever context is current, and may crash later.
    """

    def __init__(self, canvas: Any, layers: LayerList) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        layers.events.removing.connect(self._guard)
        layers.events.removed.connect(self._guard, position="first")

    def _guard(self) -> None:
        self._canvas.makeCurrent()
