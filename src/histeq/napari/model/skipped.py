"""Naming the slices in which a region has no pixel."""

import numpy as np

from .snapshot import Part

ALL_SLICES = "Tick 'Same region in all slices' to treat them too."


def skipped_slices(lazy: Part, covered: list[int]) -> str:
    """Return a note on the slices that the region misses. Refuse one that misses them all."""
    if lazy.region is None:
        return ""
    missed = ~np.asarray(lazy.mask().any(tuple(covered))).squeeze()
    if missed.all():
        raise ValueError("There is no pixel inside the region. Draw it over the image.")
    if not missed.any():
        return ""
    which = _runs(missed.tolist()) if missed.ndim == 1 else f"{missed.sum()} of {missed.size}"
    return f"Slices left as they were, for want of a region: {which}. {ALL_SLICES}"


def _runs(flags: list[bool]) -> str:
    """Return the indices that are set, as in "0-8, 10"."""
    ends = np.flatnonzero(np.diff([False, *flags, False])).reshape(-1, 2)
    return ", ".join(f"{a}" if b == a + 1 else f"{a}\N{EN DASH}{b - 1}" for a, b in ends)
