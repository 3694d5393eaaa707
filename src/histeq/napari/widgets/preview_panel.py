"""The base of the widgets that preview their operation on the canvas and in a plot."""

import abc
import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from magicgui.widgets import CheckBox
from napari import Viewer
from napari.layers import Image, Shapes
from qtpy.QtWidgets import QApplication, QCheckBox

from ..layers import is_region, record_of, snapshot_of, view_of
from ..model.findings import Findings
from ..model.progress import Progress
from ..model.request import Request
from ..model.results import Result, apply_operation, fit_curve
from ..model.script import Names, join_scripts, script
from ..model.settings import Settings
from ..model.snapshot import Snapshot
from ..preview import Preview
from .controls import COLORS, Form, LayerChoice, choice
from .panel import Panel
from .parameters import control_of_field
from .plot import Metrics, Plot
from .preview_runner import PreviewRunner
from .qt import button, row, scrolling
from .scopes import ScopeChoice


class PreviewPanel(Panel):
    """Subclasses add their controls to `form` and `more`, and turn them into `settings`."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.more = Form()
        self.strength = control_of_field("equalize", "strength")
        self.scope, self.color = ScopeChoice(), choice("Color", COLORS)
        self.region = LayerChoice(self.viewer.layers, is_region, "Whole image", label="Region")
        self.region.tooltip = "Count only inside these labels or shapes. All pixels change."
        self.region.changed.connect(self._region_chosen)
        self.all_slices = CheckBox(text="Same region in all slices")
        self.all_slices.tooltip = "What is drawn in any slice is counted in every slice."

        self.plot, self.metrics = Plot(self.viewer), Metrics()
        self.preview_box = QCheckBox("Preview")
        self.preview_box.setChecked(True)
        self.preview_box.setToolTip("Show the result on the canvas. The data stays as it is.")
        self.original_button = button("Show original", "Flip between before and after.", self._flip)
        self.original_button.setCheckable(True)
        self.more_button = button("More options", "Show the rarer controls.", self._toggle_more)
        self.more_button.setCheckable(True)
        self.apply_button = button("Apply", "Add the result as a layer.", self._apply, once=True)
        self.save_button = button("Save curve", "Save the curve, for Curve.load.", self._save_curve)
        self.copy_button = button("Copy Python", "Copy the call for this result.", self._copy)

        self.preview_runner = PreviewRunner(self, self.viewer)
        self._preview = Preview(self.viewer, self._pause)
        self._paused = False  # whether the preview is off only until a control changes
        self._is_listing = False  # while true, a list's value changes without the user
        self._preview_hint = ""  # the hint about the last preview, which the next one may replace

    def finish_layout(self) -> None:
        """Add the controls that all operations have, lay everything out, and connect it."""
        self.form.add(self.scope)
        for control in (self.color, self.region, self.all_slices):
            self.more.add(control)
        self._toggle_more()
        self.arrange(
            scrolling(self.form, self.more_button, self.more, self.plot, self.metrics),
            row(self.preview_box, self.original_button),
            buttons=row(self.copy_button, self.save_button, self.apply_button),
        )
        self.form.changed.connect(self._control_changed)
        self.more.changed.connect(self._control_changed)
        self.preview_box.toggled.connect(self._preview_toggled)
        self.preview_runner.outdated.connect(self.refresh_soon)
        self.preview_runner.previewed.connect(self._show_preview)
        self.preview_runner.measured.connect(self._show_findings)
        self.preview_runner.failed.connect(self._fail)
        self.update_controls(None)

    @abc.abstractmethod
    def settings(self, source: Image, stack: Snapshot) -> Settings:
        """Return what the controls ask for, or raise a ValueError with a hint."""

    def update_controls(self, stack: Snapshot | None) -> None:
        """Offer only the controls that matter to these settings and this image."""
        self.form.show_rows(len(self.scope.choices) > 1, self.scope)
        self.more.show_rows(bool(stack and stack.rgb), self.color)
        self.more.show_rows(bool(stack and self._slices_of_region(stack)), self.all_slices)

    def show_auto_values(self, chosen: Mapping[str, list[Any]]) -> None:
        """Show what the method has chosen for its parameters that are on "auto"."""

    def references(self) -> list[Image]:
        """Return the layers that the operation matches to."""
        return []

    def refresh(self) -> None:
        self.preview_runner.watch([*self.selection.layers, self.region.value, *self.references()])
        try:
            stacks = [snapshot_of(layer, self.viewer.dims) for layer in self.selection.layers]
            most_axes = max(stacks, key=lambda own: (len(own.stack_axes), own.rgb), default=None)
            self.update_controls(most_axes)
            requests = self._requests()
        except ValueError as error:
            self._fail(error)
            self._enable([])
            return
        self._enable([request.settings for request in requests.values()])
        self.preview_runner.show(requests)

    def deactivate(self) -> None:
        self.preview_runner.stop()
        self._preview.end()

    def list_layers(self) -> None:
        self._follow_layer_list()
        super().list_layers()
        self._is_listing = True
        try:
            self.list_choices()
        finally:
            self._is_listing = False

    def list_choices(self) -> None:
        self.region.reset_choices()

    def sources_changed(self) -> None:
        """Resume a paused preview for newly selected layers, unless they are all results."""
        self.list_layers()
        is_new = not all(map(record_of, self.selection.layers))
        if self._paused and is_new and not Preview.is_showing():
            self.preview_box.setChecked(True)
        super().sources_changed()

    def receive(self, results: Mapping[Image, Result]) -> None:
        super().receive(results)
        self._pause()

    def _requests(self) -> dict[Image, Request]:
        dims, requests = self.viewer.dims, {}
        for source in self.sources():
            stack = snapshot_of(source, dims, self.region.value, across=self._across(source))
            view = view_of(source, dims, stack)
            requests[source] = Request(stack, view, self.settings(source, stack))
        return requests

    def _slices_of_region(self, stack: Snapshot) -> tuple[int, ...]:
        """Return the axes along which the region can differ from slice to slice."""
        lacking = len(stack.shape) - (self.region.value.ndim if self.region.value else 0)
        return tuple(axis for axis in stack.stack_axes if axis >= lacking)

    def _across(self, source: Image) -> tuple[int, ...]:
        """Return the axes along which "Same region in all slices" repeats the region."""
        stack = snapshot_of(source, self.viewer.dims)
        return self._slices_of_region(stack) if self.all_slices.value else ()

    def _region_chosen(self, region: Any) -> None:
        """A shape is mostly drawn once for all slices, and labels are painted in each."""
        with self.all_slices.changed.blocked():
            self.all_slices.value = isinstance(region, Shapes)

    def _enable(self, asked: list[Settings]) -> None:
        self.apply_button.setEnabled(bool(asked))
        self.copy_button.setEnabled(bool(asked))
        self.save_button.setEnabled(len(asked) == 1 and asked[0].step.has_curve)

    def _toggle_more(self) -> None:
        unfolded = self.more_button.isChecked()
        self.more.setVisible(unfolded)
        self.more_button.setText("Fewer options" if unfolded else "More options")

    def _control_changed(self) -> None:
        self._flip_back()
        if self.hint.text() != self._preview_hint and not self._is_listing:
            self.show_hint("")
        if self._paused and not self._is_listing:
            self.preview_box.setChecked(True)
        elif self.is_in_use:
            self.refresh()

    def _flip(self) -> None:
        self._preview.flip(self.original_button.isChecked())

    def _flip_back(self) -> None:
        if self.original_button.isChecked():
            self.original_button.setChecked(False)
            self._flip()

    def _preview_toggled(self, on: bool) -> None:
        if on and not self._paused:
            self.preview_runner.forget()  # napari does not tell of pixels that were edited in place
        self._paused = False
        self._preview.hide()
        self._flip_back()
        self.original_button.setEnabled(on)
        if on:
            self.selection.reselect()
        if on and self.is_in_use:
            self.refresh()

    def _pause(self) -> None:
        if self.preview_box.isChecked():
            self.preview_box.setChecked(False)
            self._paused = True

    def _follow_layer_list(self) -> None:
        if kept := self._preview.follow_layer_list():
            self.selection.ignore(kept)  # or it would be the next source
            self.show_hint(f"Kept {kept[0].name}, which holds only what was previewed.")

    def _show_preview(self, parts: Mapping[Image, Any]) -> None:
        self._follow_layer_list()  # the timer for that may not have fired yet
        if self.preview_box.isChecked() and all(own in self.viewer.layers for own in parts):
            self._preview.show(parts)

    def _show_findings(self, findings: Findings) -> None:
        self.plot.display(findings.report)
        self.metrics.display(findings.report)
        if findings.report:
            self.show_auto_values(findings.chosen)
        note = findings.note
        if obstacle := self._preview.obstacle():
            note = f"{obstacle.name} lies on top of the preview. Hide it to see that. {note}"
        if (note and not self._paused) or self.hint.text() == self._preview_hint:
            self.show_hint(note.strip())
            self._preview_hint = self.hint.text()

    def _fail(self, error: Exception) -> None:
        self.preview_runner.cancel()
        self._preview.hide()
        self._show_findings(Findings())
        self.show_error(error)
        self._preview_hint = self.hint.text()

    def _apply(self) -> None:
        def compute(request: Request, python: str, progress: Progress) -> Result:
            result = apply_operation(request.stack, request.settings, progress)
            return replace(result, record=result.record | {"python": python})

        with self.errors_as_hints():
            self.add_results(
                {
                    source: functools.partial(compute, request, self._script(source, request))
                    for source, request in self._requests().items()
                }
            )

    def _save_curve(self) -> None:
        with self.errors_as_hints():
            request, *_ = self._requests().values()
            fit = functools.partial(fit_curve, request.stack, request.settings)
            self.save_json("curve", lambda path, progress: fit(progress).save(path))

    def _script(self, source: Image, request: Request) -> str:
        references = [layer.name for layer in self.references() or [source]]
        region = self.region.value and self.region.value.name
        names = Names(source.name, references, region, self._across(source))
        return script(request.stack, request.settings, names)

    def _copy(self) -> None:
        with self.errors_as_hints():
            if clipboard := QApplication.clipboard():
                scripts = [self._script(*job) for job in self._requests().items()]
                clipboard.setText(join_scripts(scripts))
                self.show_hint("Copied. Paste it into napari's console.")
