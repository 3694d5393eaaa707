"""Ctrl-C, SIGTERM and SIGHUP: each raises KeyboardInterrupt, so that cleanup code runs."""

import contextlib
import signal
from collections.abc import Iterator

_TERMINATING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def treat_termination_as_ctrl_c() -> None:
    for number in _TERMINATING:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, signal.default_int_handler)


@contextlib.contextmanager
def between_dask_tasks() -> Iterator[None]:
    """Delay an interrupt until Dask is about to start its next task.

    Zarr writes in a thread of its own, which would go on after an interrupt in the midst of a task.
    """
    from dask.callbacks import Callback

    received: list[int] = []

    def check(*_: object) -> None:
        if received:
            raise KeyboardInterrupt

    with contextlib.ExitStack() as restoring, Callback(pretask=check):
        for number in (signal.SIGINT, *_TERMINATING):
            if signal.getsignal(number) is signal.default_int_handler:
                restoring.callback(signal.signal, number, signal.default_int_handler)
                signal.signal(number, lambda sent, _: received.append(sent))
        yield
    check()
