"""The typer application: its commands, and the exit status of each."""

import functools
import logging
from typing import Annotated, Any

import typer

from .. import __version__
from ..core import advising
from . import interrupts, terminal
from .commands.compare import compare
from .commands.deflicker import deflicker
from .commands.demo import demo
from .commands.equalize import equalize
from .commands.match import match
from .commands.methods import methods
from .commands.restore import restore
from .commands.transfer_color import transfer_color
from .failures import Failure
from .flags import REMEDIES
from .help import PlainCommand, PlainGroup, epilog
from .options import Command

FAILED, INTERRUPTED = 1, 130

app = typer.Typer(
    cls=PlainGroup,
    epilog=epilog("equalize", "match", "deflicker", per_command=2),
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        terminal.out.print(f"histeq {__version__}")
        raise typer.Exit


@app.callback()
def _histeq(
    version: Annotated[
        bool,
        typer.Option("--version", help="Print the version.", metavar=" ", callback=_print_version),
    ] = False,
) -> None:
    """Equalize and match the histograms of images, videos, Zarr stores and folders."""


def _with_exit_status(command: Command) -> Command:
    """Make a command end on an error or an interrupt with one line, and no traceback."""

    @functools.wraps(command)
    def run(**values: Any) -> None:
        try:
            with advising(REMEDIES):
                command(**values)
        except KeyboardInterrupt:
            terminal.tell("error", "Interrupted. No unfinished output was kept.")
            raise typer.Exit(INTERRUPTED) from None
        except BrokenPipeError:
            raise  # as after `| head`, which typer ends quietly
        except (Failure, ImportError, OSError, TypeError, ValueError) as error:
            terminal.tell("error", str(error))
            raise typer.Exit(FAILED) from None

    return run


for _command in (equalize, match, transfer_color, deflicker, restore, compare, methods, demo):
    _examples = epilog(_command.__name__.replace("_", "-"))
    app.command(cls=PlainCommand, epilog=_examples)(_with_exit_status(_command))


def main() -> None:
    """Run the command line."""
    interrupts.treat_termination_as_ctrl_c()
    logging.getLogger("imagecodecs").setLevel(logging.ERROR)  # its warnings are for programmers
    app(prog_name="histeq")
