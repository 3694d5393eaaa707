"""The record that each output keeps of what was done to it. docs/files.md describes the format.

A record is one line of JSON, in ASCII and with no space, so that any format's history can hold it.
"""

import contextlib
import json
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import Operation, __version__
from ..core import (
    OF_THE_IMAGE,
    VERSION,
    Reference,
    Step,
    encode_step,
    is_lazy,
    operation_in,
    option,
    stated,
)
from .failures import Unsupported
from .settings import FileSettings

MARK = '{"format":"histeq.record"'  # how each begins
LONGEST = 20_000  # characters in a record, beyond which its tables are left out
LONGEST_HISTORY = 60_000  # characters in all of a file's records, as a JPEG segment holds
_LARGEST_MEASURED = 1 << 25  # samples of a mask or a reference that are worth encoding
_LEFT_OUT = "left_out"
_OF_THE_FILE = (*OF_THE_IMAGE, "in_range", "out_range")  # a file sets these unless they are given
_ESCAPES = {ord(char): f"\\u{ord(char):04x}" for char in " <>&'"}  # for FITS and XML

History = tuple[str, ...]  # a file's records, from the first to the last


class Record(NamedTuple):
    """What was `done` to a file, and what was `asked`: the same, unless it was fitted to a set."""

    done: dict[str, Any]
    asked: dict[str, Any]

    @classmethod
    def of(cls, steps: Sequence[Step], settings: FileSettings) -> "Record":
        """Return the record of steps as they were asked for."""
        asked = _described(steps, settings)
        flags = {"one_curve": settings.fits_one_curve, "midway": settings.to_midway}
        asked |= {name: True for name, is_set in flags.items() if is_set}
        return cls(asked, asked)

    def fitted(self, steps: Sequence[Step], settings: FileSettings) -> "Record":
        return self._replace(done=_described(steps, settings))

    @classmethod
    def last_in(cls, history: History) -> "Record | None":
        if not history:
            return None
        found = json.loads(history[-1])
        done = {key: found[key] for key in found.keys() - {"format", "version", "histeq", "asked"}}
        return cls(done, found.get("asked", done))

    @property
    def line(self) -> str:
        head = {"format": "histeq.record", "version": VERSION, "histeq": __version__}
        return _text(head | self.done | ({} if self.asked == self.done else {"asked": self.asked}))

    @property
    def is_whole(self) -> bool:
        return f'{{"{_LEFT_OUT}":' not in _text(self.done)

    @property
    def digest(self) -> str:
        """What two runs that were asked the same have in common."""
        return _digest(_text(self.asked).encode())


def _described(steps: Sequence[Step], settings: FileSettings) -> dict[str, Any]:
    entries = [_entry(step) for step in steps]
    if len(_text(entries)) > LONGEST:
        entries = [{name: _brief(value) for name, value in own.items()} for own in entries]
    smoothing = {} if settings.smoothing is None else {"smoothing": settings.smoothing}
    return dict(json.loads(_text({"steps": entries, **smoothing})))  # as it will be read


def _entry(step: Step) -> dict[str, Any]:
    """Return a step as a saved operation holds it, less any image whose tables would not fit."""
    options, left_out = _without_defaults(step), {}
    for name, value in options.items():
        image = value.image if isinstance(value, Reference) and not value.is_saved else value
        if isinstance(image, np.ndarray) or is_lazy(image):
            is_small = not is_lazy(image) and image.size <= _LARGEST_MEASURED
            has_few_levels = image.dtype.itemsize == 1 and not step.mixes_colors
            if not (is_small and has_few_levels):
                sample = image.blocks[(0,) * image.ndim] if is_lazy(image) else image
                left_out[name] = {_LEFT_OUT: _digest(np.ascontiguousarray(sample).view(np.uint8))}
    return encode_step(step, {k: v for k, v in options.items() if k not in left_out}) | left_out


def _without_defaults(step: Step) -> dict[str, Any]:
    """Return a step's options, less those that it would have anyway, whatever a file says."""
    known = {name: field.parameter for name, field in step.fields().items()}
    defaults = {name: p.default for name, p in (known | dict(step.parameters()[1])).items()}
    return {
        name: value
        for name, value in stated(step).items()
        if name in _OF_THE_FILE or not (np.isscalar(value) and value == defaults.get(name))
    }


def _brief(value: Any) -> Any:
    return {_LEFT_OUT: _digest(text.encode())} if len(text := _text(value)) > 200 else value


def _digest(data: Any) -> str:
    return f"{zlib.crc32(data):08x}{zlib.adler32(data):08x}"


def _text(value: Any) -> str:
    return json.dumps(value, separators=(",", ":")).translate(_ESCAPES)


def found_in(text: str | bytes | None) -> History:
    """Return the records in a text, or anywhere in a file's bytes."""
    data, found, end = text.encode(errors="replace") if isinstance(text, str) else text, [], 0
    while data and (start := data.find(MARK.encode(), end)) >= 0:
        rest, end = data[start : start + LONGEST_HISTORY].decode("latin-1"), start + 1
        with contextlib.suppress(ValueError, RecursionError):  # another program may have cut it
            line = rest[: json.JSONDecoder().raw_decode(rest)[1]]
            found += [line] if line.isascii() and line.isprintable() else []
    return tuple(found)


def without_records(text: str) -> str:
    """Return what else a text holds."""
    return "\n".join(line for line in text.split("\n") if not line.startswith(MARK))


def with_records(text: str, history: History) -> str:
    """Return a text with these records after its own lines, in place of any that it had."""
    return "\n".join(filter(None, [without_records(text), *history]))


def extended(history: History, record: str) -> History:
    """Return a history with one more record. The oldest make room if need be."""
    history = (*history, record) if record else history
    while len(history) > 1 and sum(map(len, history)) > LONGEST_HISTORY:
        history = history[1:]
    return history


def operation_of(history: History, path: Path) -> tuple[Operation, float | None]:
    """Return the last operation that a file records, and its smoothing over a video's frames."""
    saved = f"what {option('save_operation')} writes"
    if (record := Record.last_in(history)) is None:
        raise Unsupported(
            f"It holds no record of an operation. Name a result of histeq, or {saved}."
        )
    if not record.is_whole:
        raise Unsupported(
            f"Its record is not whole: a curve, a mask or a reference was too large. Use {saved}."
        )
    version, steps = json.loads(history[-1]).get("version"), record.done.get("steps")
    document = {"format": "histeq.operation", "version": version, "steps": steps}
    return operation_in(json.dumps(document).encode(), path), record.done.get("smoothing")
