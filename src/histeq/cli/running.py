"""Finding a command by its name, and running it to an exit status."""

import importlib
from collections.abc import Mapping
from typing import Any

from ..core import STEPS, advising, spelling
from ..files.failures import Failure
from ..files.reporting import Reporter, reporting_to
from . import terminal
from .options import Command, parse_value
from .spelling import REMEDIES, as_flag

FAILED, INTERRUPTED = 1, 130

# These have a module in commands/. Any other function gets a plain command.
_OF_FUNCTIONS = "equalize", "match", "transfer_color", "deflicker", "restore"
_OTHERS = "apply", "compare", "methods", "demo"
_SERVED = *_OF_FUNCTIONS, "equalize_adaptive", "equalize_sliding"
_PLAIN = [name for name, kind in STEPS.items() if kind.function and name not in _SERVED]
COMMANDS = [name.replace("_", "-") for name in (*_PLAIN, *_OF_FUNCTIONS, *_OTHERS)]


def command_named(name: str) -> Command:
    """Return a command. Its module is imported only now."""
    name = name.replace("-", "_")
    module = importlib.import_module(
        f".commands.{'plain' if name in _PLAIN else name}", __package__
    )
    command: Command = module.command_for(name) if name in _PLAIN else getattr(module, name)
    return command


def run(command: Command, values: Mapping[str, Any]) -> int:
    """Run a command with the values that are set. An error or an interrupt gets one line."""
    given = {name: value for name, value in values.items() if value is not None}
    for option in command.options:
        if option.name in given and not option.type:
            given[option.name] = parse_value(given[option.name])
    try:
        reporter = Reporter(terminal.tell, terminal.progress)
        with advising(REMEDIES), spelling(as_flag), reporting_to(reporter):
            command.function(**given)
    except KeyboardInterrupt as interrupt:
        state = str(interrupt) or "No unfinished output was kept."
        terminal.tell("error", f"Interrupted. {state}")
        return INTERRUPTED
    except BrokenPipeError:  # as after `| head`
        return FAILED
    except (Failure, ImportError, OSError, TypeError, ValueError) as error:
        terminal.tell("error", str(error))
        return FAILED
    return 0
