"""The list of methods and their parameters, from which every adapter builds its own."""

import functools
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from .. import checks
from ..aliases import Array
from ..fields import About as About
from ..fields import Parameter, parameters_of
from ..wording import OptionValueError, Remedy

Counts = Array  # float64, one per level, with at least one above zero
Table = Array  # float64, the unrounded output level for each level
Function = TypeVar("Function", bound=Callable[..., Any])


class Neighbors(NamedTuple):
    """What a method counts in place of pixels. Both functions take its parameters as a mapping."""

    weigh: Callable[[Array, Array | None, int, Mapping[str, Any]], Array]
    reach: Callable[[Mapping[str, Any]], int]
    weighs_levels: bool = False  # whether weights are differences of levels, and not counts


class Noise(NamedTuple):
    """The noise of a whole slice, of which a method's counts may be one tile."""

    deviations: Array  # its standard deviation at each level, as a share of the range
    counts: Array


class Context(NamedTuple):
    """What a method may know beside its counts, if it takes a second argument.

    Such a method sees the levels as they are, where the others see them merged into even ones.
    """

    places: Array  # where each level lies in the range, from 0 to 1
    of_bytes: bool = False  # whether the levels are all the values of an 8-bit type
    noise: Noise | None = None  # if the method asks for it

    def mirrored(self) -> "Context":
        noise = self.noise and Noise(*(row[::-1] for row in self.noise))
        return Context(1 - self.places[::-1], self.of_bytes, noise)


@dataclass(frozen=True)
class Method:
    """A method's entry in the registry.

    Attributes
    ----------
    name, title, citation : str
    summary : str
        One line on what it does.
    family : str
    parameters : mapping of str to Parameter
    needs_neighbors : bool
        Whether it needs the image, because a histogram is not enough.

    Examples
    --------
    >>> histeq.methods()["bbhe"].citation
    'Kim 1997'
    """

    name: str
    title: str
    citation: str
    summary: str
    family: str
    parameters: Mapping[str, Parameter]
    _function: Callable[..., Any] = field(repr=False)
    _levels: int | None = field(repr=False)
    _neighbors: Neighbors | None = field(repr=False)
    _noise: bool = field(repr=False)
    _takes_context: bool = field(repr=False)
    _mirror: Callable[[Mapping[str, Any]], dict[str, Any]] | None = field(repr=False)
    _modify: Callable[[Counts], Counts] | None = field(repr=False)
    _stacks: bool = field(repr=False)
    _defaults: dict[str, Any] = field(repr=False)

    @property
    def needs_neighbors(self) -> bool:
        return self._neighbors is not None or self._noise

    @functools.cached_property
    def _splits(self) -> bool:
        return bool(typing.get_type_hints(self._function)["return"] != Table)

    def __reduce__(self) -> tuple[Any, ...]:
        return find, (self.name,)


_METHODS: dict[str, Method] = {}


def method(
    name: str,
    title: str,
    *,
    cite: str,
    levels: int | None = None,
    neighbors: Neighbors | None = None,
    noise: bool = False,
    mirror: Callable[[Mapping[str, Any]], dict[str, Any]] | None = None,
    modify: Callable[[Counts], Counts] | None = None,
    stacks: bool = False,
) -> Callable[[Function], Function]:
    """Register a function from counts to a `Table` or a `Split`.

    `levels` merges deeper histograms down to that many levels first. `neighbors` counts something
    other than pixels. `noise` has the image's noise measured, for the function's `Context`.
    `mirror` gives the parameters that change when dark and bright are swapped. `modify` replaces
    the usual edit of the histogram's two ends. `stacks` says that the function works along the
    last axis of one row or many, whose counts may be integers or all zero, and that its tables
    are new arrays of float64 that stay in range.
    """

    def register(function: Function) -> Function:
        summary = (function.__doc__ or title).splitlines()[0]
        family = function.__module__.rpartition(".")[2]
        parameters = types.MappingProxyType(parameters_of(function))
        _METHODS[name] = Method(
            name=name,
            title=title,
            citation=cite,
            summary=summary,
            family=family,
            parameters=parameters,
            _function=function,
            _levels=levels,
            _neighbors=neighbors,
            _noise=noise,
            _takes_context=function.__code__.co_argcount == 2,
            _mirror=mirror,
            _modify=modify,
            _stacks=stacks,
            _defaults={key: parameter.default for key, parameter in parameters.items()},
        )
        return function

    return register


def find(name: object) -> Method:
    """Return the method with this name."""
    if isinstance(name, str) and (found := _METHODS.get(name)):
        return found
    if remedy := {"clahe": Remedy.CLAHE, "enhance": Remedy.ENHANCE}.get(str(name).lower()):
        raise OptionValueError("method", "is not one of the methods.", remedy, value=name)
    return _METHODS[checks.choice("method", name, _METHODS)]


def methods() -> dict[str, Method]:
    """Return every method's entry, by name.

    Examples
    --------
    >>> list(histeq.methods())[:3]
    ['he', 'bbhe', 'dsihe']
    >>> list(histeq.methods()["qbhe"].parameters)
    ['knots']
    """
    return dict(_METHODS)
