"""Errors that both ``except cv2.error`` and ``except ValueError`` catch."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from ..core import checks

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class error(Exception):
    """Stands in for ``cv2.error`` where OpenCV is not installed."""


def opencv(purpose: str) -> Any:
    checks.extra("cv2", "opencv", purpose)
    import cv2  # in a statement, where PyInstaller and its like can see it

    return cv2


def has_opencv() -> bool:
    try:
        return bool(opencv(""))
    except ImportError:
        return False


def base() -> type[Exception]:
    """Return ``cv2.error``."""
    return opencv("").error if has_opencv() else error


@functools.cache
def _both(kind: Any) -> type[Exception]:
    def __reduce__(self: Exception) -> tuple[Any, ...]:
        return refusal, (kind, str(self))

    return type("error", (base(), kind), {"__module__": "histeq.cv2", "__reduce__": __reduce__})


def refusal(kind: Any, message: str) -> Exception:
    """Return an error that is both a `kind` and a ``cv2.error``."""
    made = _both(kind)(message)
    vars(made).update(msg=message, err=message, code=-5)  # -5 is OpenCV's "bad argument"
    return made


def translated(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make the core's errors ``cv2.error`` as well."""

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        try:
            return function(*args, **kwargs)
        except (TypeError, ValueError) as cause:
            kind = TypeError if isinstance(cause, TypeError) else ValueError
            raise refusal(kind, str(cause)).with_traceback(cause.__traceback__) from None

    return call
