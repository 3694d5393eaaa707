"""The tasks that Equalize and Compare methods offer, with their titles."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ... import equalize, equalize_adaptive, equalize_sliding
from ...core import find_method


@dataclass(frozen=True)
class Task:
    """A function of the core, with the method that it runs."""

    function: Callable[..., Any]
    method: str

    @property
    def title(self) -> str:
        if self in COMMON:
            return COMMON[self][0]
        if self.function is equalize_adaptive:
            return f"Adaptive {Task(equalize, self.method).label}"
        return find_method(self.method).title

    @property
    def summary(self) -> str:
        return COMMON[self][1] if self in COMMON else find_method(self.method).summary

    @property
    def label(self) -> str:
        """The title, as it stands within a sentence."""
        title = self.title
        return title if title.startswith(("CLAHE", "Pillow")) else title[0].lower() + title[1:]


WINDOW = 127  # pixels, as in `equalize_sliding`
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

CLAHE, SLIDING = Task(equalize_adaptive, "he"), Task(equalize_sliding, "he")
COMMON = {  # the title and the summary of each entry in the list of tasks
    Task(equalize, "quiet"): (
        "Low-noise equalization",
        "A good start for any image: equalize as far as its noise allows.",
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
