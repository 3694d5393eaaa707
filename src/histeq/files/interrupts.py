"""Ctrl-C, SIGTERM and SIGHUP: each raises KeyboardInterrupt, so that cleanup code runs."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


class Interrupted(KeyboardInterrupt):
    """An interrupt whose message says what is done, and how to finish."""


def treat_termination_as_ctrl_c() -> None:
    for number in SIGNALS[1:]:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, signal.default_int_handler)


@contextlib.contextmanager
def delayed() -> Iterator[Callable[..., None]]:
    """Delay an interrupt until the block ends, or until it calls the function that it is given."""
    received: list[int] = []

    def check(*_: object) -> None:
        if received:
            raise KeyboardInterrupt

    with contextlib.ExitStack() as restoring:
        for number in SIGNALS if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) is signal.default_int_handler:
                restoring.callback(signal.signal, number, signal.default_int_handler)
                signal.signal(number, lambda sent, _: received.append(sent))
        yield check
    check()


@contextlib.contextmanager
def between_dask_tasks() -> Iterator[None]:
    """Delay an interrupt until Dask is about to start its next task.

    Zarr writes in a thread of its own, which would go on after an interrupt in the midst of a task.
    """
    from dask.callbacks import Callback

    with delayed() as check, Callback(pretask=check):
        yield
