"""Working on several files at once, each in a process, with the outcomes in the files' order.

Threads would not do: the readers spend much of their time in Python, and the state of `warnings`
and of Dask, which they change, is shared by a whole process.
"""

import contextlib
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from .. import set_num_threads
from ..core import advising, current_wording, spelling, usable_cores
from . import interrupts, reporting
from .failures import Failure
from .formats import limits

AHEAD = 8  # files for each worker, which may be done before one that is due
WORTH_A_START = 50_000_000  # bytes of input, for which starting a new Python pays off

_may_fork = False


def allow_forking() -> None:
    """Say that this process is the command's own, so that no library has hidden threads in it."""
    global _may_fork
    _may_fork = sys.platform == "linux"


def _forks() -> bool:
    return _may_fork and threading.active_count() == 1


def count_for(sizes: Sequence[int], jobs: int | None) -> int:
    """Return how many workers to start for files of these sizes. With 1, there is no need."""
    if jobs is None:
        jobs = usable_cores() if _forks() or sum(sizes) > WORTH_A_START else 1
    return min(jobs, len(sizes), 60)  # Windows cannot wait for more


class _Outcome(NamedTuple):
    """What a worker sends back. With no `value` and no `failure`, the file needs more room."""

    told: list[tuple[str, str]]
    value: list[Any]  # the result alone
    failure: str = ""


@contextlib.contextmanager
def results(
    work: Callable[[Any], Any], items: Sequence[Any], count: int
) -> Iterator[Iterator[Any]]:
    """Yield an iterator of each item's result or `Failure`. Notes are told in the same order."""
    if count < 2:
        yield (_attempt(work, item) for item in items)
        return
    pool = _Pool(work, items, count)
    try:
        for _ in range(count):
            pool.start_worker()
        yield map(pool.result, range(len(items)))
    finally:
        with interrupts.delayed():
            pool.stop()


def _attempt(work: Callable[[Any], Any], item: Any) -> Any:
    try:
        return work(item)
    except Failure as failure:
        return failure


class _Pool:
    def __init__(self, work: Callable[[Any], Any], items: Sequence[Any], count: int) -> None:
        self.work, self.items, self.count = work, items, count
        self.processes: dict[Any, Any] = {}  # by the pipe to each
        self.busy: dict[Any, int] = {}  # each pipe's item
        self.finished: dict[int, _Outcome] = {}
        self.sent = 0

    def start_worker(self) -> None:
        import multiprocessing

        forks = _forks()
        context: Any = multiprocessing.get_context("fork" if forks else "spawn")
        task = self.work, current_wording()
        ours, theirs = context.Pipe()
        arguments = theirs, task if forks else _pickled(task), self.count
        process = context.Process(target=_serve, args=arguments, daemon=True)
        with interrupts.delayed(), theirs:
            process.start()
            self.processes[ours] = process

    def stop(self) -> None:
        """End the workers at once. The caller clears the workspaces of any that were busy."""
        for process in self.processes.values():
            process.kill()
        for pipe, process in self.processes.items():
            process.join()
            pipe.close()

    def result(self, index: int) -> Any:
        while index not in self.finished:
            self._send_until(index + AHEAD * self.count)
            self._receive()
        told, value, failure = self.finished.pop(index)
        if not (value or failure):
            while self.busy:
                self._receive()
            return _attempt(self.work, self.items[index])
        self._send_until(index + AHEAD * self.count)
        for kind, line in told:
            reporting.tell(kind, line)
        return value[0] if value else Failure(failure)

    def _send_until(self, stop: int) -> None:
        if not self.processes:
            self.start_worker()
        for pipe in self.processes.keys() - self.busy.keys():
            if self.sent < min(stop, len(self.items)):
                self.busy[pipe], self.sent = self.sent, self.sent + 1
                with contextlib.suppress(OSError):  # `_receive` finds that it has died
                    pipe.send(self.items[self.busy[pipe]])

    def _receive(self) -> None:
        from multiprocessing.connection import wait

        pipes: list[Any] = wait(list(self.busy))
        for pipe in pipes:
            index = self.busy.pop(pipe)
            try:
                self.finished[index] = pickle.loads(pipe.recv_bytes())
            except (EOFError, OSError):
                self.processes.pop(pipe).join()
                pipe.close()
                cause = "The process that worked on it died, from a damaged file or lack of memory."
                self.finished[index] = _Outcome([], [], f"{self.items[index]}: {cause}")


def _pickled(value: Any) -> bytes:
    """Pickle anything, even the closures that a fit leaves."""
    try:
        return pickle.dumps(value)
    except (AttributeError, pickle.PicklingError):
        import cloudpickle

        return bytes(cloudpickle.dumps(value))


def _serve(pipe: Any, task: Any, count: int) -> None:
    """Be one of `count` workers, until the main process kills it or ends."""
    for number in interrupts.SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    work, (speller, wording) = pickle.loads(task) if isinstance(task, bytes) else task
    set_num_threads(max(usable_cores() // count, 1))
    limits.share_with(count)
    with spelling(speller), advising(wording), contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(_pickled(_outcome(work, pipe.recv())))


def _outcome(work: Callable[[Any], Any], item: Any) -> _Outcome:
    told: list[tuple[str, str]] = []
    reporter = reporting.Reporter(lambda *message: told.append(message), reporting.no_progress)
    try:
        with reporting.reporting_to(reporter):
            return _Outcome(told, [work(item)])
    except Failure as failure:
        return _Outcome(told, [], str(failure))
    except limits.NeedsAll:
        return _Outcome([], [])


def _end_with_parent() -> None:
    """Leave no worker to replace a file after the run was killed, and perhaps begun again."""
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
