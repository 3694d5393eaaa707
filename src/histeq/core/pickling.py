"""Pickling through plain values, so that private classes may change and old pickles still load."""

from collections.abc import Callable
from typing import Any, ClassVar

State = dict[str, Any]

# By class name, what turns an old pickle's state into today's. histeq._pickles fills it.
UPGRADES: dict[str, Callable[[State], State]] = {}


class Pickled:
    """The base of public classes whose pickles hold no private name.

    `_plain` returns the `_FIELDS` as plain values, and `_from_plain` sets them from those. Any
    other attribute, such as one that a user added, is pickled as it is.
    """

    __slots__ = ()
    _FIELDS: ClassVar[tuple[str, ...]]
    _plain: ClassVar[Callable[[Any], State]]
    _from_plain: ClassVar[Callable[[Any, State], None]]

    def __getstate__(self) -> State:
        attributes = _merged(object.__getstate__(self))
        added = {name: value for name, value in attributes.items() if name not in self._FIELDS}
        return {"_plain": self._plain(), **added}  # in the order in which they are restored

    def __setstate__(self, state: Any) -> None:
        ours = next(kind for kind in type(self).__mro__ if Pickled in kind.__bases__)
        upgrade = UPGRADES.get(ours.__name__, dict)
        for name, value in upgrade(_merged(state)).items():
            if name == "_plain":
                self._from_plain(value)
            else:
                setattr(self, name, value)


def _merged(state: Any) -> State:
    """Return Python's default state as one dictionary. With slots, it is a pair of them."""
    parts = state if isinstance(state, tuple) else [state]
    return {name: value for part in parts for name, value in (part or {}).items()}
