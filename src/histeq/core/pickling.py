"""Pickling through plain values, so that private classes may change and old pickles still load."""

from collections.abc import Callable
from typing import Any, ClassVar

State = dict[str, Any]

UPGRADES: dict[type, Callable[[State], State]] = {}  # of older states; histeq._pickles fills it


class Pickled:
    """Pickles its `_FIELDS` as `_plain` gives them, and any attributes a user added as they are."""

    __slots__ = ()
    _FIELDS: ClassVar[tuple[str, ...]]
    _plain: ClassVar[Callable[[Any], State]]
    _from_plain: ClassVar[Callable[[Any, State], None]]

    def __getstate__(self) -> State:
        attributes = _merged(object.__getstate__(self))
        added = {name: value for name, value in attributes.items() if name not in self._FIELDS}
        return {"_plain": self._plain(), **added}  # in the order in which they are restored

    def __setstate__(self, state: Any) -> None:
        upgrade = next(UPGRADES[kind] for kind in type(self).__mro__ if kind in UPGRADES)
        for name, value in upgrade(_merged(state)).items():
            if name == "_plain":
                self._from_plain(value)
            else:
                setattr(self, name, value)


def _merged(state: Any) -> State:
    """Python's own state is a dictionary, or with slots a pair of them."""
    parts = state if isinstance(state, tuple) else [state]
    return {name: value for part in parts for name, value in (part or {}).items()}
