"""Notes, errors and progress, which go to whichever front end is listening."""

import contextlib
import contextvars
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, TypeVar

Item = TypeVar("Item")
Report = Callable[[float, float | None], None]  # takes the work done, and the total if known


class Reporter(NamedTuple):
    """A front end's callbacks."""

    tell: Callable[[str, str], None]  # takes "error" or "note", and a line
    progress: Callable[[str], AbstractContextManager[Report]]  # takes a label for a piece of work


def no_progress(label: str) -> AbstractContextManager[Report]:
    return contextlib.nullcontext(lambda done, total: None)


def _log(kind: str, line: str) -> None:
    import logging  # here, as it would slow the command's start

    logging.getLogger("histeq").warning("%s: %s", kind, line)


_LOG = Reporter(_log, no_progress)
_reporter = contextvars.ContextVar("reporter", default=_LOG)


@contextlib.contextmanager
def reporting_to(reporter: Reporter) -> Iterator[None]:
    token = _reporter.set(reporter)
    try:
        yield
    finally:
        _reporter.reset(token)


def current() -> Reporter:
    return _reporter.get()


def tell(kind: str, line: str) -> None:
    current().tell(kind, line)


def progress(label: str) -> AbstractContextManager[Report]:
    return current().progress(label)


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
