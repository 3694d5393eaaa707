"""Rewording the library's messages, so that they name flags and not keyword arguments."""

import contextlib
import inspect
import re
from collections.abc import Iterable, Iterator

from .. import Stream, deflicker, equalize_adaptive, match, methods, restore
from ..core import SHAPE_PARAMETERS, Remedy

REMEDIES = {
    Remedy.REFERENCE_CHANNELS: "Use a reference with the same channels, or a gray one.",
    Remedy.EMPTY_REFERENCE: "Check --reference-mask and --nodata.",
    Remedy.OTHER_SLICES: "Save the histogram with the same --axes and --color.",
    Remedy.OTHER_PIXELS: "Use this image's histogram, and the --mask that it was saved with.",
    Remedy.WHOLE_PLANES: "Pass --axes -2,-1 to work slice by slice, or store it in one chunk.",
    Remedy.NEIGHBORS: "Use another --method, or leave out --one-curve and --save-curve.",
    Remedy.MAGNITUDE: "Save its magnitude as an image first.",
    Remedy.BACKGROUND: "Leave the background out, with --mask or --nodata.",
    Remedy.LARGER_TILES: "Raise --tile-size.",
    Remedy.CLOSER_RANGE: "Pass --in-range LOW,HIGH, with the values between which most pixels lie.",
}

_KEYWORDS = set[str]().union(
    *(
        inspect.signature(f).parameters
        for f in (equalize_adaptive, match, restore, deflicker, Stream)
    ),
    *(method.parameters for method in methods().values()),
    *SHAPE_PARAMETERS.values(),
) - {"image", "reference", "equalized", "original", "out", "frames"}
# A word that is no part of a path or a quotation, with any =True, =(numbers) or = after it.
_MENTION = re.compile(r"(?<![\w'/.-])([a-z_]+)\b(=True|=\([-+\d., e]*\)|=)?")


def flag_for(name: str) -> str:
    return "--" + name.replace("_", "-")


def flags_for(names: Iterable[str]) -> str:
    return ", ".join(map(flag_for, names))


def as_flags(message: str) -> str:
    """Respell a message: ``in_range=(9, 1)`` becomes ``--in-range 9,1``."""

    def respell(found: re.Match[str]) -> str:
        name, value = found.groups("")
        # A keyword such as "mask" is also a plain word, and stays unless it is clearly the option.
        is_subject = not found.start() and message.startswith(f"{name} must")
        if name not in _KEYWORDS or not (value or "_" in name or is_subject):
            return found[0]
        if value in ("", "=True"):
            return flag_for(name)
        return f"{flag_for(name)} {value.strip('=(,)').replace(' ', '')}"

    return _MENTION.sub(respell, message)


@contextlib.contextmanager
def speaking_in_flags() -> Iterator[None]:
    """Apply `as_flags` to the errors that the library raises within a block."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise ValueError(as_flags(str(error))) from error
