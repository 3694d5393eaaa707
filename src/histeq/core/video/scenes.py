"""Telling a cut from motion, a fade, a flash or a covered lens, as the frames arrive."""

from typing import Generic, TypeVar

from ..curves.quantiles import rank_correlation
from .samples import SampleGrid

SceneState = TypeVar("SceneState")

BRIEF = 8  # frames: a flash or a cover that lasts longer becomes a scene of its own
# Thresholds for the rank correlation of two frames.
RELATED = 0.35  # one pair of unrelated pictures in forty is more alike
ALIKE = 0.6  # and hardly any is this alike
RELIT = 0.95  # from here on nothing moved, so it was the light that changed


class SceneTracker(Generic[SceneState]):
    """Decides whether a frame continues a scene, and keeps the caller's state for that scene.

    `in_color` also finds the cuts that leave the histogram of brightness as it was. Those matter
    to a color map, but not to a curve.
    """

    def __init__(self, *, in_color: bool = False) -> None:
        self.in_color = in_color
        self.recent: list[tuple[SampleGrid, SceneState]] = []  # the last few frames, newest first
        self.covered = 0  # for how many frames the lens has been covered

    def continued(self, grid: SampleGrid) -> SceneState | None:
        """Return the state of the scene that a frame continues, or None at a cut.

        Call `keep` next, with the state after that frame.
        """
        covered, self.covered = self.covered, 0
        if not self.recent:
            return None
        last, state = self.recent[0]
        if not grid.differs(last) and not (self.in_color and self._is_replaced(grid)):
            return state
        if covered < BRIEF and grid.covers(last):
            self.covered = covered + 1
            return state
        for age, (earlier, earlier_state) in enumerate(self.recent[1:], 1):
            if _resumes(grid, earlier):
                del self.recent[:age]
                return earlier_state
        return state if self._is_motion(grid) else None

    def keep(self, grid: SampleGrid, state: SceneState) -> None:
        """Remember a frame, unless the lens was covered."""
        if not self.covered:
            self.recent = [(grid, state), *self.recent[:BRIEF]]

    def _last_two(self) -> tuple[SampleGrid, SampleGrid]:
        """Return the last frame and the one before it, or the only one twice."""
        return self.recent[0][0], self.recent[:2][-1][0]

    def _is_replaced(self, grid: SampleGrid) -> bool:
        """Whether an unrelated picture follows a steady one. Frames of mere noise are not that."""
        last, before = self._last_two()
        if last is before or grid.changed_share(last) <= 0.5:
            return False
        alike = rank_correlation(grid.samples, last.samples)
        return alike < RELATED and rank_correlation(last.samples, before.samples) > ALIKE

    def _is_motion(self, grid: SampleGrid) -> bool:
        """Whether a large change is the last picture in motion, and so no cut."""
        last, before = self._last_two()
        alike = rank_correlation(grid.samples, last.samples)
        if 2 * last.changed_share(before) < grid.changed_share(last):  # the change is sudden
            return ALIKE < alike < RELIT
        # Motion that is already under way may leave less of the picture.
        return 2 * alike > max(rank_correlation(last.samples, before.samples), RELATED)


def _resumes(grid: SampleGrid, earlier: SampleGrid) -> bool:
    """Whether a frame goes on from an earlier one, as after a flash."""
    if grid.changed_share(earlier) <= 0.5:
        return True
    return not grid.differs(earlier) and rank_correlation(grid.samples, earlier.samples) > RELATED
