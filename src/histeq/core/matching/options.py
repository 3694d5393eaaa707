"""The options of `fit` and `Stream`, which match if they have a reference and else equalize."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .. import checks
from ..aliases import DType
from ..pixels.pixels import Pixels
from .landmarks import Landmarks
from .specification import Matching
from .target import targets_for


class ReferenceMatch(NamedTuple):
    """A reference, with the checked options for matching it."""

    reference: Any
    matching: Matching
    params: Mapping[str, Any]  # of a reference that is a shape

    @classmethod
    def parse(
        cls,
        reference: Any,
        *,
        method: Any,
        modify: Any,
        direction: Any,
        strength: Any,
        blend: Any,
        landmarks: Any,
        in_range: Any,
        params: Mapping[str, Any],
        reused: bool = True,
    ) -> "ReferenceMatch | None":
        """Check the options. With no reference, refuse those that need one, and return None."""
        if reference is None:
            if landmarks is not False and Landmarks.parse(landmarks, extended=False):
                raise ValueError("landmarks need a reference. Pass one, or leave them out.")
            if checks.number("blend", blend, 0, 1) != 1:
                raise ValueError(f"blend={blend} needs a reference. Pass one, or use strength.")
            return None
        if method != "he" or modify:
            raise ValueError(
                "A reference takes the place of method and modify. Pass one or the other."
            )
        params = dict(params)
        matching = Matching.parse(
            direction=direction,
            strength=strength,
            blend=blend,
            rounded=params.pop("rounded", False),
            landmarks=landmarks,
            in_range=in_range,
            reused=reused,
        )
        return cls(reference, matching, params)

    def targets(self, pixels: Pixels, **options: Any) -> tuple[DType, Any]:
        """Return what `targets_for` does, with its options."""
        return targets_for(pixels, self.reference, params=self.params, **options)
