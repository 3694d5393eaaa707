"""The Match histogram widget, and Bleach correction, which is one of its uses."""

from collections.abc import Callable
from typing import Any

import numpy as np
from magicgui.widgets import ComboBox, SpinBox
from napari import Viewer
from napari.layers import Image, Layer

from ... import match, transfer_color
from ...core import SHAPE_PARAMETERS, Range, type_range
from ..layers import is_image, snapshot_of
from ..model.references import ImageOrFrame, MatchedTo, MidwayOfFrames, MidwayOfLayers
from ..model.settings import Settings, widened
from ..model.snapshot import Snapshot
from .controls import DIRECTIONS, Choices, LayerChoice, choice, fill
from .parameters import Parameters, control_of_field, values_of
from .preview_panel import PreviewPanel
from .scopes import EACH, scopes_for_a_curve, scopes_over_time

OVER_TIME: Choices = {
    "frame": ("A frame of this stack", "Match every frame to one of them, as for bleaching."),
    "frames": ("Midway of all frames", "Match every frame to the average look of them all."),
}
TARGETS: Choices = {
    "layer": ("Another layer", "Take on the histogram, type and units of another image."),
    **OVER_TIME,
    "layers": ("Midway of selected layers", "Give the selected layers one common histogram."),
    "shape": ("A named shape", "Take on a histogram that a formula gives."),
}
BY_HISTOGRAM: Choices = {
    "classic": ("Classic", "Each level goes to the one with the same rank."),
    "exact": ("Exact", "Hit the histogram exactly, by splitting levels. This is slower."),
    "landmarks": ("Landmarks", "Match eleven percentiles, and join them by straight lines."),
}
TRANSFERS: Choices = {
    "iterative": ("Color transfer", "Take on the colors, and not only each channel's histogram."),
    "linear": ("Linear color transfer", "Take on the colors' mean and spread, which is gentler."),
}
RULES: Choices = {**BY_HISTOGRAM, **TRANSFERS}


class MatchWidget(PreviewPanel):
    """Gives layers the histogram of another, of a frame, of a midway, or of a named shape."""

    targets, rules, label = TARGETS, RULES, "matched"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.target = self.form.add(choice("Match to", self.targets))
        self.reference = LayerChoice(self.viewer.layers, self._is_other_image, label="Reference")
        self.form.add(self.reference)
        self.time = self.form.add(ComboBox(label="Time axis", choices=[]))
        self.frame = self.form.add(SpinBox(label="Frame", tooltip="The frame to match all to."))
        shapes = {name: (name.capitalize(), "") for name in SHAPE_PARAMETERS}
        self.shape = self.form.add(choice("Shape", shapes))
        self.parameters = self.form.nest(Parameters(SHAPE_PARAMETERS))
        self.rule = self.form.add(choice("Method", self.rules))
        self.blend = self.form.add(control_of_field("match", "blend"))
        self.more.add(self.strength)
        ways = {name: DIRECTIONS[name] for name in ("forward", "backward")}
        self.direction = self.more.add(choice("Direction", ways))
        self.finish_layout()

    def _is_other_image(self, layer: Layer) -> bool:
        return is_image(layer) and layer not in self.selection.layers

    def list_choices(self) -> None:
        super().list_choices()
        self.reference.reset_choices()

    def references(self) -> list[Image]:
        if self.target.value == "layer":
            return [self.reference.value] if self.reference.value else []
        return self.selection.layers if self.target.value == "layers" else []

    def update_controls(self, stack: Snapshot | None) -> None:
        target, axes = self.target.value, stack.stack_axes if stack else []
        if stack and axes:
            self._offer_frames(stack)
            over_time = scopes_over_time(stack, self.time.value)
            self.scope.offer(over_time if target in OVER_TIME else scopes_for_a_curve(stack))
        else:
            self.scope.offer(EACH)
        super().update_controls(stack)
        self.form.show_rows(target == "layer", self.reference)
        self.form.show_rows(target in OVER_TIME and len(axes) > 1, self.time)
        self.form.show_rows(target == "frame", self.frame)
        self.form.show_rows(target == "shape", self.shape)
        self.parameters.choose(self.shape.value if target == "shape" else None)
        by_histogram = self.rule.value in BY_HISTOGRAM
        self.more.show_rows(by_histogram, self.strength, self.direction)
        self.more.show_rows(by_histogram and bool(stack and stack.rgb), self.color)

    def _offer_frames(self, stack: Snapshot) -> None:
        labels = self.viewer.dims.axis_labels[-len(stack.shape) :]
        axes = {
            axis: (f"Slider {labels[axis]}: {stack.shape[axis]} frames", "")
            for axis in stack.stack_axes
        }
        with self.time.changed.blocked(), self.frame.changed.blocked():
            fill(self.time, axes)
            self.frame.max = stack.shape[self.time.value] - 1

    def settings(self, source: Image, stack: Snapshot) -> Settings:
        rule, reference = self.rule.value, self._reference(source, stack)
        options: dict[str, Any] = values_of({"blend": self.blend})
        function: Callable[..., Any]
        if rule in TRANSFERS:
            if not (stack.rgb and isinstance(reference, ImageOrFrame) and reference.stack.rgb):
                raise ValueError(
                    "Color transfer takes a color layer, and a color layer or a frame to match "
                    "it to. Choose those, or another method."
                )
            function, options["method"], label = transfer_color, rule, "color transfer"
        else:
            controls = {"direction": self.direction, "strength": self.strength}
            options |= values_of(controls | self.parameters.controls)
            options |= {"reference": self.shape.value} if reference is None else {}
            options |= {} if rule == "classic" else {rule: True}
            function, label = match, self.label
        scope, color, limits = self.scope.value, self.color.value, self._limits(source, stack)
        return Settings.of(function, options, scope, color, reference, label, limits)

    def _reference(self, source: Image, stack: Snapshot) -> MatchedTo | None:
        target, dims = self.target.value, self.viewer.dims
        if target in OVER_TIME:
            if (time := self.time.value) not in stack.stack_axes:
                raise ValueError(f"{source.name} has a single frame. Choose a stack.")
            if target == "frames":
                return MidwayOfFrames(time)
            if self.frame.value >= stack.shape[time]:
                raise ValueError(f"{source.name} has only {stack.shape[time]} frames.")
            return ImageOrFrame(stack, {time: self.frame.value})
        if target == "layers":
            if len(self.sources()) < 2:
                raise ValueError("Select two or more images in the layer list.")
            return MidwayOfLayers(tuple(snapshot_of(layer, dims) for layer in self.sources()))
        if target == "layer":
            if (layer := self.reference.value) is None:
                raise ValueError(
                    "Open a second image as the reference, or match to something else."
                )
            if layer.rgb and not stack.rgb:
                raise ValueError(
                    f"{layer.name} is in color. Choose a gray reference for a gray layer."
                )
            return ImageOrFrame(snapshot_of(layer, dims))
        return None

    def _limits(self, source: Image, stack: Snapshot) -> Range | None:
        """Return the contrast limits under which the result looks as its target does."""
        if self.target.value in OVER_TIME:
            return None
        targets = [layer.contrast_limits for layer in self.references()] or [
            type_range(stack.dtype)
        ]
        blend, own = self.blend.value, np.array(source.contrast_limits)
        low, high = (1 - blend) * own + blend * np.mean(targets, axis=0, dtype=float)
        return widened((low, high))


class BleachCorrectionWidget(MatchWidget):
    """Gives every frame of a time lapse the histogram of one of them, or of their midway."""

    targets, rules, label = OVER_TIME, BY_HISTOGRAM, "bleach corrected"
