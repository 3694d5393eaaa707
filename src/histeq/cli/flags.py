"""The library's keywords, spelled as the command line's flags."""

import contextlib
import inspect
import re
from collections.abc import Iterator

from .. import Stream, equalize_adaptive, match, methods, restore
from ..core import SHAPE_PARAMETERS

_KEYWORDS = set[str]().union(
    *(inspect.signature(f).parameters for f in (equalize_adaptive, match, restore, Stream)),
    *(method.parameters for method in methods().values()),
    *SHAPE_PARAMETERS.values(),
) - {"image", "reference", "equalized", "original", "out"}
_MENTION = re.compile(r"(?<![\w'/.-])([a-z_]+)\b(=True|=\([-+\d., e]*\)|=)?")


def flag_for(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_flags(message: str) -> str:
    """Respell a message: ``in_range=(9, 1)`` becomes ``--in-range 9,1``."""

    def respell(found: re.Match[str]) -> str:
        name, value = found.groups("")
        is_subject = not found.start() and message.startswith(f"{name} must")
        if name not in _KEYWORDS or not (value or "_" in name or is_subject):
            return found[0]
        if value in ("", "=True"):
            return flag_for(name)
        return f"{flag_for(name)} {value.strip('=(,)').replace(' ', '')}"

    return _MENTION.sub(respell, message)


@contextlib.contextmanager
def speaking_in_flags() -> Iterator[None]:
    """Respell the library's refusals."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise ValueError(as_flags(str(error))) from error
