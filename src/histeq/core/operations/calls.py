"""From the `locals` of a public function's call to the options that were given."""

import functools
import inspect
import operator
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

import numpy as np

Options = dict[str, Any]
Made = TypeVar("Made")

_CONSTANT = str | int | float | type | np.dtype | np.generic | None


def given_in(arguments: Mapping[str, Any], function: Any) -> Options:
    """Return those options among a function's `locals` that are not its defaults."""
    given = {
        name: value
        for name, default in _defaults_of(function)
        if (value := arguments[name]) is not default
        and not (type(value) is type(default) and value == default)
    }
    return given | arguments["params"] if arguments.get("params") else given


@functools.cache
def _defaults_of(function: Any) -> list[tuple[str, Any]]:
    _, *options = inspect.signature(function).parameters.values()
    return [(p.name, p.default) for p in options if p.name not in ("out", "params")]


class RecentCalls(Generic[Made]):
    """Remembers what `make` gave for the options of a function's last calls, less their `mask`.

    On a small image, checking the same options at each call would take a fifth of the time.
    """

    def __init__(self, function: Any, make: Callable[[Options], Made]) -> None:
        self._function, self._make = function, make
        self._names = [name for name, _ in _defaults_of(function) if name != "mask"]
        self._values_in = operator.itemgetter(*self._names)
        self._made = functools.lru_cache(maxsize=32, typed=True)(self._make_for)

    def find(self, arguments: Mapping[str, Any]) -> Made | None:
        """Return what was made for these `locals`, or None if they cannot be remembered."""
        values, params = self._values_in(arguments), arguments.get("params")
        try:
            made, tuples = self._made(*values, **params) if params else self._made(*values)
        except TypeError:  # an array is among them, or a mistake that the caller will meet again
            return None
        # (0, 1) and (0.0, 1.0) are the same key, but not the same option.
        if tuples and any(list(map(type, values[i])) != types for i, types in tuples):
            return None
        return made

    def _make_for(
        self, /, *values: Any, **params: Any
    ) -> tuple[Made, list[tuple[int, list[type]]]]:
        items = [item for v in values for item in (v if type(v) is tuple else [v])]
        if not all(isinstance(item, _CONSTANT) for item in [*items, *params.values()]):
            raise TypeError("It may change, though it can be hashed, as PyTorch's tensors can.")
        arguments = dict(zip(self._names, values, strict=True), mask=None, params=params)
        tuples = [(i, list(map(type, v))) for i, v in enumerate(values) if type(v) is tuple]
        return self._make(given_in(arguments, self._function)), tuples
