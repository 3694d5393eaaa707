"""The methods: functions from counts to an output level per level.

Importing a family registers its methods, in the order in which they are listed to users.
"""

from . import split, weighted, neighbors, dynamic, grouping, specified, balanced  # isort: skip
from . import quiet, programs  # isort: skip

__all__ = [
    "balanced",
    "dynamic",
    "grouping",
    "neighbors",
    "programs",
    "quiet",
    "specified",
    "split",
    "weighted",
]
