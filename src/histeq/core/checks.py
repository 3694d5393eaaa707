"""Checks of single arguments. Each error names the argument, the value and the remedy."""

import importlib
import math
import sys
import warnings
from collections.abc import Collection
from numbers import Integral, Real
from types import FrameType, ModuleType
from typing import Any

import numpy as np

from .wording import OptionTypeError, OptionValueError, Remedy

PIXEL_KINDS = "buif"
_FLAGS = int, np.bool_, np.integer


def choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    error = OptionValueError if isinstance(value, str) else OptionTypeError
    raise error(name, "is not known.", suggestion(value, choices), value=value)


def suggestion(value: object, choices: Collection[str]) -> str:
    """Return the sentences that list the valid names, and point to the closest."""
    guess = f"Did you mean {close!r}? " if (close := closest(value, choices)) else ""
    return f"{guess}Use one of: {', '.join(choices)}."


def closest(value: object, choices: Collection[str], likeness: float = 0.6) -> str | None:
    """Return the choice that `value` may be a misspelling of."""
    import difflib

    found = difflib.get_close_matches(str(value).lower(), list(choices), 1, likeness)
    return found[0] if found else None


def flag(name: str, value: object) -> bool:
    """Return `value` if it is true or false."""
    if isinstance(value, _FLAGS) and value in (0, 1):
        return bool(value)
    raise OptionTypeError(name, f"must be True or False, not {value!r:.80}.")


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` if it is a finite number from `low` to `high`."""
    if type(value) is float and low <= value <= high and math.isfinite(value):
        return value
    if isinstance(value, bool) or not isinstance(value, int | Real):
        raise OptionTypeError(name, f"must be a number, not {value!r:.80}.")
    plain = int(value) if isinstance(value, int | np.integer) else float(value)
    if not (low <= plain <= high and abs(plain) <= sys.float_info.max):
        bounds = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
        wanted = "a finite number" if low == -math.inf else f"a number {bounds}"
        raise OptionValueError(name, f"must be {wanted}, not {value!s:.80}.")
    return float(plain)


def whole(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> int:
    """Return `value` if it is a whole number from `low` to `high`."""
    if type(value) is int and low <= value <= high and value.bit_length() <= 64:
        return value
    if isinstance(value, bool) or not isinstance(value, int | Integral):
        raise OptionTypeError(name, f"must be a whole number, not {value!r:.80}.")
    number(name, value, low, high)
    return int(value)


def pixel_type(name: str, dtype: Any) -> np.dtype[Any]:
    """Return `dtype` if pixels can have it."""
    try:
        checked: np.dtype[Any] = np.dtype(dtype)
    except (TypeError, ValueError):
        remedy = "Use one like 'uint8'."
        raise OptionTypeError(name, "is no NumPy type.", remedy, value=dtype) from None
    if checked.kind not in PIXEL_KINDS:
        remedy = str(Remedy.MAGNITUDE if checked.kind == "c" else "Use bool, integers or floats.")
        raise OptionTypeError(name, f"has the type {checked}, which holds no brightness.", remedy)
    return checked


def extra(module: str, name: str, purpose: str) -> ModuleType:
    """Import a module that the extra `name` installs."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"{purpose} needs {error.name}. In the histeq folder, run: pip install '.[{name}]'",
            name=error.name,
        ) from None


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside histeq."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    inside = "histeq", "contextlib"  # which stands between us and our context managers
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in inside:
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, UserWarning, stacklevel=depth)
