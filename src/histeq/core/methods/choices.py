"""Reporting the values that a method chooses for its unset parameters, so that a GUI shows them."""

import contextlib
import contextvars
from collections.abc import Callable, Iterator, Mapping
from typing import Any

Values = Mapping[str, Any]

_listener: contextvars.ContextVar[Callable[[Values], None]] = contextvars.ContextVar("listener")


def report_choice(values: Values) -> None:
    """Report the values that were chosen for one histogram, if anyone has asked for them."""
    if listener := _listener.get(None):
        listener(values)


@contextlib.contextmanager
def reporting_choices(listener: Callable[[Values], None]) -> Iterator[None]:
    """Within a block, call `listener` with whatever is reported."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def translating(translate: Callable[[Values], Values] | None) -> Any:
    """Return a context within which values pass through `translate` on their way to a listener."""
    if translate is None or (listener := _listener.get(None)) is None:
        return contextlib.nullcontext()
    return reporting_choices(lambda values: listener(translate(values)))
