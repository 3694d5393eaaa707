"""Messages in the words of whoever called: Python's keywords, flags, or a widget's labels.

A message names an option through `option`, and a front end spells it with `spelling`. Advice that
not every caller can follow is a `Remedy`, and a front end gives its own with `advising`.
"""

import contextlib
import contextvars
import copyreg
import enum
from collections.abc import Callable, Iterator, Mapping
from typing import Any

Speller = Callable[[str, Any], str]  # takes an option's name, and a value or `UNSAID`

UNSAID: Any = ...  # in place of a value, where a message only names the option

_wording: contextvars.ContextVar[Mapping["Remedy", str]] = contextvars.ContextVar("wording")
_speller: contextvars.ContextVar[Speller] = contextvars.ContextVar("speller")


def in_python(name: str, value: Any) -> str:
    return name if value is UNSAID else f"{name}={value!r:.80}"


def option(name: str, value: Any = UNSAID) -> str:
    """Return an option, with a value if one is given, as the caller would write it."""
    return _speller.get(in_python)(name, value)


@contextlib.contextmanager
def spelling(speller: Speller) -> Iterator[None]:
    """Within a block, spell options in another way."""
    token = _speller.set(speller)
    try:
        yield
    finally:
        _speller.reset(token)


class OptionError(Exception):
    """What is wrong with an option. The `cause` goes on from the option, to make a sentence."""

    spelled = "{}"  # how the option stands in the sentence

    def __init__(self, name: str, cause: str, remedy: object = "", *, value: Any = UNSAID) -> None:
        self.option, self.cause, self.remedy = name, cause, str(remedy)
        super().__init__(f"{self.spelled.format(option(name, value))} {cause} {remedy}".rstrip())

    def __reduce__(self) -> tuple[Any, ...]:
        return copyreg.__newobj__, (type(self), *self.args), vars(self)  # type: ignore[attr-defined]


class OptionValueError(OptionError, ValueError):
    pass


class OptionTypeError(OptionError, TypeError):
    pass


class UnknownOptionError(OptionTypeError):
    spelled = "{!r}"


class Remedy(enum.Enum):
    """The last sentence of a message. `str` gives the wording of `advising`, or else the value."""

    CHANNELS = (
        "Check channel_axis and has_alpha. For any number of channels, pass color='each' or "
        "'shared'."
    )
    COLOR_MASK = "Pass channel_axis=-1 for a color image."
    COLOR_OR_VOLUME = "Pass channel_axis=-1 for a color image, or {axes} if it is gray."
    REFERENCE_CHANNELS = (
        "Give both the same channels along channel_axis, pass has_alpha=True if the image's last "
        "is alpha, or pass a gray reference without that axis."
    )
    EMPTY_REFERENCE = "Check reference_mask and nodata."
    OTHER_SLICES = "Count it with the same axes and color."
    OTHER_PIXELS = "Pass the histogram of this image, and a mask of the pixels that it counted."
    WHOLE_PLANES = (
        "Pass axes=(-2, -1) to work slice by slice, or call its compute() first if it fits in "
        "memory."
    )
    CLAHE = (
        "CLAHE has a curve for each tile: call equalize_adaptive(image), or for video "
        "Stream(adaptive=True)."
    )
    ENHANCE = "It is more than a curve: call enhance(image), or fit Operation('enhance')."
    ONE_CURVE = "Apply it to each image as it is, or fit a global method."
    SAVE_AGAIN = "Make the operation with these options, and save it again."
    MAGNITUDE = "Take np.abs of it first."
    BACKGROUND = "Leave the background out, with mask or nodata."
    LARGER_TILES = "Use larger tiles."
    CLOSER_RANGE = "Give in_range the values between which most pixels lie."

    def __str__(self) -> str:
        return _wording.get({}).get(self, self.value)


def current_wording() -> tuple[Speller, Mapping[Remedy, str]]:
    """Return what `spelling` and `advising` need to say the same in another process."""
    return _speller.get(in_python), _wording.get({})


@contextlib.contextmanager
def advising(wording: Mapping[Remedy, str]) -> Iterator[None]:
    """Within a block, replace the wording of some remedies. That of an outer block comes first."""
    token = _wording.set({**wording, **_wording.get({})})
    try:
        yield
    finally:
        _wording.reset(token)
