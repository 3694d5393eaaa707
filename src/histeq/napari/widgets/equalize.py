"""The Equalize widget."""

from collections.abc import Mapping
from typing import Any

from magicgui.widgets import CheckBox
from napari import Viewer
from napari.layers import Image

from ... import Parameter, equalize, equalize_adaptive, equalize_sliding, methods
from ...core import tiles_in, type_range
from ..model.operation import Operation, widened
from ..model.stack import Stack
from ..model.tasks import COMMON, FAMILIES, WINDOW, Task
from .controls import DIRECTIONS, Choices, choice, grouped_choice
from .parameters import Parameters, control_for, values_of
from .preview_panel import PreviewPanel
from .scopes import EACH, THIS, TILES_3D, scopes_for_a_curve

OTHER = "other"
TASKS: Choices = {**COMMON, OTHER: ("Other method\N{HORIZONTAL ELLIPSIS}", "Choose from them all.")}
MODES: Choices = {
    equalize: ("Global", "One curve for the whole image."),
    equalize_adaptive: ("Adaptive", "A curve per tile, blended. With the classic method: CLAHE."),
}
TILE_SIZE = Parameter(
    "tile_size", "A tile's width in pixels. Auto: eight across.", int, None, 8, 1e5
)
WINDOW_SIZE = Parameter("window", "Its width in pixels, which is odd.", int, WINDOW, 3, 32767)
CLIP_LIMIT = Parameter(
    "clip_limit", "About the steepest slope: the most noise gains.", float, 3, 1, 256
)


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
        self.tile_size = self.form.add(control_for(TILE_SIZE))
        self.window_size = self.form.add(control_for(WINDOW_SIZE))
        self.window_size.step = 2
        self.window_size.native.editingFinished.connect(self._make_window_odd)
        self.clip_limit = self.form.add(control_for(CLIP_LIMIT))
        self.form.add(self.strength)
        self.direction = self.more.add(choice("Direction", DIRECTIONS))
        self.modify = self.more.add(CheckBox(text="Discount clipped pixels"))
        self.modify.tooltip = "Modify the histogram at its darkest and its brightest level."
        self.finish_layout()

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
        self.strength.value, self.modify.value, self.tile_size.auto.value = 1, False, True
        self.window_size.value, self.clip_limit.value = WINDOW, CLIP_LIMIT.default
        self.preview_box.setChecked(True)

    def update_controls(self, stack: Stack | None) -> None:
        task = self.chosen
        tiled, sliding = task.function is equalize_adaptive, task.function is equalize_sliding
        if not (stack and stack.stack_axes):
            self.scope.offer(EACH)
        elif tiled or sliding:
            self.scope.offer({**EACH, **THIS, **(TILES_3D if tiled else {})})
        else:
            self.scope.offer(scopes_for_a_curve(stack))
        super().update_controls(stack)
        self.parameters.choose(task.method)
        self.form.show_rows(self.task.value == OTHER, self.method, self.mode)
        self.form.show_rows(tiled, self.tile_size)
        self.form.show_rows(sliding, self.window_size)
        self.form.show_rows(tiled or sliding, self.clip_limit)
        self.more.show_rows(not sliding, self.modify)
        if stack and tiled:
            shape = tuple(stack.shape[axis] for axis in stack.covered(self.scope.value))
            sides = [
                round(n / tiles) for n, tiles in zip(shape, tiles_in(shape, None), strict=True)
            ]
            self.tile_size.show_auto(sides, " \N{MULTIPLICATION SIGN} ")

    def show_auto_values(self, chosen: Mapping[str, list[Any]]) -> None:
        self.parameters.show_auto_values(chosen)

    def operation(self, source: Image, stack: Stack) -> Operation:
        task = self.chosen
        options = values_of({"direction": self.direction, "strength": self.strength})
        if task.function is equalize_sliding:
            if self.direction.value == "auto":
                raise ValueError("A sliding window has no automatic direction. Choose another.")
            options["window"] = self.window_size.value | 1
        else:
            controls = {"modify": self.modify, **self.parameters.controls}
            options = {"method": task.method, **options, **values_of(controls)}
        if task.function is equalize_adaptive:
            options |= values_of({"tile_size": self.tile_size})
        if task.function is not equalize:
            options |= values_of({"clip_limit": self.clip_limit})
        limits = widened(type_range(stack.dtype))
        scope, color = self.scope.value, self.color.value
        return Operation(task.function, options, scope, color, label=task.label, limits=limits)

    def _task_chosen(self, task: Task | str) -> None:
        """Let the full list start from the task that the user comes from."""
        if isinstance(task, Task):
            with self.method.changed.blocked(), self.mode.changed.blocked():
                self.method.value = task.method
                self.mode.value = equalize if task.function is equalize else equalize_adaptive

    def _method_chosen(self) -> None:
        self.task.value = OTHER

    def _make_window_odd(self) -> None:
        self.window_size.value |= 1
