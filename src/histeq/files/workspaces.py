"""The hidden folder in which an output is written, and clearing those that a killed run left.

A workspace holds the `new` output, any `old` store on its way out, and a `lock` file with the
output's name. The system releases the lock when its process ends, however that happens.
"""

import contextlib
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from . import interrupts, reporting

PREFIX = ".histeq-"
UNFINISHED = f"{PREFIX}unfinished-"  # what `resuming` keeps, which no other run may clear


@contextlib.contextmanager
def workspace(target: Path) -> Iterator[Path]:
    """Yield a new folder beside the target, and remove it afterwards."""
    folder = lock = None
    try:
        while lock is None:
            folder = target.with_name(PREFIX + os.urandom(6).hex())
            lock = _claim(folder)
        assert folder
        lock.write(os.fsencode(target.name))
        yield folder
    finally:
        if folder:
            with interrupts.delayed():
                _clear(folder, lock, target)


def _claim(folder: Path) -> BinaryIO | None:
    """Make a folder and lock it. None means that another run cleared it before it was locked."""
    folder.mkdir()
    try:
        lock = (folder / "lock").open("wb", buffering=0)
    except FileNotFoundError:
        return None
    with contextlib.suppress(OSError):  # some network drives have no locks
        if not (_take(lock) and (folder / "lock").exists()):
            lock.close()
            return None
    return lock


def _take(lock: BinaryIO) -> bool:
    """Lock a file until it is closed. Return False if another holds it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _clear(folder: Path, lock: BinaryIO | None, target: Path) -> None:
    """Remove a workspace. If the old store was moved out and the new one not in, move it back."""
    with lock or contextlib.nullcontext(), contextlib.suppress(FileNotFoundError):
        if (folder / "old").exists() and (folder / "new").exists():
            (folder / "old").rename(target)
        for entry in list(os.scandir(folder)):
            if entry.is_dir(follow_symlinks=False):
                shutil.rmtree(entry, ignore_errors=True)
            elif entry.name != "lock":
                Path(entry).unlink()
    with contextlib.suppress(OSError):
        if os.listdir(folder) == ["lock"]:  # noqa: PTH208 (it goes last, for a later run to go on)
            (folder / "lock").unlink()
        folder.rmdir()


def clear_leftovers(folders: Iterable[Path], *, quietly: bool = False) -> None:
    """Clear the workspaces of runs that have ended, and name any other leftover."""
    for folder in sorted(set(folders)):
        for path in sorted(folder.glob(f"{PREFIX}*")):
            if not path.name.startswith(UNFINISHED) and not _cleared(path) and not quietly:
                reporting.tell(
                    "note", f"{path}: A stopped run left it. Look inside, and delete it."
                )


def _cleared(path: Path) -> bool:
    """Clear a workspace unless it is in use. Return False if that cannot be told, or done."""
    if path.is_symlink():
        return False
    with contextlib.suppress(OSError):
        path.rmdir()
    with contextlib.suppress(OSError), (path / "lock").open("rb+", buffering=0) as lock:
        if not _take(lock):
            return True
        _clear(path, lock, path.parent / Path(os.fsdecode(lock.read())).name)
    return not path.exists()
