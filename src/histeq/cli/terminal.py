"""What the user sees: lines of plain text, and progress bars on a terminal."""

import contextlib
import functools
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

Item = TypeVar("Item")
Report = Callable[[float, float | None], None]  # takes the work done, and the total if known

out = Console(markup=False, emoji=False, highlight=False)
_errors = Console(markup=False, emoji=False, highlight=False, stderr=True)


def printable(text: str) -> str:
    """Escape control characters, which a file name may hold and a terminal would act on."""
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") else char
        for char in text
    )


def tell(kind: str, message: str) -> None:
    """Print an "error" or a "note" as one line on standard error."""
    style = "red" if kind == "error" else "yellow"
    _errors.print(printable(f"{kind}: {message}"), style=style, soft_wrap=True)


@functools.cache
def _bars() -> Progress:
    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    return Progress(*columns, console=_errors, transient=True)


@contextlib.contextmanager
def progress(label: str) -> Iterator[Report]:
    """Show a bar, beneath any that is already running. It pulses until it is told a total."""
    if not _errors.is_terminal:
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


def tracked(label: str, items: Iterable[Item], total: int | None = None) -> Iterator[Item]:
    """Yield the items, with a bar that shows how many are done."""
    with progress(label) as report:
        for done, item in enumerate(items):
            report(done, len(items) if isinstance(items, Sized) else total)
            yield item


@contextlib.contextmanager
def dask_progress(report: Report) -> Iterator[None]:
    """Report the progress of whatever Dask computes meanwhile."""
    from dask.callbacks import Callback

    def finished(_key: Any, _result: Any, _graph: Any, state: Any, _worker: Any) -> None:
        done = len(state["finished"])
        report(done, done + sum(len(state[name]) for name in ("ready", "waiting", "running")))

    with Callback(posttask=finished):
        yield
