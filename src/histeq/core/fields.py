"""Options that are declared once, by an annotation. Checks, flags, controls and help follow."""

import math
import types
import typing
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from . import checks
from .wording import UnknownOptionError, option

Check = Callable[[str, Any], Any]  # takes an option's name and value, and returns the value to use


class About(NamedTuple):
    """Annotates an option with what it does and its range, both ends included.

    A `check` takes the place of the one that follows from the type. The range is then only what a
    control offers.
    """

    help: str
    low: float = -math.inf
    high: float = math.inf
    check: Check | None = None
    metavar: str = ""  # what stands for the value after a flag, if its type does not say enough
    private: bool = False  # whether only histeq itself sets it, and so no function takes it


@dataclass(frozen=True)
class Parameter:
    """A method's parameter.

    Attributes
    ----------
    name, help : str
    type : type
        int, float, or str for one of `choices`.
    default
        If it is None, the parameter is optional.
    low, high : float
        The range of a number, both ends included.
    choices : tuple of str

    Examples
    --------
    >>> histeq.methods()["rmshe"].parameters["recursion"].default
    2
    """

    name: str
    help: str
    type: type
    default: Any
    low: float
    high: float
    choices: tuple[str, ...] = ()

    @classmethod
    def _of(cls, name: str, annotation: Any, default: Any) -> "Parameter":
        kind, about = typing.get_args(annotation)
        if typing.get_origin(kind) in (typing.Union, types.UnionType):
            kind = typing.get_args(kind)[0]
        choices = typing.get_args(kind) if typing.get_origin(kind) is typing.Literal else ()
        kind = str if choices else kind
        return cls(name, about.help, kind, default, about.low, about.high, choices)

    def _check(self, name: str, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        if self.choices:
            return checks.choice(name, value, self.choices)
        if self.type is bool:
            return checks.flag(name, value)
        check = checks.whole if self.type is int else checks.number
        return check(name, value, self.low, self.high)


class Field(NamedTuple):
    """An option of an operation."""

    parameter: Parameter
    about: About
    check: Check


def parameters_of(function: Callable[..., Any]) -> dict[str, Parameter]:
    """Read the parameters from a function's annotated keyword-only arguments."""
    defaults = function.__kwdefaults__ or {}
    hints = function.__annotations__
    if any(isinstance(hints[name], str) for name in defaults):  # they are postponed
        hints = typing.get_type_hints(function, include_extras=True)
    return {name: Parameter._of(name, hints[name], value) for name, value in defaults.items()}


def fields_of(cls: type) -> dict[str, Field]:
    """Read the fields from those attributes of a class that are annotated with an `About`."""
    found = {}
    for name, hint in typing.get_type_hints(cls, include_extras=True).items():
        if typing.get_origin(hint) is typing.Annotated:
            parameter, about = Parameter._of(name, hint, getattr(cls, name)), hint.__metadata__[0]
            found[name] = Field(parameter, about, about.check or parameter._check)
    return found


def check_parameters(
    owner: str,
    known: Mapping[str, Parameter],
    given: Mapping[str, Any],
    options: Collection[str] = (),
) -> dict[str, Any]:
    """Return the given parameters, checked. An unknown one may be one of `options`, misspelled."""
    for name in given:
        if name not in known:
            cause = f"is neither an option nor a parameter of {owner!r}."
            raise UnknownOptionError(name, cause, _remedy_for(name, known, options))
    return {name: known[name]._check(name, value) for name, value in given.items()}


def _remedy_for(name: str, known: Collection[str], options: Collection[str]) -> str:
    if name in ("tile_size", "clip_limit"):
        return "Tiles belong to equalize_adaptive."
    if name == "window":
        return "A sliding window belongs to equalize_sliding."
    close = checks.closest(name, known) or checks.closest(name, options, likeness=0.75)
    guess = f"Did you mean {option(close)}? " if close else ""
    listed = ", ".join(map(option, known))
    return guess + (f"Its parameters are: {listed}." if known else "It has no parameter.")
