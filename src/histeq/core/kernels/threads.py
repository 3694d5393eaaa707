"""Sharing blocks of pixels between threads. The passes release the GIL while they run."""

from __future__ import annotations

import contextlib
import operator
import os
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 256
DEFAULT_MOST = 8  # memory bandwidth is used up by then
WORTH_A_THREAD = 1 << 19  # pixels

_wanted: int | None = None
_pool: ThreadPoolExecutor | None = None


def set_num_threads(n: int | None) -> None:
    """Set how many threads a large image may use. Results do not depend on it.

    Parameters
    ----------
    n : int or None
        None restores the default: ``HISTEQ_NUM_THREADS``, or else one per core, up to eight.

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


def _default() -> int:
    text = os.environ.get("HISTEQ_NUM_THREADS", "").strip()
    if not text:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return min(cores or 1, DEFAULT_MOST)
    if not text.isdecimal() or int(text) < 1:
        raise ValueError(f"HISTEQ_NUM_THREADS={text!r} must be a whole number of at least 1.")
    return int(text)


def threads_for(pixels: int) -> int:
    """Return how many threads are worth using on this many pixels."""
    worth = pixels // WORTH_A_THREAD
    return 1 if worth < 2 else min(worth, _wanted or _default(), MOST_THREADS)


def share(
    items: Sequence[Item], work: Callable[[Iterator[Item]], Result], pixels: int
) -> list[Result]:
    """Run `work` on a few threads, this one included, until they have used up the items."""
    global _pool
    queue = iter(items)
    extra = len(items) > 1 and min(threads_for(pixels), len(items)) - 1
    if extra < 1:
        return [work(queue)]

    from concurrent.futures import ThreadPoolExecutor, wait

    _pool = pool = _pool or ThreadPoolExecutor(MOST_THREADS, thread_name_prefix="histeq")
    futures = []
    with contextlib.suppress(RuntimeError):  # no new threads, as at exit: this one does it all
        for _ in range(extra):
            futures.append(pool.submit(work, queue))
    try:
        mine = work(queue)
    finally:
        for _ in queue:  # after an error or Ctrl-C, leave the others nothing to do
            pass
        wait(futures)
    return [mine, *(future.result() for future in futures)]


def each(items: Sequence[Item], action: Callable[[Item], object], pixels: int) -> None:
    """Run `action` on every item, on a few threads."""
    if len(items) == 1:
        action(items[0])
        return

    def work(queue: Iterator[Item]) -> None:
        for item in queue:
            action(item)

    share(items, work, pixels)


def _forget_pool() -> None:
    global _pool
    _pool = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_pool)  # a child has none of the parent's threads
