"""The flags, and how a command takes them. Those of a step come from its fields.

An option that the user leaves out is not passed on, so the defaults stay in the library.
"""

import contextlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .. import Parameter, methods
from ..core import OF_THE_IMAGE, SHAPE_PARAMETERS, STEPS
from ..files.settings import MAX_PIXELS
from .spelling import flag_for

Options = dict[str, Any]


def without(options: Options, *names: str) -> Options:
    return {name: value for name, value in options.items() if name not in names}


class Option(NamedTuple):
    """A flag's declaration. Without a `type`, `parse_value` reads it and the library checks it."""

    name: str
    help: str
    metavar: str = " "  # blank, or typer shows a switch as if it took a value
    type: Any = None
    flags: tuple[str, ...] = ()

    @property
    def spellings(self) -> tuple[str, ...]:
        """Its flags. That of a switch may be followed by a slash and its negation."""
        return self.flags or (flag_for(self.name),)


class Argument(NamedTuple):
    """Annotates a command's parameter that is given by its position."""

    metavar: str
    help: str
    type: Any = Path
    is_many: bool = False
    is_optional: bool = False


class Command(NamedTuple):
    """A function with its arguments, and its options by help panel."""

    function: Callable[..., None]
    arguments: Mapping[str, Argument]
    panels: Mapping[str, list[Option]]

    @property
    def options(self) -> list[Option]:
        return [option for panel in self.panels.values() for option in panel]


def parse_value(text: str) -> Any:
    """Read a number, numbers with commas between them, or else a word."""
    if "," in text:
        return tuple(parse_value(part.strip()) for part in text.split(","))
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return text


def parameter_help(parameter: Parameter) -> str:
    """Return what a method's or a shape's parameter means, with its range and default."""
    allowed = " or ".join(parameter.choices) or f"{parameter.low:g} to {parameter.high:g}"
    default = "" if parameter.default is None else f", default {parameter.default}"
    return f"{parameter.help} ({allowed}{default})"


def _options_for(owners: Mapping[str, Mapping[str, Parameter]]) -> list[Option]:
    """Return one option for each name among the parameters of some methods or shapes.

    Where several of these `owners` share a name, its help has a paragraph for each meaning.
    """
    meanings: dict[str, dict[str, list[str]]] = {}  # the owners, by name and then by help text
    for owner, parameters in owners.items():
        for name, parameter in parameters.items():
            meanings.setdefault(name, {}).setdefault(parameter_help(parameter), []).append(owner)
    return [
        Option(name, "\n\n".join(f"{', '.join(who)}: {text}" for text, who in texts.items()), "X")
        for name, texts in meanings.items()
    ]


def panels_of(*functions: str, **helps: str) -> dict[str, list[Option]]:
    """Return the flags of some functions' steps, by help panel. `helps` replaces some texts."""
    found: dict[str, Option] = {}
    for kind in map(STEPS.__getitem__, functions):
        for name, (parameter, about, _) in kind.fields().items():
            if name not in kind.requires:
                option = _option_for(parameter, about.metavar, is_plain=about.check is None)
                found.setdefault(name, option._replace(help=helps.get(name, option.help)))
    pixels = (*OF_THE_IMAGE, "in_range", "out_range", "dtype")
    return {
        "Method": [option for name, option in found.items() if name not in pixels],
        "Pixels": [found[name] for name in pixels if name in found],
    }


def _option_for(p: Parameter, metavar: str, *, is_plain: bool) -> Option:
    if p.name.endswith("mask"):
        return Option(p.name, f"{p.help} An image that is not black there.", "FILE", Path)
    if p.type is bool:
        negation = f"/--no-{p.name.removeprefix('has_')}" if p.default is not False else ""
        return Option(p.name, p.help, type=bool, flags=(flag_for(p.name) + negation,))
    default = f"{p.default:g}" if isinstance(p.default, float) else p.default
    default = "luma for RGB, else each" if default == "luma" else default
    sentences = [p.help, f"One of {', '.join(p.choices)}." * bool(p.choices)]
    text = " ".join(filter(None, [*sentences, f"Default: {default}." * (default is not None)]))
    flags = ("--method", "-m") if p.name == "method" else ()
    if p.choices or p.type is str:
        is_word = bool(p.choices) or metavar == "NAME"
        return Option(p.name, text, metavar or "NAME", str if is_word else None, flags)
    is_whole = p.type is int
    kind = int if is_whole and is_plain else None
    return Option(p.name, text, metavar or ("N" if is_whole else "X"), kind)


METHOD_OPTIONS = _options_for({name: m.parameters for name, m in methods().items()})
SHAPE_OPTIONS = _options_for(SHAPE_PARAMETERS)

SMOOTHING = Option("smoothing", "How much of the curve a video frame inherits, 0 to 1.", "X")
PIXEL_LIMIT = Option("max_pixels", f"Refuse a larger image. Default: {MAX_PIXELS:,}.", "N", int)
OVERWRITE = Option("overwrite", "Replace files that exist, even the input.", type=bool)
ONE_CURVE = Option("one_curve", "Fit one curve to a whole folder or video.", type=bool)
CURVES = [
    ONE_CURVE,
    Option("save_curve", "Also write the curve, for equalize --curve.", "FILE", Path),
    Option("save_histogram", "Also write IN's histogram, for match and restore.", "FILE", Path),
]
RECURSIVE = Option("recursive", "Also do the subfolders.", type=bool, flags=("--recursive", "-r"))
QUALITY = Option("quality", "For JPEG and AVIF (default 95) and WebP, 1 to 100.", "N", int)
SAVE_OPERATION = Option("save_operation", "Also write these settings, for apply.", "FILE", Path)
SKIP_EXISTING = Option("skip_existing", "Pass over what is done, to finish a run.", type=bool)
FORMAT = Option("format", "The results' format in a folder, such as png or ome.tif.", "SUFFIX", str)
JOBS = Option("jobs", "How many files at once. Default: one per core.", "N", int, ("--jobs", "-j"))
FILES = [SAVE_OPERATION, FORMAT, RECURSIVE, OVERWRITE, SKIP_EXISTING, JOBS, QUALITY, PIXEL_LIMIT]
ENCODING = [
    Option("fps", "Frames a second, for a film of a stack or of frames. Default: 25.", "X", float),
    Option("codec", "An FFmpeg encoder. Default: one that keeps the pixel format.", "NAME", str),
    Option("crf", "The encoder's constant rate factor. Lower is better and larger.", "N", int),
]
VIDEO = [SMOOTHING, *ENCODING]


def takes(panels: Mapping[str, list[Option]]) -> Callable[[Callable[..., None]], Command]:
    """Make a function a command with these options. It gets those that the user sets."""

    def decorate(function: Callable[..., None]) -> Command:
        hints = function.__annotations__.items()
        arguments = {name: h.__metadata__[0] for name, h in hints if hasattr(h, "__metadata__")}
        return Command(function, arguments, panels)

    return decorate
