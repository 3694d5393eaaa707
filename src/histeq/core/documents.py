"""Saved objects: JSON documents with a format and a version. docs/files.md describes each."""

from collections.abc import Callable
from typing import Any, TypeVar

from . import checks
from .paths import PathLike, as_path, replacing
from .wording import in_python, spelling

Document = dict[str, Any]
Loaded = TypeVar("Loaded")

VERSION = 1
_KINDS = {"curve": "a curve", "histogram": "a histogram", "operation": "an operation"}


def save(path: PathLike, kind: str, content: Document, *, depth: int = 1) -> None:
    """Write a document, with a line for each entry down to `depth`."""
    document = {"format": f"histeq.{kind}", "version": VERSION, **content}
    with replacing(as_path(path)) as temporary:
        temporary.write_text(_text(document, depth, "\n") + "\n", encoding="utf-8")


def _text(value: Any, depth: int, newline: str) -> str:
    import json  # here, as it would slow the import of histeq

    inner = newline + " "
    if depth and value and isinstance(value, dict):
        lines = [f"{json.dumps(k)}: {_text(item, depth - 1, inner)}" for k, item in value.items()]
        return "{" + inner + f",{inner}".join(lines) + newline + "}"
    if depth and value and isinstance(value, list) and isinstance(value[0], dict):
        lines = [_text(item, depth - 1, inner) for item in value]
        return "[" + inner + f",{inner}".join(lines) + newline + "]"
    return json.dumps(value)


def load(path: PathLike, kind: str, decode: Callable[[Document], Loaded]) -> Loaded:
    """Return what `decode` makes of a file. Whatever is wrong in it gives a ValueError."""
    return parse(as_path(path).read_bytes(), path, kind, decode)


def parse(raw: bytes, path: PathLike, kind: str, decode: Callable[[Document], Loaded]) -> Loaded:
    """Like `load`, for a document that is already read."""
    import json

    remedy = f"Correct it, or save the {kind} again."
    try:  # from bytes, it reads UTF-8, -16 and -32, marked or not
        document = json.loads(raw, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is damaged or is no {kind} file: {error}. {remedy}") from None
    found = str(document.get("format")) if isinstance(document, dict) else ""
    if found != f"histeq.{kind}":
        other = {f"histeq.{name}": words for name, words in _KINDS.items()}.get(found)
        raise ValueError(f"{path} holds {other or 'other data'}. Pass a saved {kind}.")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this histeq reads up to {VERSION}. "
            "Upgrade histeq."
        )
    try:
        with spelling(in_python):  # as the file does, whoever reads it
            checks.whole("version", version, 1)
            return decode(document)
    except MALFORMED as error:
        raise ValueError(f"{path} is damaged: {cause_of(error)} {remedy}") from None


# What decoding a document of the wrong form can raise.
MALFORMED = (
    ArithmeticError,
    AttributeError,
    LookupError,
    MemoryError,
    RecursionError,
    TypeError,
    ValueError,
)


def cause_of(error: Exception) -> str:
    return f"it lacks {error}." if isinstance(error, KeyError) else f"{str(error).rstrip('.')}."


def _without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    """Refuse a key that stands twice, where JSON would let the last one win in silence."""
    found: Document = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"{key!r} stands twice")
        found[key] = value
    return found
