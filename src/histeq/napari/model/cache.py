"""A small cache of the most recently used values."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

Value = TypeVar("Value")


class Cache:
    """Holds `size` values, by keys that need not be hashable. Threads may share it."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, threading.Lock()
        self._items: list[tuple[Any, Any]] = []

    def find(self, key: Any) -> Any:
        return next((value for own, value in self._items if own == key), None)

    def get(self, key: Any, make: Callable[[], Value]) -> Value:
        value: Value = make() if (found := self.find(key)) is None else found
        with self._lock:
            others = [item for item in self._items if item[0] != key]
            self._items = [(key, value), *others][: self._size]
        return value
