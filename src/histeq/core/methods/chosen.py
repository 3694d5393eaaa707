"""What methods choose for the parameters that were left unset, for a caller that shows it."""

import contextlib
import contextvars
from collections.abc import Callable, Iterator, Mapping
from typing import Any

Values = Mapping[str, Any]

_listener: contextvars.ContextVar[Callable[[Values], None]] = contextvars.ContextVar("listener")


def announce(values: Values) -> None:
    """Tell of the values chosen for one histogram."""
    if listener := _listener.get(None):
        listener(values)


@contextlib.contextmanager
def listening(listener: Callable[[Values], None]) -> Iterator[None]:
    """Hear what is announced within a block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def translating(translate: Callable[[Values], Values] | None) -> Any:
    """Return a context within which values are translated before they are heard."""
    if translate is None or (listener := _listener.get(None)) is None:
        return contextlib.nullcontext()
    return listening(lambda values: listener(translate(values)))
