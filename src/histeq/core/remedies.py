"""The advice in error messages that names an option, which not every caller has.

A caller that lacks the option, such as the command line, gives its own wording with `advising`.
"""

import contextlib
import contextvars
import enum
from collections.abc import Iterator, Mapping

_wording: contextvars.ContextVar[Mapping["Remedy", str]] = contextvars.ContextVar("wording")


class Remedy(enum.Enum):
    """The last sentence of a message. `str` gives the wording of `advising`, or else the value."""

    CHANNELS = (
        "Check channel_axis and has_alpha. For any number of channels, pass color='each' or "
        "'shared'."
    )
    COLOR_MASK = "Pass channel_axis=-1 for a color image."
    COLOR_OR_VOLUME = "Pass channel_axis=-1 for a color image, or axes={axes} if it is gray."
    REFERENCE_CHANNELS = (
        "Give both the same channels along channel_axis, pass has_alpha=True if the image's last "
        "is alpha, or pass a gray reference without that axis."
    )
    EMPTY_REFERENCE = "Check reference_mask and nodata."
    OTHER_SLICES = "Count it with the same axes and color."
    OTHER_PIXELS = "Pass the histogram of this image, and a mask of the pixels that it counted."
    WHOLE_PLANES = (
        "Pass axes=(-2, -1) to work slice by slice, or call its compute() first if it fits in "
        "memory."
    )
    NEIGHBORS = "Pass the image, or use another method."
    MAGNITUDE = "Take np.abs of it first."
    BACKGROUND = "Leave the background out, with mask or nodata."
    LARGER_TILES = "Use larger tiles."
    CLOSER_RANGE = "Give in_range the values between which most pixels lie."

    def __str__(self) -> str:
        return _wording.get({}).get(self, self.value)


@contextlib.contextmanager
def advising(wording: Mapping[Remedy, str]) -> Iterator[None]:
    """Within a block, replace the wording of some remedies. That of an outer block comes first."""
    token = _wording.set({**wording, **_wording.get({})})
    try:
        yield
    finally:
        _wording.reset(token)
