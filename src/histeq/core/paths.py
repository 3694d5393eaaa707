"""Writing a file whole or not at all."""

import contextlib
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pathlib import Path

PathLike = str | os.PathLike[str]


def as_path(path: Any) -> "Path":
    """Return the argument `path` as a Path."""
    from pathlib import Path  # here, as it would slow the import of histeq

    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name or a Path, not {path!r:.80}.")
    return Path(path)


@contextlib.contextmanager
def replacing(path: "Path") -> Iterator["Path"]:
    """Yield a temporary name, with the same suffix, that becomes `path` if all goes well."""
    target = as_path(os.path.realpath(path))  # write through a link, not over it
    temporary = target.with_name(f".histeq-{os.urandom(6).hex()}{path.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode & 0o777)
        temporary.replace(target)
    except OSError as error:
        if error.errno and error.filename in (None, str(temporary)):
            raise type(error)(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
