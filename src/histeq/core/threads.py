"""How many threads to use, and sharing Python's work between them.

Threads last for one call, here as in the native kernels, so a forked process inherits no lock.
"""

import contextlib
import contextvars
import functools
import math
import operator
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 256
DEFAULT_MOST = 8  # memory bandwidth is used up by then
WORTH_A_THREAD = 1 << 19  # pixels

_wanted: int | None = None


def set_num_threads(n: int | None) -> None:
    """Set how many threads a large image or a stack may use. Results do not depend on it.

    Parameters
    ----------
    n : int or None
        None restores the default. That is ``HISTEQ_NUM_THREADS``, or else one per core, up to
        eight and within ``OMP_NUM_THREADS`` and a container's CPU quota.

    Examples
    --------
    >>> histeq.set_num_threads(1)
    >>> histeq.set_num_threads(None)
    """
    global _wanted
    if n is not None and (isinstance(n, bool) or not hasattr(n, "__index__")):
        raise TypeError(f"n must be a whole number of threads, or None for the default, not {n!r}.")
    if n is not None and n < 1:
        raise ValueError(f"n must be at least 1, or None for the default, not {n}.")
    _wanted = None if n is None else operator.index(n)


def threads_for(pixels: int) -> int:
    """Return how many threads are worth using on this many pixels."""
    worth = pixels // WORTH_A_THREAD
    return 1 if worth < 2 else min(worth, _wanted or _default(), MOST_THREADS)


def _default() -> int:
    if own := os.environ.get("HISTEQ_NUM_THREADS", "").strip():
        if not own.isdecimal() or int(own) < 1:
            raise ValueError(f"HISTEQ_NUM_THREADS={own!r} must be a whole number of at least 1.")
        return int(own)
    # OpenMP's variable may list a number per level of nesting. A bad one is not ours to refuse.
    openmp = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    limit = int(openmp) if openmp.isdecimal() else 0
    return min(DEFAULT_MOST, usable_cores(), limit or DEFAULT_MOST)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(filter(None, [cores, cpu_quota()]), default=DEFAULT_MOST)


@functools.cache
def cpu_quota(root: str = "/") -> int | None:
    """Return how many cores Linux's control groups allow this process, if they set a limit."""
    from pathlib import Path  # here, as it would slow the import of histeq

    top, groups, quotas = Path(root, "sys/fs/cgroup"), [Path()], []
    with contextlib.suppress(OSError):
        lines = Path(root, "proc/self/cgroup").read_bytes().splitlines()
        groups += [Path(os.fsdecode(line.split(b":", 2)[-1]).lstrip("/")) for line in lines]
    for group in {folder for own in groups for folder in (own, *own.parents)}:
        version_1 = [top / "cpu" / group / f"cpu.cfs_{name}_us" for name in ("quota", "period")]
        for files in [top / group / "cpu.max"], version_1:
            with contextlib.suppress(OSError, ValueError, ZeroDivisionError):  # no limit: "max"
                quota, period = (int(word) for file in files for word in file.read_bytes().split())
                quotas.append(math.ceil(quota / period))
    return min((quota for quota in quotas if quota > 0), default=None)


def share(
    work: Callable[[Iterator[Item]], Result], items: Sequence[Item], threads: int
) -> list[Result]:
    """Run `work` on a few threads, this one included, until they have used up the items."""
    queue, results, errors, others = iter(items), [], [], []

    def run() -> None:
        try:
            results.append(work(queue))
        except BaseException as error:  # Ctrl-C too
            errors.append(error)
            list(queue)  # leaves the others nothing to do

    with contextlib.suppress(RuntimeError):  # no new threads, as at exit: the rest do it all
        for _ in range(min(threads, len(items)) - 1):
            thread = threading.Thread(
                target=contextvars.copy_context().run, args=[run], name="histeq"
            )
            thread.start()
            others.append(thread)
    run()
    for thread in others:
        thread.join()
    if errors:
        raise errors[0]
    return results


def each(action: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    """Return ``action(item)`` for every item, in order."""
    parts = share(lambda queue: [(i, action(items[i])) for i in queue], range(len(items)), threads)
    found = {i: result for part in parts for i, result in part}
    return [found[i] for i in range(len(items))]


def add_up(
    measure: Callable[[Item], Result], items: Sequence[Item], threads: int, *, zero: Result
) -> Result:
    """Return the sum of ``measure(item)`` over the items, without holding all the terms."""
    add = functools.partial(functools.reduce, operator.add)
    total: Result = add(share(lambda queue: add(map(measure, queue), zero), items, threads))
    return total
