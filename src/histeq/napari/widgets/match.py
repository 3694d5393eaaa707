"""The Match histogram widget."""

from magicgui.widgets import CheckBox, SpinBox
from napari import Viewer
from napari.layers import Image, Layer

from ... import match
from ...core import SHAPE_PARAMETERS
from ..layers import is_image, stack_of
from ..model.operation import Operation, Reference
from ..model.stack import Scope, Stack
from .controls import DIRECTIONS, Choices, LayerChoice, Parameters, choice, values_of
from .live import LivePanel

TARGETS: Choices = {
    "layer": ("Another layer", "Take on the histogram, type and units of another image."),
    "frame": (
        "A frame of this stack",
        "Match every frame to one of them. This corrects bleaching.",
    ),
    "shape": ("A named shape", "Take on a histogram that a formula gives."),
}


class MatchWidget(LivePanel):
    """Gives a layer the histogram of another, of one of its own frames, or of a named shape."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.target = self.form.add(choice("Match to", TARGETS))
        self.reference = LayerChoice(self.viewer.layers, self._is_other_image, label="Reference")
        self.layer.changed.connect(self.reference.reset_choices, priority=1)
        self.layer_choices.append(self.form.add(self.reference))
        self.frame = self.form.add(SpinBox(label="Frame", tooltip="Along the first slider."))
        shapes = {name: (name.capitalize(), "") for name in SHAPE_PARAMETERS}
        self.shape = self.form.add(choice("Shape", shapes))
        self.parameters = self.form.nest(Parameters(SHAPE_PARAMETERS))
        self.exact = self.form.add(CheckBox(text="Exact"))
        self.exact.tooltip = "Hit the histogram exactly, by splitting levels. This is slower."
        ways = {name: DIRECTIONS[name] for name in ("forward", "backward")}
        self.direction = self.more.add(choice("Direction", ways))
        self.finish()

    def _is_other_image(self, layer: Layer) -> bool:
        return is_image(layer) and layer is not self.layer.value

    def reference_layer(self) -> Image | None:
        return {"layer": self.reference.value, "frame": self.layer.value}.get(self.target.value)

    def adapt(self, stack: Stack | None) -> None:
        super().adapt(stack)
        target = self.target.value
        self.form.offer(target == "layer", self.reference)
        self.form.offer(target == "frame", self.frame)
        self.form.offer(target == "shape", self.shape)
        self.parameters.choose(self.shape.value if target == "shape" else None)
        if target == "frame":
            self.form.offer(False, self.scope)
        if stack and stack.sliders:
            with self.frame.changed.blocked():
                self.frame.max = stack.shape[stack.sliders[0]] - 1

    def operation(self, stack: Stack) -> Operation:
        controls = {"direction": self.direction, "strength": self.strength}
        options = values_of(controls | self.parameters.controls)
        if self.exact.value:
            options["exact"] = True
        scope, reference = self.scope.value, None
        if self.target.value == "shape":
            options["reference"] = self.shape.value
        elif self.target.value == "frame":
            scope, reference = Scope.EACH_SLICE, self._own_frame(stack)
        else:
            reference = self._other_layer(stack)
        return Operation(match, options, scope, self.color.value, reference)

    def _own_frame(self, stack: Stack) -> Reference:
        if not stack.sliders:
            raise ValueError("This layer has a single frame. Choose a stack, seen with a slider.")
        return Reference(stack, {stack.sliders[0]: self.frame.value})

    def _other_layer(self, stack: Stack) -> Reference:
        if (layer := self.reference.value) is None:
            raise ValueError("Open a second image as the reference, or match to something else.")
        if layer.rgb and not stack.rgb:
            raise ValueError(f"{layer.name} is in color. Choose a gray reference for a gray layer.")
        return Reference(stack_of(layer, self.viewer.dims))
