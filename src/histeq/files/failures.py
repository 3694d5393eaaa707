"""Errors and notes, each as one line that names the file and the cause."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from . import reporting


class Failure(Exception):
    """An error whose message is ready for the user."""


class Unsupported(ValueError):
    """A file that cannot be used as asked. The message says why, and `about` adds the file."""


class ReadBackError(Exception):
    """A new file that does not hold what was written."""


def cause(error: Exception) -> str:
    """Return an error's message on one line, without its number and file name."""
    if isinstance(error, MemoryError):
        return "There is not enough memory for it."
    message = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(message.splitlines())


def note(message: str) -> None:
    """Tell the user something about the file that the enclosing `about` names."""
    warnings.warn(message, UserWarning, stacklevel=2)


def listed(names: Sequence[str], most: int = 8) -> str:
    """Join names as "a, b and c". Those beyond the first `most` are only counted."""
    *first, last = [*names[:most], f"{len(names) - most} more"] if names[most:] else names
    return f"{', '.join(first)} and {last}" if first else last


@contextlib.contextmanager
def about(path: Path) -> Iterator[None]:
    """Put a file's name on the errors and warnings of a block. Each warning prints once."""
    told: set[str] = set()
    tell = reporting.current().tell  # a warning may come from a thread that has no reporter

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in told:
            told.add(str(message))
            tell("note", f"{path}: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        try:
            yield
        except Failure:
            raise
        except Exception as error:  # decoders raise every type there is
            message = cause(error)
            named = message.startswith(f"{path} ")
            raise Failure(message if named else f"{path}: {message}") from error


@contextlib.contextmanager
def decoding() -> Iterator[None]:
    """Report any error of a decoder as a damaged file: its own message is seldom for users."""
    try:
        yield
    except (FileNotFoundError, ImportError, MemoryError, PermissionError, Unsupported):
        raise
    except Exception as error:
        raise ValueError(f"It is truncated or damaged ({cause(error).rstrip('.')}).") from error
