"""A widget whose controls describe an operation, which the canvas and a plot follow."""

import abc
from typing import Any

from magicgui.widgets import FloatSlider
from napari import Viewer
from napari.layers import Image, Layer
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QApplication,
    QCheckBox,
    QFrame,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ..layers import TRANSFORMS, is_region, record_of, stack_of
from ..model.operation import Operation
from ..model.progress import Progress
from ..model.report import Report
from ..model.results import applied, fitted
from ..model.script import Names, script
from ..model.sketch import Patch, Sketcher, Tint
from ..model.stack import Scope, Stack
from ..preview import Preview
from .controls import COLORS, Choices, Form, LayerChoice, choice
from .panel import Panel, button, row
from .plot import Metrics, Plot
from .runner import Runner

PATIENCE = 0.02  # seconds: a sketch that is this quick is drawn together with its control

SCOPES: Choices = {
    scope: (scope.value, tooltip)
    for scope, tooltip in [
        (Scope.WHOLE_STACK, "Treat all slices as one image, so that they stay comparable."),
        (Scope.EACH_SLICE, "Treat each slice as an image of its own."),
        (Scope.THIS_SLICE, "Make a layer of the slice in view alone."),
    ]
}


class LivePanel(Panel):
    """Subclasses add their controls to `form` and `more`, and turn them into an `operation`."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.more = Form()
        self.strength = FloatSlider(label="Strength", value=1, min=0, max=1, step=0.01)
        self.strength.tooltip = "From 0, a straight line, to 1, the full effect."
        self.scope, self.color = choice("Apply to", SCOPES), choice("Color", COLORS)
        self.region = LayerChoice(self.viewer.layers, is_region, "Whole image", label="Region")
        self.region.tooltip = "Count only inside these labels or shapes. All pixels change."
        self.layer_choices.append(self.region)

        self.plot, self.metrics = Plot(self.viewer), Metrics()
        self.preview_box = QCheckBox("Preview")
        self.preview_box.setChecked(True)
        self.preview_box.setToolTip(
            "Show the result on the canvas. The layer's data stays as it is."
        )
        self.original_button = button("Show original", "Flip between before and after.", self._flip)
        self.original_button.setCheckable(True)
        self.more_button = button("More options", "Show the rarer controls.", self._unfold)
        self.more_button.setCheckable(True)
        self.apply_button = button("Apply", "Add the result as a new layer.", self._apply)
        self.save_button = button("Save curve", "Save the curve, for Curve.load.", self._save_curve)
        self.copy_button = button(
            "Copy Python", "Copy the call that gives this result.", self._copy
        )

        self.sketching = Runner(self)
        self._preview = Preview(self.viewer, self._pause)
        self._paused = False  # whether the preview is off only until a control changes
        self._remark = ""  # the hint about the last sketch, which the next one may replace
        self._sketcher: Sketcher | None = None
        self._watched: list[Any] = []  # the events that make the sketcher stale
        self._involved: list[Layer | None] = []

    def finish(self) -> None:
        """Add the controls that all operations have, lay everything out, and bring it to life."""
        self.form.add(self.strength)
        self.form.add(self.scope)
        self.more.add(self.color)
        self.more.add(self.region)
        self.arrange(
            self._scrolling_controls(),
            self.plot,
            self.metrics,
            row(self.preview_box, self.original_button),
            buttons=row(self.copy_button, self.save_button, self.apply_button),
        )
        self.form.changed.connect(self._control_changed)
        self.more.changed.connect(self._control_changed)
        self.preview_box.toggled.connect(self._preview_toggled)
        self.viewer.layers.events.inserted.connect(self._make_way)
        self.sketching.failed.connect(self._fail)
        events = self.viewer.dims.events
        for event in (events.point, events.order, events.ndisplay):
            event.connect(self.refresh_soon)
        self.adapt(None)

    def _scrolling_controls(self) -> QScrollArea:
        content = QWidget()
        column = QVBoxLayout(content)
        column.setContentsMargins(0, 0, 0, 0)
        for widget in (self.form, self.more_button, self.more):
            column.addWidget(widget)
        column.addStretch()
        self._unfold()
        area = QScrollArea()
        area.setWidgetResizable(True)
        area.setFrameShape(QFrame.Shape.NoFrame)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        area.setWidget(content)
        return area

    def _unfold(self) -> None:
        unfolded = self.more_button.isChecked()
        self.more.setVisible(unfolded)
        self.more_button.setText("Fewer options" if unfolded else "More options")

    @abc.abstractmethod
    def operation(self, stack: Stack) -> Operation:
        """Return what the controls ask for, or raise a ValueError with a hint."""

    def adapt(self, stack: Stack | None) -> None:
        """Offer only the controls that matter to these settings and this image."""
        self.form.offer(bool(stack and stack.sliders), self.scope)
        self.more.offer(bool(stack and stack.rgb), self.color)

    def reference_layer(self) -> Image | None:
        return None

    def refresh(self) -> None:
        self._watch_layers()
        try:
            self.adapt(stack_of(self.source(), self.viewer.dims) if self.layer.value else None)
            stack, operation = self._request()
        except ValueError as error:
            self._fail(error)
            self._enable(None)
            return
        self._enable(operation)
        sketcher = self._sketcher.moved_to(stack) if self._sketcher else Sketcher(stack)
        self._sketcher = sketcher
        self.sketching.start(lambda _: sketcher.sketch(operation), self._display, PATIENCE)

    def list_layers(self) -> None:
        self._preview.notice_removals()
        paused, self._paused = self._paused, False  # a list that changes is no move of the user's
        super().list_layers()
        self._paused |= paused

    def _request(self) -> tuple[Stack, Operation]:
        stack = stack_of(self.source(), self.viewer.dims, self.region.value)
        return stack, self.operation(stack)

    def _enable(self, operation: Operation | None) -> None:
        self.apply_button.setEnabled(operation is not None)
        self.copy_button.setEnabled(operation is not None)
        self.save_button.setEnabled(operation is not None and operation.has_curve)

    def _watch_layers(self) -> None:
        """Listen to the layers that take part, if they are others than before."""
        involved = [self.layer.value, self.region.value, self.reference_layer()]
        if involved == self._involved:
            return
        if involved[0] not in self._involved[:1]:
            self._preview.end()
        self._unwatch()
        self._involved = involved
        for layer in filter(None, involved):
            drawn = ("set_data", "paint") if is_region(layer) else ()
            names = [name for name in ("data", *TRANSFORMS, *drawn) if hasattr(layer.events, name)]
            self._watched += [getattr(layer.events, name) for name in names]
        for event in self._watched:
            event.connect(self._pixels_changed)

    def _unwatch(self) -> None:
        for event in self._watched:
            event.disconnect(self._pixels_changed)
        self._watched, self._involved, self._sketcher = [], [], None

    def _pixels_changed(self) -> None:
        self._sketcher = None
        self.sketching.cancel()
        self.refresh_soon()

    def _control_changed(self) -> None:
        self._flip_back()
        if self._paused:
            self.preview_box.setChecked(True)
        elif self.isVisible():
            self.refresh()

    def _flip(self) -> None:
        self._preview.flip(self.original_button.isChecked())

    def _flip_back(self) -> None:
        if self.original_button.isChecked():
            self.original_button.setChecked(False)
            self._flip()

    def _preview_toggled(self, on: bool) -> None:
        self._paused = False
        self._preview.end()
        self._flip_back()
        self.original_button.setEnabled(on)
        if on and self.isVisible():
            self.refresh()

    def _pause(self) -> None:
        if self.preview_box.isChecked():
            self.preview_box.setChecked(False)
            self._paused = True

    def _make_way(self, event: Any) -> None:
        """Let a new result be seen."""
        if record_of(event.value):
            self._pause()

    def _display(self, item: Tint | Patch | Report) -> None:
        if isinstance(item, Report):
            self._show_report(item)
            if item.note or self.hint.text() == self._remark:
                self.say(item.note)
            self._remark = item.note
        elif self.preview_box.isChecked() and self.layer.value in self.viewer.layers:
            self._preview.show(self.layer.value, item)

    def _show_report(self, report: Report | None) -> None:
        self.plot.display(report)
        self.metrics.display(report)

    def _fail(self, error: Exception) -> None:
        self.sketching.cancel()
        self._preview.end()
        self._show_report(None)
        self.complain(error)
        self._remark = self.hint.text()

    def _apply(self) -> None:
        with self.hinting():
            stack, operation = self._request()
            python = self._script(stack, operation)
            self.add_result(lambda progress: applied(stack, operation, progress), python=python)

    def _save_curve(self) -> None:
        with self.hinting():
            stack, operation = self._request()
            if path := self.ask_where_to_save("curve", ".json"):

                def save(progress: Progress) -> list[str]:
                    fitted(stack, operation, progress).save(path)
                    return [f"Saved {path.name}."]

                self.start(save, self.say)

    def _script(self, stack: Stack, operation: Operation) -> str:
        others = self.region.value, self.reference_layer()
        names = Names(self.source().name, *(layer and layer.name for layer in others))
        return script(stack, operation, names)

    def _copy(self) -> None:
        with self.hinting():
            if clipboard := QApplication.clipboard():
                clipboard.setText(self._script(*self._request()))
                self.say("Copied. Paste it into napari's console.")

    def hideEvent(self, event: Any) -> None:
        super().hideEvent(event)
        if not event.spontaneous():  # which it is when the window is minimized
            self.sketching.cancel()
            self._preview.end()
            self._unwatch()
