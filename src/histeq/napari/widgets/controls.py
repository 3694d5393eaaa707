"""magicgui controls for layers, choices and the registry's parameters, and forms to hold them."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from magicgui.widgets import (
    CheckBox,
    ComboBox,
    Container,
    FloatSlider,
    FloatSpinBox,
    SpinBox,
    Widget,
)
from napari.components import LayerList
from napari.layers import Layer
from qtpy.QtCore import Qt, Signal  # type: ignore[attr-defined]
from qtpy.QtWidgets import QComboBox, QGridLayout, QLabel, QVBoxLayout, QWidget

from ... import Parameter

Control = TypeVar("Control", bound=Widget)
Choices = Mapping[Any, tuple[str, str]]  # a title and a tooltip, by value

LABEL_WIDTH = 78  # so that separate forms line up

DIRECTIONS: Choices = {
    "forward": ("Forward", "Accumulate from the dark end."),
    "backward": ("Backward", "Accumulate from the bright end, which keeps a black background."),
    "auto": ("Automatic", "Take whichever changes the mean brightness less."),
}
COLORS: Choices = {
    "luma": ("Brightness (luma)", "Change the brightness, and keep the hue."),
    "value": ("Value (HSV)", "Change the brightest channel, and keep hue and saturation."),
    "each": ("Each channel", "Fit a curve to each channel. This shifts colors."),
    "shared": ("One curve for all", "Pass all channels through the same curve."),
}


def choice(label: str, choices: Choices) -> ComboBox:
    """Return a drop-down list whose entries explain themselves."""
    box = ComboBox(label=label, choices=[(title, value) for value, (title, _) in choices.items()])
    for index, (_, tip) in enumerate(choices.values()):
        box.native.setItemData(index, tip, Qt.ItemDataRole.ToolTipRole)

    def explain(value: Any) -> None:
        box.tooltip = choices[value][1]

    box.changed.connect(explain)
    explain(box.value)
    return box


class LayerChoice(ComboBox):
    """Offers the layers that it `accepts`. `changed` means another layer, never another name."""

    def __init__(
        self, layers: LayerList, accepts: Callable[[Layer], bool], none: str = "", **options: Any
    ) -> None:
        def offered(_: Any) -> list[tuple[str, Any]]:
            named = [(layer.name, layer) for layer in reversed(layers) if accepts(layer)]
            return [(none, None), *named] if none else named

        super().__init__(choices=offered, **options)

    def reset_choices(self, *_: Any) -> None:
        chosen = self.value
        with self.changed.blocked():
            super().reset_choices()
            if self.choices:
                self.value = chosen if chosen in self.choices else self.choices[0]
        if self.value is not chosen:
            self.changed.emit(self.value)


class OptionalNumber(Container[Widget]):
    """A number that is None while its "auto" box is ticked."""

    def __init__(self, number: Any, **options: Any) -> None:
        self.number, self.auto = number, CheckBox(text="auto", value=True)
        super().__init__(widgets=[self.auto, number], layout="horizontal", labels=False, **options)
        self.margins = (0, 0, 0, 0)
        self.native.layout().setStretch(1, 1)
        number.enabled = False
        self.auto.native.toggled.connect(number.native.setDisabled)

    @property
    def value(self) -> Any:
        return None if self.auto.value else self.number.value


def control_for(parameter: Parameter, start: float | None = None) -> Any:
    """Return the control that suits a parameter. An optional number begins at `start`."""
    p = parameter
    about: dict[str, Any] = {"label": p.name.replace("_", " ").capitalize(), "tooltip": p.help}
    if p.choices:
        return ComboBox(choices=p.choices, value=p.default, **about)
    if p.default is not None:
        return _number(p, p.default, **about)
    return OptionalNumber(_number(p, start or min(p.high / 2, max(p.low, 8))), **about)


def _number(p: Parameter, value: float, **about: Any) -> Any:
    if p.type is int:
        return SpinBox(value=int(value), min=int(p.low), max=int(p.high), **about)
    decimals = max(2, *(len(f"{n:f}".rstrip("0").partition(".")[2]) for n in (p.low, value)))
    bounds: dict[str, Any] = {"min": p.low, "max": p.high, "step": 10**-decimals}
    if p.high <= 1 and decimals == 2 and p.default is not None:
        return FloatSlider(value=value, **bounds, **about)
    box = FloatSpinBox(value=value, **bounds, **about)
    box.native.setStepType(box.native.StepType.AdaptiveDecimalStepType)
    return box


class Form(QWidget):
    """Labelled controls in rows that can be hidden. `changed` speaks for all of them."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(4)
        self._grid.setColumnStretch(1, 1)
        self._labels: dict[int, QLabel] = {}

    def add(self, control: Control) -> Control:
        row, native = self._grid.rowCount(), control.native
        label = self._labels[id(control)] = QLabel(
            "" if isinstance(control, CheckBox) else control.label
        )
        label.setMinimumWidth(LABEL_WIDTH)
        self._grid.addWidget(label, row, 0)
        self._grid.addWidget(native, row, 1)
        if isinstance(native, QComboBox):  # or its longest entry would set the dock's width
            native.setSizeAdjustPolicy(
                native.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            native.setMaxVisibleItems(24)
        control.changed.connect(self._announce)  # type: ignore[attr-defined]
        return control

    def nest(self, form: "Parameters") -> "Parameters":
        self._grid.addWidget(form, self._grid.rowCount(), 0, 1, 2)
        form.changed.connect(self.changed)
        return form

    def offer(self, visible: bool, *controls: Widget) -> None:
        """Show or hide the rows of these controls."""
        for control in controls:
            control.native.setVisible(visible)
            self._labels[id(control)].setVisible(visible)

    def _announce(self) -> None:
        self.changed.emit()


class Parameters(QWidget):
    """The controls for one of several sets of parameters. Each set keeps its values."""

    changed = Signal()

    def __init__(self, sets: Mapping[str, Mapping[str, Parameter]]) -> None:
        super().__init__()
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._sets = sets
        self._built: dict[str, tuple[Form, dict[str, Any]]] = {}
        self.controls: dict[str, Any] = {}

    def choose(self, name: str | None) -> None:
        """Show one set, or none."""
        if name is not None and name not in self._built:
            form = Form()
            controls = {key: form.add(control_for(p)) for key, p in self._sets[name].items()}
            self._built[name] = form, controls
            self._column.addWidget(form)
            form.changed.connect(self.changed)
        for other, (form, _) in self._built.items():
            form.setVisible(other == name)
        self.controls = {} if name is None else self._built[name][1]
        self.setVisible(bool(self.controls))


def values_of(controls: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that are set, without the stray digits that a slider gives them."""
    found = {name: control.value for name, control in controls.items()}
    return {
        name: round(value, 9) if isinstance(value, float) else value
        for name, value in found.items()
        if value is not None
    }
