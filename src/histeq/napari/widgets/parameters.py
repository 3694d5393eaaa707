"""magicgui controls for the parameters that the registry describes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from magicgui.widgets import (
    CheckBox,
    ComboBox,
    Container,
    FloatSlider,
    FloatSpinBox,
    SpinBox,
    Widget,
)
from qtpy.QtCore import Qt, Signal  # type: ignore[attr-defined]
from qtpy.QtWidgets import QLineEdit, QVBoxLayout, QWidget

from ... import Parameter
from ...core import STEPS
from .controls import Form

WIDEST = 1e9  # Qt's spin boxes need ends, which fit 32 bits


class OptionalNumber(Container[Widget]):
    """A number that is None while its "auto" box is ticked. It then shows what that means."""

    def __init__(self, number: Any, **options: Any) -> None:
        self.number, self.auto = number, CheckBox(text="auto", value=True)
        super().__init__(widgets=[self.auto, number], layout="horizontal", labels=False, **options)
        self.margins = (0, 0, 0, 0)
        self.meaning = QLineEdit()  # stands in for the number, since it can also hold words
        self.meaning.setEnabled(False)
        self.meaning.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.native.layout().addWidget(self.meaning, 1)
        self.native.layout().setStretch(1, 1)
        number.native.hide()
        self.auto.native.toggled.connect(number.native.setHidden)
        self.auto.native.toggled.connect(self.meaning.setVisible)

    @property
    def value(self) -> Any:
        return None if self.auto.value else self.number.value

    def show_auto(self, values: Sequence[float], between: str) -> None:
        """Show the values that "auto" stands for. With none, it stands for no limit."""
        texts = [str(value) if isinstance(value, int) else f"{value:.2g}" for value in values]
        self.meaning.setText(
            between.join(texts if len(set(texts)) > 1 else texts[:1]) or "no limit"
        )
        if values and self.auto.value:  # the number to start from, once "auto" is unticked
            with self.number.changed.blocked():
                self.number.value = min(max(values[0], self.number.min), self.number.max)


def control_for(parameter: Parameter) -> Any:
    """Return the control that suits a parameter."""
    p = replace(parameter, low=max(parameter.low, -WIDEST), high=min(parameter.high, WIDEST))
    about: dict[str, Any] = {"label": p.name.replace("_", " ").capitalize(), "tooltip": p.help}
    if p.type is bool:
        return CheckBox(text=about.pop("label"), value=bool(p.default), **about)
    if p.choices:
        return ComboBox(choices=p.choices, value=p.default, **about)
    if p.default is not None:
        return _number(p, p.default, **about)
    return OptionalNumber(_number(p, min(p.high / 2, max(p.low, 8))), **about)


def control_of_field(function: str, name: str) -> Any:
    """Return the control for an option of one of the functions."""
    return control_for(STEPS[function].fields()[name].parameter)


def reset(control: Any, parameter: Parameter) -> None:
    """Give the control of a parameter its default."""
    if isinstance(control, OptionalNumber):
        control.auto.value = True
    else:
        control.value = parameter.default


def _number(p: Parameter, value: float, **about: Any) -> Any:
    if p.type is int:
        return SpinBox(value=int(value), min=int(p.low), max=int(p.high), **about)
    decimals = max(2, *(len(f"{n:f}".rstrip("0").partition(".")[2]) for n in (p.low, value)))
    if p.default is None and p.high <= 1:
        decimals = 4  # what "auto" chooses can be small
    bounds: dict[str, Any] = {"min": p.low, "max": p.high, "step": 10**-decimals}
    if p.high <= 1 and decimals == 2 and p.default is not None:
        return FloatSlider(value=value, **bounds, **about)
    box = FloatSpinBox(value=value, **bounds, **about)
    box.native.setStepType(box.native.StepType.AdaptiveDecimalStepType)
    return box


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

    def reset(self, name: str | None) -> None:
        """Give one set its defaults."""
        self.choose(name)
        for key, parameter in self._sets[name].items() if name else ():
            reset(self.controls[key], parameter)

    def show_auto_values(self, chosen: Mapping[str, Sequence[float]]) -> None:
        """Show what was chosen for "auto", as a range if that differs by tile, slice or channel."""
        for name, control in self.controls.items():
            if isinstance(control, OptionalNumber):
                values = chosen.get(name)
                control.show_auto([min(values), max(values)] if values else [], " to ")


def values_of(controls: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that are set, without the stray digits that a slider gives them."""
    found = {name: control.value for name, control in controls.items()}
    return {
        name: round(value, 9) if isinstance(value, float) else value
        for name, value in found.items()
        if value is not None
    }
