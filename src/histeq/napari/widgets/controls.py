"""magicgui controls for layers and choices, and forms to hold them."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from magicgui.widgets import CheckBox, ComboBox, Widget
from napari.components import LayerList
from napari.layers import Layer
from qtpy.QtCore import Qt, Signal  # type: ignore[attr-defined]
from qtpy.QtWidgets import QComboBox, QGridLayout, QLabel, QWidget

Control = TypeVar("Control", bound=Widget)
Nested = TypeVar("Nested", bound=QWidget)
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
    """Return a drop-down list whose entries have tooltips."""
    box = ComboBox(label=label, choices=[])
    fill(box, choices)

    def explain(value: Any) -> None:
        box.tooltip = choices[value][1]

    box.changed.connect(explain)
    explain(box.value)
    return box


def grouped_choice(label: str, groups: Mapping[str, Choices]) -> ComboBox:
    """Return a `choice` whose entries stand under headings."""
    choices: dict[Any, tuple[str, str]] = {}
    for heading, entries in groups.items():
        choices |= {heading: (heading.upper(), ""), **entries}
    box = choice(label, choices)
    for index, value in enumerate(choices):
        box.native.model().item(index).setEnabled(value not in groups)
    return box


def fill(box: ComboBox, choices: Choices) -> None:
    """Give a list these entries. Its value stays if it is among them."""
    chosen, entries = box.value, [(title, value) for value, (title, _) in choices.items()]
    if [box.native.itemText(index) for index in range(len(box))] != [t for t, _ in entries]:
        box.choices = []  # or magicgui would keep the old entries ahead of the new ones
        box.choices = lambda _: entries  # a plain list is lost when the box is reparented
        box.value = chosen if chosen in choices else entries[0][1]
    for index, (_, tip) in enumerate(choices.values()):
        box.native.setItemData(index, tip, Qt.ItemDataRole.ToolTipRole)


class LayerChoice(ComboBox):
    """A list of the layers that it `accepts`. Renaming a layer does not emit `changed`."""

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


class Form(QWidget):
    """Labelled controls in rows that can be hidden. `changed` is emitted when any of them is."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(4)
        self._grid.setColumnStretch(1, 1)
        self._labels: dict[int, QLabel] = {}

    def add(self, control: Control, *, wide: bool = False, announce: bool = True) -> Control:
        """Add a row. A `wide` control has no label. Without `announce` it emits no `changed`."""
        row, native = self._grid.rowCount(), control.native
        if not wide:
            label = QLabel("" if isinstance(control, CheckBox) else control.label)
            label.setMinimumWidth(LABEL_WIDTH)
            self._grid.addWidget(label, row, 0)
            self._labels[id(control)] = label
        self._grid.addWidget(native, row, 1 - wide, 1, 1 + wide)
        if isinstance(native, QComboBox):  # or its longest entry would set the dock's width
            native.setSizeAdjustPolicy(
                native.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            native.setMaxVisibleItems(32)
        if announce:
            control.changed.connect(self._announce)  # type: ignore[attr-defined]
        return control

    def nest(self, form: Nested) -> Nested:
        self._grid.addWidget(form, self._grid.rowCount(), 0, 1, 2)
        form.changed.connect(self.changed)  # type: ignore[attr-defined]
        return form

    def show_rows(self, visible: bool, *controls: Widget) -> None:
        """Show or hide the rows of these controls."""
        for control in controls:
            control.native.setVisible(visible)
            if label := self._labels.get(id(control)):
                label.setVisible(visible)

    def _announce(self) -> None:
        self.changed.emit()
