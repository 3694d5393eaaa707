"""Building a typer application of some commands, and the exit status of each."""

import functools
import importlib
from collections.abc import Iterable
from typing import Annotated, Any

import typer

from .. import __version__
from ..core import STEPS, advising, spelling
from ..files.failures import Failure
from ..files.reporting import Reporter, reporting_to
from . import terminal
from .help import PlainCommand, PlainGroup, epilog
from .options import Command
from .spelling import REMEDIES, as_flag

FAILED, INTERRUPTED = 1, 130

# These have a module in commands/. Any other function gets a plain command.
_OF_FUNCTIONS = "equalize", "match", "transfer_color", "deflicker", "restore"
_OTHERS = "apply", "compare", "methods", "demo"
_SERVED = *_OF_FUNCTIONS, "equalize_adaptive", "equalize_sliding"
_PLAIN = [name for name, kind in STEPS.items() if kind.function and name not in _SERVED]
COMMANDS = [name.replace("_", "-") for name in (*_PLAIN, *_OF_FUNCTIONS, *_OTHERS)]


def application(names: Iterable[str]) -> typer.Typer:
    """Return the program with these commands. Each takes time to import and to build."""
    app = typer.Typer(
        cls=PlainGroup,
        epilog=epilog("enhance", "equalize", "match", "deflicker", per_command=2),
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_histeq)
    for name in names:
        command = _with_exit_status(_command(name.replace("-", "_")))
        app.command(name, cls=PlainCommand, epilog=epilog(name))(command)
    return app


def _command(name: str) -> Command:
    module = importlib.import_module(
        f".commands.{'plain' if name in _PLAIN else name}", __package__
    )
    command: Command = module.command_for(name) if name in _PLAIN else getattr(module, name)
    return command


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"histeq {__version__}")
        raise typer.Exit


def _histeq(
    version: Annotated[
        bool,
        typer.Option("--version", help="Print the version.", metavar=" ", callback=_print_version),
    ] = False,
) -> None:
    """Enhance, equalize and match images, videos, Zarr stores and folders."""


def _with_exit_status(command: Command) -> Command:
    """Make a command end on an error or an interrupt with one line, and no traceback."""

    @functools.wraps(command)
    def run(**values: Any) -> None:
        try:
            reporter = Reporter(terminal.tell, terminal.progress)
            with advising(REMEDIES), spelling(as_flag), reporting_to(reporter):
                command(**values)
        except KeyboardInterrupt as interrupt:
            state = str(interrupt) or "No unfinished output was kept."
            terminal.tell("error", f"Interrupted. {state}")
            raise typer.Exit(INTERRUPTED) from None
        except BrokenPipeError:
            raise  # as after `| head`, which typer ends quietly
        except (Failure, ImportError, OSError, TypeError, ValueError) as error:
            terminal.tell("error", str(error))
            raise typer.Exit(FAILED) from None

    return run
