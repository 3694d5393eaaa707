"""The Equalize widget."""

from magicgui.widgets import CheckBox
from napari import Viewer
from napari.layers import Image

from ... import Parameter, equalize, equalize_adaptive, methods
from ..model.operation import Operation
from ..model.stack import Stack
from .controls import DIRECTIONS, Choices, Parameters, choice, control_for, values_of
from .live import LivePanel

MODES: Choices = {
    equalize: ("Global", "One curve for the whole image."),
    equalize_adaptive: ("Adaptive", "A curve per tile, blended. With the classic method: CLAHE."),
}
TILE_SIZE = Parameter(
    "tile_size", "A tile's width in pixels. Auto: eight across.", int, None, 8, 1e5
)
CLIP_LIMIT = Parameter(
    "clip_limit", "About the steepest slope: the most noise gains.", float, 3, 1, 256
)


class EqualizeWidget(LivePanel):
    """Equalizes a layer with any method of the registry, globally or by tiles."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        entries = methods()
        titles = {name: (entry.title, entry.summary) for name, entry in entries.items()}
        self.method = self.form.add(choice("Method", titles))
        self.parameters = self.form.nest(Parameters({n: e.parameters for n, e in entries.items()}))
        self.mode = self.form.add(choice("Mode", MODES))
        self.tile_size = self.form.add(control_for(TILE_SIZE, start=64))
        self.clip_limit = self.form.add(control_for(CLIP_LIMIT))
        self.direction = self.more.add(choice("Direction", DIRECTIONS))
        self.modify = self.more.add(CheckBox(text="Discount clipped pixels"))
        self.modify.tooltip = "Modify the histogram at its darkest and its brightest level."
        self.finish()

    def take_over(self, layer: Image, method: str, direction: str, color: str) -> None:
        """Preview the method that was chosen in Compare methods."""
        self.list_layers()
        self.layer.value, self.method.value, self.mode.value = layer, method, equalize
        self.direction.value, self.color.value = direction, color
        self.strength.value, self.modify.value = 1, False
        self.preview_box.setChecked(True)

    def adapt(self, stack: Stack | None) -> None:
        super().adapt(stack)
        self.parameters.choose(self.method.value)
        self.form.offer(self.mode.value is equalize_adaptive, self.tile_size, self.clip_limit)

    def operation(self, stack: Stack) -> Operation:
        names = ["method", "direction", "modify", "strength"]
        if self.mode.value is equalize_adaptive:
            names += ["tile_size", "clip_limit"]
        options = values_of(
            {name: getattr(self, name) for name in names} | self.parameters.controls
        )
        return Operation(self.mode.value, options, self.scope.value, self.color.value)
