"""What the user sees: lines of plain text, and progress bars on a terminal."""

import contextlib
import functools
import os
import sys
import threading
import unicodedata
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..files.reporting import Report

if TYPE_CHECKING:  # rich is imported on use, as a run in a script seldom needs it
    from rich.console import Console
    from rich.progress import Progress


@functools.cache
def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False, stderr=stderr)


def printable(text: str) -> str:
    """Escape control characters, which a file name may hold and a terminal would act on."""
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") else char
        for char in text
    )


def tell(kind: str, message: str) -> None:
    """Print an "error" or a "note" as one line on standard error."""
    style = "red" if kind == "error" else "yellow"
    console(stderr=True).print(printable(f"{kind}: {message}"), style=style, soft_wrap=True)


@functools.cache
def _bars() -> "Progress":
    from rich.progress import (
        BarColumn,
        Progress,
        TaskProgressColumn,
        TextColumn,
        TimeRemainingColumn,
    )

    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    return Progress(*columns, console=console(stderr=True), transient=True)


@contextlib.contextmanager
def progress(label: str) -> Iterator[Report]:
    """Show a bar, beneath any that is already running. It pulses until it is told a total."""
    is_forced = os.environ.keys() & {"FORCE_COLOR", "TTY_COMPATIBLE"}
    if not ((is_forced or sys.stderr.isatty()) and console(stderr=True).is_terminal):
        yield lambda done, total: None
        return
    bars = _bars()
    task = bars.add_task(printable(label), total=None)
    try:
        bars.start()
        yield lambda done, total: bars.update(task, completed=done, total=total)
    finally:
        bars.remove_task(task)
        if not bars.tasks:
            bars.stop()
            for thread in threading.enumerate():  # so that the next pass can fork its workers
                if type(thread).__module__.startswith("rich."):
                    thread.join()
