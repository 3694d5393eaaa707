"""The commands as a typer application, which shows help and explains a line that is wrong."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from .. import __version__
from .help import PlainCommand, PlainGroup, epilog
from .options import Argument, Command, Option
from .running import COMMANDS, command_named, run

app = typer.Typer(
    cls=PlainGroup,
    epilog=epilog("enhance", "equalize", "match", "deflicker", per_command=2),
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"histeq {__version__}")
        raise typer.Exit


@app.callback()
def _histeq(
    version: Annotated[
        bool,
        typer.Option("--version", help="Print the version.", metavar=" ", callback=_print_version),
    ] = False,
) -> None:
    """Enhance, equalize and match images, videos, Zarr stores and folders."""


def _for_typer(command: Command) -> Callable[..., None]:
    """Return a function whose signature, which typer reads, declares the command."""

    def call(**values: Any) -> None:
        if status := run(command, values):
            raise typer.Exit(status)

    parameters = [
        *(_argument(name, argument) for name, argument in command.arguments.items()),
        *(_option(option, title) for title, panel in command.panels.items() for option in panel),
    ]
    call.__dict__["__signature__"] = inspect.Signature(parameters)
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    call.__doc__ = command.function.__doc__
    return call


def _argument(name: str, argument: Argument) -> inspect.Parameter:
    control = typer.Argument(metavar=argument.metavar, help=argument.help, readable=False)
    kind = list[argument.type] if argument.is_many else argument.type  # type: ignore[name-defined]
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None if argument.is_optional else inspect.Parameter.empty,
        annotation=Annotated[kind | None if argument.is_optional else kind, control],
    )


def _option(option: Option, panel: str) -> inspect.Parameter:
    control = typer.Option(
        *option.spellings,
        help=option.help,
        metavar=option.metavar,
        rich_help_panel=panel or None,
        show_default=False,
    )
    annotation = Annotated[(option.type or str) | None, control]  # type: ignore[valid-type]
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(option.name, kind, default=None, annotation=annotation)


for _name in COMMANDS:
    app.command(_name, cls=PlainCommand, epilog=epilog(_name))(_for_typer(command_named(_name)))
