"""Telling a cut from motion, a fade, a flash or a covered lens, as the frames arrive."""

from typing import Generic, TypeVar

from .glimpse import Glimpse, likeness

Held = TypeVar("Held")

BRIEF = 8  # frames: the longest interruption that is no scene of its own
# Rank correlations of two frames.
RELATED = 0.35  # one pair of unrelated pictures in forty is more alike
ALIKE = 0.6  # and hardly any is this alike
RELIT = 0.95  # from here on nothing moved, so it was the light that changed


class Scenes(Generic[Held]):
    """The last few frames, newest first, each with what its scene held then.

    A cut that leaves the histogram of brightness as it was matters only `in_color`.
    """

    def __init__(self, *, in_color: bool = False) -> None:
        self.in_color = in_color
        self.recent: list[tuple[Glimpse, Held]] = []
        self.covered = 0  # for how many frames the lens has been

    def continued(self, glimpse: Glimpse) -> Held | None:
        """Return what the frame's scene holds, or None at a cut. Call `keep` next."""
        covered, self.covered = self.covered, 0
        if not self.recent:
            return None
        last, held = self.recent[0]
        if not glimpse.differs(last) and not (self.in_color and self._is_replaced(glimpse)):
            return held
        if covered < BRIEF and glimpse.covers(last):
            self.covered = covered + 1
            return held
        for age, (earlier, before) in enumerate(self.recent[1:], 1):
            if _resumes(glimpse, earlier):
                del self.recent[:age]
                return before
        return held if self._is_motion(glimpse) else None

    def keep(self, glimpse: Glimpse, held: Held) -> None:
        """Remember a frame, unless the lens was covered."""
        if not self.covered:
            self.recent = [(glimpse, held), *self.recent[:BRIEF]]

    def _last_two(self) -> tuple[Glimpse, Glimpse]:
        """Return the last frame and the one before it, or the only one twice."""
        return self.recent[0][0], self.recent[:2][-1][0]

    def _is_replaced(self, glimpse: Glimpse) -> bool:
        """Whether an unrelated picture follows one that was more than noise."""
        last, before = self._last_two()
        if last is before or glimpse.changed_share(last) <= 0.5:
            return False
        alike = likeness(glimpse.samples, last.samples)
        return alike < RELATED and likeness(last.samples, before.samples) > ALIKE

    def _is_motion(self, glimpse: Glimpse) -> bool:
        """Whether the picture is still the last one's. Motion under way may change it more."""
        last, before = self._last_two()
        alike = likeness(glimpse.samples, last.samples)
        if 2 * last.changed_share(before) < glimpse.changed_share(last):
            return ALIKE < alike < RELIT
        return 2 * alike > max(likeness(last.samples, before.samples), RELATED)


def _resumes(glimpse: Glimpse, earlier: Glimpse) -> bool:
    if glimpse.changed_share(earlier) <= 0.5:
        return True
    return not glimpse.differs(earlier) and likeness(glimpse.samples, earlier.samples) > RELATED
