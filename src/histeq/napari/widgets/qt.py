"""Small pieces of Qt that several widgets use."""

from collections.abc import Callable, Iterable
from typing import Any

from qtpy.QtCore import QObject, Qt, QTimer
from qtpy.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)


class _OnceButton(QPushButton):
    """A button on which a double click counts as one click."""

    def mouseDoubleClickEvent(self, event: Any) -> None:
        event.accept()


def button(text: str, tooltip: str, action: Callable[[], None], once: bool = False) -> QPushButton:
    made = _OnceButton(text) if once else QPushButton(text)
    made.setToolTip(tooltip)
    made.clicked.connect(lambda: action())
    return made


def timer(owner: QObject, interval: int, action: Callable[[], None], once: bool = True) -> QTimer:
    made = QTimer(owner)
    made.setInterval(interval)
    made.setSingleShot(once)
    made.timeout.connect(action)
    return made


def row(*widgets: QWidget) -> QWidget:
    return _holding(QHBoxLayout(), widgets)


def _holding(layout: QBoxLayout, widgets: Iterable[QWidget]) -> QWidget:
    made = QWidget()
    made.setLayout(layout)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return made


def scrolling(*widgets: QWidget) -> QScrollArea:
    """Return the widgets in a column that scrolls when the window is too low for it."""
    column = QVBoxLayout()
    content = _holding(column, widgets)
    column.addStretch()
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(content)
    return area
