"""The Equalize widget."""

from collections.abc import Mapping
from typing import Any

from napari import Viewer
from napari.layers import Image

from ... import Parameter, equalize, equalize_adaptive, methods
from ...core import OF_THE_IMAGE, type_range
from ..model.settings import Settings, widened
from ..model.snapshot import Snapshot
from ..model.tasks import CLAHE, COMMON, FAMILIES, SLIDING, Task
from .controls import DIRECTIONS, Choices, Form, choice, grouped_choice
from .parameters import Parameters, control_for, reset, values_of
from .preview_panel import PreviewPanel
from .scopes import EACH, THIS, TILES_3D, scopes_for_a_curve

OTHER = "other"
TASKS: Choices = {**COMMON, OTHER: ("Other method\N{HORIZONTAL ELLIPSIS}", "Choose from them all.")}
MODES: Choices = {
    equalize: ("Global", "One curve for the whole image."),
    equalize_adaptive: ("Adaptive", "A curve per tile, blended. With the classic method: CLAHE."),
}
# The options that have no control, or one that is not just made from their field.
_SET_ELSEWHERE = *OF_THE_IMAGE, "dtype", "in_range", "out_range", "method", "strength", "direction"


def _parameters_of(task: Task) -> list[Parameter]:
    fields = task.step.fields()
    return [fields[name].parameter for name in fields if name not in _SET_ELSEWHERE]


def _shows_planes(stack: Snapshot) -> bool:
    """Whether the canvas shows the last two axes, along which a whole stack's neighbors lie."""
    return min(stack.order[-2:]) == len(stack.shape) - 2


def _methods_by_family() -> dict[str, Choices]:
    groups: dict[str, dict[str, tuple[str, str]]] = {title: {} for title in FAMILIES.values()}
    for name, entry in methods().items():
        family = groups.setdefault(FAMILIES.get(entry.family, entry.family.capitalize()), {})
        family[name] = Task(equalize, name).title, entry.summary
    return dict(groups)


class EqualizeWidget(PreviewPanel):
    """Equalizes layers, for one of the common tasks or with any method of the registry."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.task, self.mode = choice("Task", TASKS), choice("Mode", MODES)
        self.method = grouped_choice("Method", _methods_by_family())
        self.task.changed.connect(self._task_chosen)
        self.method.changed.connect(self._method_chosen)
        self.mode.changed.connect(self._method_chosen)
        self._task_chosen(self.task.value)

        self.form.add(self.task)
        self.form.add(self.method, wide=True)
        self.form.add(self.mode)
        self.parameters = self.form.nest(
            Parameters({n: e.parameters for n, e in methods().items()})
        )
        # Tasks share the control of an option that is the same in each.
        every = dict.fromkeys(p for task in COMMON for p in _parameters_of(task))
        self._controls = {p: control_for(p) for p in sorted(every, key=lambda p: p.type is float)}
        named = {
            p.name: self._controls[p] for task in (CLAHE, SLIDING) for p in _parameters_of(task)
        }
        self.tile_size, self.window_size = named["tile_size"], named["window"]
        self.clip_limit, self.modify = named["clip_limit"], named["modify"]
        self.window_size.step, self.modify.text = 2, "Discount clipped pixels"
        self.window_size.native.editingFinished.connect(self._make_window_odd)
        self.direction = self.more.add(choice("Direction", DIRECTIONS))
        for control in self._controls.values():
            self._form_of(control).add(control)
        self.form.add(self.strength)
        self.finish_layout()

    def _form_of(self, control: Any) -> Form:
        return self.more if control is self.modify else self.form

    @property
    def chosen(self) -> Task:
        task = self.task.value
        return Task(self.mode.value, self.method.value) if task == OTHER else task

    def preview_task(self, layer: Image, task: Task, direction: str, color: str) -> None:
        """Preview just the picture that was chosen in Compare methods."""
        self.preview_box.setChecked(False)
        self.selection.choose(layer)
        if task in COMMON:
            self.task.value = task
        else:
            self.method.value, self.mode.value = task.method, task.function
        self.parameters.reset(task.method)
        self.scope.want(EACH)
        self.direction.value, self.color.value, self.region.value = direction, color, None
        self.strength.value = 1
        for parameter, control in self._controls.items():
            reset(control, parameter)
        self.preview_box.setChecked(True)

    def update_controls(self, stack: Snapshot | None) -> None:
        task = self.chosen
        step, own = task.step, _parameters_of(task)
        if not (stack and stack.stack_axes):
            self.scope.offer(EACH)
        elif step.has_curve or (step.why_not_one_mapping is None and _shows_planes(stack)):
            self.scope.offer(scopes_for_a_curve(stack))
        else:
            self.scope.offer({**EACH, **THIS, **(TILES_3D if step.has_tiles else {})})
        super().update_controls(stack)
        self.parameters.choose(task.method)
        self.method.tooltip = methods()[self.method.value].summary
        self.form.show_rows(self.task.value == OTHER, self.method, self.mode)
        self.form.show_rows("strength" in step.fields(), self.strength)
        self.more.show_rows("direction" in step.fields(), self.direction)
        for parameter, control in self._controls.items():
            self._form_of(control).show_rows(parameter in own, control)
        if stack and step.has_tiles:
            shape = tuple(stack.shape[axis] for axis in stack.covered(self.scope.value))
            sides = [round(n / tiles) for n, tiles in zip(shape, step.tiles(shape), strict=True)]
            self.tile_size.show_auto(sides, " \N{MULTIPLICATION SIGN} ")

    def show_auto_values(self, chosen: Mapping[str, list[Any]]) -> None:
        self.parameters.show_auto_values(chosen)

    def settings(self, source: Image, stack: Snapshot) -> Settings:
        task = self.chosen
        fields = task.step.fields()
        shared = {"direction": self.direction, "strength": self.strength}
        controls = {name: control for name, control in shared.items() if name in fields}
        controls |= {p.name: self._controls[p] for p in _parameters_of(task)}
        options = task.step.given | values_of(controls | self.parameters.controls)
        if (way := fields.get("direction")) and self.direction.value not in way.parameter.choices:
            raise ValueError(f"{task.title} has no automatic direction. Choose another.")
        if controls.get("window") is self.window_size:
            options["window"] |= 1  # while it is being typed
        limits = widened(type_range(stack.dtype))
        scope, color = self.scope.value, self.color.value
        return Settings.of(task.function, options, scope, color, label=task.label, limits=limits)

    def _task_chosen(self, task: Task | str) -> None:
        """Let the full list start from the task that the user comes from."""
        if isinstance(task, Task):
            with self.method.changed.blocked(), self.mode.changed.blocked():
                self.method.value = task.method or "he"
                self.mode.value = equalize_adaptive if task.step.why_not_one_mapping else equalize

    def _method_chosen(self) -> None:
        self.task.value = OTHER

    def _make_window_odd(self) -> None:
        self.window_size.value |= 1
