"""How the library's messages sound on the command line: with flags, and not keyword arguments."""

from collections.abc import Iterable
from typing import Any

from ..core import UNSAID, Remedy, in_python

# These have no flag: they are positional, or belong to Python alone.
_ARGUMENTS = {"image", "frames", "reference", "original", "out", "name", "function"}

REMEDIES = {
    Remedy.CHANNELS: (
        "Check --channel-axis and --has-alpha. For any number of channels, pass --color each or "
        "shared."
    ),
    Remedy.COLOR_MASK: "Pass --channel-axis -1 for a color image.",
    Remedy.COLOR_OR_VOLUME: "Pass --channel-axis -1 for a color image, or {axes} if it is gray.",
    Remedy.ENHANCE: "It is more than a curve, and has a command of its own: histeq enhance IN OUT.",
    Remedy.CLAHE: "CLAHE is histeq equalize --method clahe.",
    Remedy.ONE_CURVE: "Leave out --one-curve, and any --save-curve.",
    Remedy.REFERENCE_CHANNELS: "Use a reference with the same channels, or a gray one.",
    Remedy.EMPTY_REFERENCE: "Check --reference-mask and --nodata.",
    Remedy.OTHER_SLICES: "Save the histogram with the same --axes and --color.",
    Remedy.OTHER_PIXELS: "Use this image's histogram, and the --mask that it was saved with.",
    Remedy.WHOLE_PLANES: "Pass --axes -2,-1 to work slice by slice, or store it in one chunk.",
    Remedy.MAGNITUDE: "Save its magnitude as an image first.",
    Remedy.BACKGROUND: "Leave the background out, with --mask or --nodata.",
    Remedy.LARGER_TILES: "Raise --tile-size.",
    Remedy.CLOSER_RANGE: "Pass --in-range LOW,HIGH, with the values between which most pixels lie.",
}


def flag_for(name: str) -> str:
    return "--" + name.replace("_", "-")


def flags_for(names: Iterable[str]) -> str:
    return ", ".join(map(flag_for, names))


def as_flag(name: str, value: Any) -> str:
    """Spell an option: ``in_range=(9, 1)`` is ``--in-range 9,1``."""
    if name in _ARGUMENTS:
        return in_python(name, value)
    if value is UNSAID or value is True:
        return flag_for(name)
    if value is None or value is False:
        return f"no {flag_for(name)}"
    shown = ",".join(map(str, value)) if isinstance(value, tuple | list) else repr(value)
    return f"{flag_for(name)} {shown:.80}"
