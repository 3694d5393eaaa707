"""The options, each declared once, and how a command takes them.

An option that the user leaves out is not passed on, so the defaults stay in the library.
"""

import contextlib
import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from .. import Parameter, methods
from ..core import COLORS, ORDERS, SHAPE_PARAMETERS
from .flags import flag_for
from .settings import MAX_PIXELS

Command = Callable[..., None]
Options = dict[str, Any]


def only(options: Options, *names: str) -> Options:
    return {name: value for name, value in options.items() if name in names}


def without(options: Options, *names: str) -> Options:
    return {name: value for name, value in options.items() if name not in names}


class Option(NamedTuple):
    """A flag's declaration. Without a `type`, `parse_value` reads it and the library checks it."""

    name: str
    help: str
    metavar: str = " "  # blank, or typer shows a switch as if it took a value
    type: Any = None
    flags: tuple[str, ...] = ()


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


METHOD_OPTIONS = _options_for({name: m.parameters for name, m in methods().items()})
SHAPE_OPTIONS = _options_for(SHAPE_PARAMETERS)

MODIFY = Option("modify", "Discount the two end levels, where clipped pixels pile up.", type=bool)
STRENGTH = Option("strength", "From 0, a straight line, to 1, the full curve (default).", "X")
SMOOTHING = Option("smoothing", "How much of the curve a video frame inherits, 0 to 1.", "X")
DTYPE = Option("dtype", "The result's type, such as uint8, uint16 or float32.", "TYPE", str)
PIXEL_LIMIT = Option("max_pixels", f"Refuse a larger image. Default: {MAX_PIXELS:,}.", "N", int)
OVERWRITE = Option("overwrite", "Replace files that exist, even the input.", type=bool)

PIXELS = [
    Option("mask", "An image that is not black where pixels are to be counted.", "FILE", Path),
    Option("nodata", "A value that is not counted and stays as it is.", "X"),
    Option("axes", "The axes that one curve covers: YX or -2,-1 works slice by slice.", "AXES"),
    Option("color", f"{', '.join(COLORS)}. Default: luma for RGB, else each.", "NAME", str),
    Option("channel_axis", "The axis of the channels, if the file does not say.", "N", int),
    Option("channel_order", f"{' or '.join(ORDERS)}.", "NAME", str),
    Option(
        "has_alpha",
        "Whether the last channel is alpha, if the file does not say.",
        type=bool,
        flags=("--has-alpha/--no-alpha",),
    ),
]
RANGES = [
    Option("in_range", "LOW,HIGH, auto (default), dtype, image, or a name like uint12.", "RANGE"),
    Option("out_range", "LOW,HIGH, dtype, a name like uint12; or input, to equalize.", "RANGE"),
]
CURVES = [
    Option("one_curve", "Fit one curve to a whole folder or video.", type=bool),
    Option("save_curve", "Also write the curve, for equalize --curve.", "FILE", Path),
    Option("save_histogram", "Also write IN's histogram, for match and restore.", "FILE", Path),
]
RECURSIVE = Option("recursive", "Also do the subfolders.", type=bool, flags=("--recursive", "-r"))
QUALITY = Option("quality", "For JPEG and AVIF (default 95) and WebP, 1 to 100.", "N", int)
FILES = [RECURSIVE, OVERWRITE, QUALITY, PIXEL_LIMIT]
ENCODING = [
    Option("codec", "An FFmpeg encoder. Default: one that keeps the pixel format.", "NAME", str),
    Option("crf", "The encoder's constant rate factor. Lower is better and larger.", "N", int),
]
VIDEO = [SMOOTHING, *ENCODING]


def takes(panels: Mapping[str, list[Option]]) -> Callable[[Command], Command]:
    """Give a command options, by help panel. Those that the user sets reach its ``**options``."""
    declared = {option.name: option for panel in panels.values() for option in panel}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def call(**values: Any) -> None:
            for name, option in declared.items():
                if (value := values.pop(name)) is not None:
                    values[name] = value if option.type else parse_value(value)
            command(**values)

        # typer reads the signature, so there the options take the place of **options.
        *arguments, _ = inspect.signature(command).parameters.values()
        added = [
            _as_typer_parameter(option, title)
            for title, panel in panels.items()
            for option in panel
        ]
        call.__dict__["__signature__"] = inspect.Signature(arguments + added)
        call.__annotations__ = {p.name: p.annotation for p in arguments + added}
        return call

    return decorate


def _as_typer_parameter(option: Option, panel: str) -> inspect.Parameter:
    control = typer.Option(
        *(option.flags or [flag_for(option.name)]),
        help=option.help,
        metavar=option.metavar,
        rich_help_panel=panel,
        show_default=False,
    )
    annotation = Annotated[(option.type or str) | None, control]  # type: ignore[valid-type]
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(option.name, kind, default=None, annotation=annotation)
