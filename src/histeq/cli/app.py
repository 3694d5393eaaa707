"""The typer application: its commands, and the exit status of each."""

import functools
import logging
from typing import Annotated, Any

import typer

from .. import __version__
from ..core import STEPS, advising, spelling
from ..files import interrupts
from ..files.failures import Failure
from ..files.reporting import Reporter, reporting_to
from . import terminal
from .commands.apply import apply
from .commands.compare import compare
from .commands.deflicker import deflicker
from .commands.demo import demo
from .commands.equalize import FUNCTIONS as EQUALIZATIONS
from .commands.equalize import equalize
from .commands.match import match
from .commands.methods import methods
from .commands.plain import command_for
from .commands.restore import restore
from .commands.transfer_color import transfer_color
from .help import PlainCommand, PlainGroup, epilog
from .options import Command
from .spelling import REMEDIES, as_flag

FAILED, INTERRUPTED = 1, 130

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
        terminal.out.print(f"histeq {__version__}")
        raise typer.Exit


@app.callback()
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
        except KeyboardInterrupt:
            terminal.tell("error", "Interrupted. No unfinished output was kept.")
            raise typer.Exit(INTERRUPTED) from None
        except BrokenPipeError:
            raise  # as after `| head`, which typer ends quietly
        except (Failure, ImportError, OSError, TypeError, ValueError) as error:
            terminal.tell("error", str(error))
            raise typer.Exit(FAILED) from None

    return run


def _commands() -> list[Command]:
    """Return the commands, with a plain one for each function that has none of its own."""
    own = [command_for("enhance"), equalize, match, transfer_color, deflicker, restore]
    served = {*EQUALIZATIONS, *(command.__name__ for command in own)}
    plain = [name for name, kind in STEPS.items() if kind.function and name not in served]
    return [*own, *map(command_for, plain), apply, compare, methods, demo]


for _command in _commands():
    _examples = epilog(_command.__name__.replace("_", "-"))
    app.command(cls=PlainCommand, epilog=_examples)(_with_exit_status(_command))


def main() -> None:
    """Run the command line."""
    interrupts.treat_termination_as_ctrl_c()
    logging.getLogger("imagecodecs").setLevel(logging.ERROR)  # its warnings are for programmers
    app(prog_name="histeq")
