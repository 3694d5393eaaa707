"""The choice of which slices of a stack are treated together."""

from magicgui.widgets import ComboBox

from ..model.snapshot import Scope, Snapshot
from .controls import Choices, fill

WHOLE: Choices = {
    Scope.WHOLE_STACK: ("Whole stack", "One curve for all slices, so that they stay comparable.")
}
VOLUMES: Choices = {Scope.EACH_VOLUME: ("Each volume", "Treat the last three axes as one image.")}
TILES_3D: Choices = {
    Scope.EACH_VOLUME: ("3-D tiles", "Let tiles reach across slices: for depth, not for time.")
}
EACH: Choices = {Scope.EACH_SLICE: ("Each slice", "Treat each slice as an image of its own.")}
THIS: Choices = {Scope.THIS_SLICE: ("This slice", "Make a layer of the slice in view alone.")}


def scopes_for_a_curve(stack: Snapshot) -> Choices:
    return {**WHOLE, **(VOLUMES if len(stack.stack_axes) > 1 else {}), **EACH, **THIS}


def scopes_over_time(stack: Snapshot, time: int) -> Choices:
    has_volumes = len(stack.stack_axes) > 1 and stack.order[-3] != time
    return {**EACH, **(VOLUMES if has_volumes else {})}


class ScopeChoice(ComboBox):
    """The "Apply to" list. It keeps the user's last choice if on offer, or takes the first."""

    def __init__(self) -> None:
        self._offered: Choices = EACH
        super().__init__(label="Apply to", choices=[])
        self._wanted = ""
        self.offer(EACH)
        self.changed.connect(self._remember)

    def offer(self, scopes: Choices) -> None:
        if scopes != self._offered or not self.choices:
            self._offered = scopes
            with self.changed.blocked():
                fill(self, scopes)
                wanted = (scope for scope, (title, _) in scopes.items() if title == self._wanted)
                self.value = next(wanted, next(iter(scopes)))
        self.tooltip = scopes[self.value][1]

    def want(self, scopes: Choices) -> None:
        """Choose the first of these, whenever it is on offer."""
        self._wanted, offered, self._offered = next(iter(scopes.values()))[0], self._offered, {}
        self.offer(offered)

    def _remember(self, scope: Scope) -> None:
        self._wanted = self._offered[scope][0]
