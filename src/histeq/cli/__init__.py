"""The ``histeq`` command. It translates arguments and files, and holds no algorithm."""

import contextlib
import ctypes
import gc
import os
import sys

from .. import __version__

__all__ = ["main"]

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's names for its allocator's settings


def main() -> None:
    """Run the command line. It loads only what the command needs."""
    if (words := sys.argv[1:]) == ["--version"]:
        print(f"histeq {__version__}")
        sys.exit()
    if os.name == "nt":  # whose shells leave ~ to the program
        words = list(map(os.path.expanduser, words))
    gc.disable()  # importing makes many objects, and no garbage
    from ..files import interrupts, workers
    from .parsing import values_in
    from .running import COMMANDS, INTERRUPTED, command_named, run

    command = command_named(words[0]) if words and words[0] in COMMANDS else None
    gc.freeze()
    gc.enable()
    interrupts.treat_termination_as_ctrl_c()
    workers.allow_forking()
    _reuse_memory()
    if command and (values := values_in(words[1:], command)) is not None:
        if (status := run(command, values)) == INTERRUPTED:
            os._exit(status)  # else, if it came amid an import, `python -m` would end by the signal
        sys.exit(status)
    from .app import app

    # Given the words, typer expands no pattern, which on Windows could turn OUT into any file.
    app(words, prog_name="histeq")


def _reuse_memory() -> None:
    """Keep glibc from handing each image's memory back. Fresh pages take longer than the work."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError, OSError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_MMAP_THRESHOLD, 32 << 20)
            mallopt(_TRIM_THRESHOLD, 64 << 20)
