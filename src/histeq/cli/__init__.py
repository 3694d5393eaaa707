"""The ``histeq`` command. It translates arguments and files, and holds no algorithm."""

import os
import sys

__all__ = ["main"]


def main() -> None:
    """Run the command line. It loads only what the command needs."""
    from ..files import interrupts, workers
    from .building import COMMANDS, application

    interrupts.treat_termination_as_ctrl_c()
    workers.allow_forking()
    arguments = sys.argv[1:]
    if os.name == "nt":  # whose shells leave ~ to the program
        arguments = list(map(os.path.expanduser, arguments))
    named = [name for name in COMMANDS if name in arguments[:1]]
    needed = [] if arguments == ["--version"] else named or COMMANDS
    # Given its arguments, typer expands no pattern, which on Windows could turn OUT into any file.
    application(needed)(arguments, prog_name="histeq")
