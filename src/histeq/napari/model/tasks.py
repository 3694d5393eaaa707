"""The tasks that Equalize and Compare methods offer, with their titles."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ... import enhance, equalize, equalize_adaptive, equalize_sliding
from ...core import STEPS, Step, find_method


@dataclass(frozen=True)
class Task:
    """A function of the core, with the method that it runs."""

    function: Callable[..., Any]
    method: str | None = None  # None if it has no choice of one

    @functools.cached_property
    def step(self) -> Step:
        """Its step, with the default options."""
        return STEPS[self.function.__name__]({"method": self.method} if self.method else {})

    @property
    def title(self) -> str:
        if self in COMMON or self.method is None:
            return COMMON[self][0]
        if self.step.has_tiles:
            return f"Adaptive {Task(equalize, self.method).label}"
        return find_method(self.method).title

    @property
    def summary(self) -> str:
        if self in COMMON or self.method is None:
            return COMMON[self][1]
        return find_method(self.method).summary

    @property
    def label(self) -> str:
        """The title, as it stands within a sentence."""
        title = self.title
        return title if title.startswith(("CLAHE", "Pillow")) else title[0].lower() + title[1:]


FAMILIES = {  # the heading in the list of methods, by the registry's family
    "quiet": "Natural look",
    "balanced": "Natural look",
    "programs": "From other programs",
    "split": "Whole or split histogram",
    "weighted": "Weighted counts",
    "neighbors": "Neighboring pixels",
    "dynamic": "Peaks and groups",
    "grouping": "Peaks and groups",
    "specified": "Target histogram",
}

CLAHE, SLIDING = Task(equalize_adaptive, "he"), Task(equalize_sliding)
COMMON = {  # the title and the summary of each entry in the list of tasks
    Task(enhance): (
        "Enhance",
        "The best start for any image. It is for looking: to compare brightness, set Detail to 0.",
    ),
    Task(equalize, "quiet"): (
        "Low-noise equalization",
        "One curve, which is flatter where the image is noisy.",
    ),
    Task(equalize, "stretch"): (
        "Saturated stretch",
        "A straight line that saturates a few pixels, as Fiji's Enhance Contrast does.",
    ),
    Task(equalize, "he"): (
        "Classic equalization",
        "Make the histogram flat. This is strong, and brings out noise.",
    ),
    CLAHE: ("CLAHE", "Enhance local contrast, with a curve for each tile."),
    SLIDING: ("Sliding-window CLAHE", "CLAHE without tiles: each pixel has a window of its own."),
}


def _others() -> dict[Task, tuple[str, str]]:
    """Return an entry for each further function that needs nothing but one image."""
    listed = {task.function for task in COMMON}
    return {
        Task(kind.function): (name.replace("_", " ").capitalize(), kind.summary())
        for name, kind in STEPS.items()
        if kind.function and kind.function not in listed and not (kind.requires or kind.over_time)
    }


COMMON |= _others()
