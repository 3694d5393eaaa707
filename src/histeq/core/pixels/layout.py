"""The options that say how an array divides into slices, channels and alpha."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, get_args

import numpy as np

from .. import checks
from ..aliases import Array, ChannelOrder, Color, Shape
from ..wording import OptionValueError, Remedy, option
from .ranges import plain_number

COLORS, ORDERS = get_args(Color), get_args(ChannelOrder)
MOST_AXES = 64  # NumPy's limit
LETTERS = "TZYX"  # what an array's last axes are called, beside any of channels


def _from_end(name: str, axis: object, ndim: int) -> int:
    index = checks.whole(name, axis)
    if not -ndim <= index < ndim:
        cause = f"is out of range for an image with {ndim} axes."
        raise OptionValueError(name, cause, f"Use {-ndim} to {ndim - 1}.", value=index)
    return index % ndim - ndim


def parse_nodata(value: Any) -> float | None:
    if isinstance(value, float | np.floating) and not np.isfinite(value):
        return None if np.isnan(value) else float(value)  # NaN is always missing
    return int(value) if isinstance(value, bool | np.bool_) else plain_number("nodata", value)


def listed_axes(axes: Any) -> Iterable[Any]:
    return axes if isinstance(axes, tuple | list | range | np.ndarray) else [axes]


def _numbered(letters: str, channel_axis: int | None, ndim: int) -> list[int]:
    """Return the axes that letters such as "YX" stand for."""
    others = [axis for axis in range(-ndim, 0) if axis != channel_axis]
    named = dict(zip(LETTERS[::-1], others[::-1], strict=False))
    if not set(letters.upper()) <= named.keys():
        cause = f"names an axis that is not among the image's {LETTERS[-len(named) :]}."
        raise OptionValueError("axes", cause, "Give the axes' numbers.", value=letters)
    return [named[letter] for letter in letters.upper()]


class Layout(NamedTuple):
    """The options that say which pixels belong together.

    Axes count from the end, so that a layout made for a frame also fits a stack of frames.
    """

    axes: tuple[int, ...] | None = None
    channel_axis: int | None = None
    color: str = "luma"
    channel_order: str = "rgb"
    has_alpha: bool | None = None
    nodata: float | None = None

    @classmethod
    def parse(
        cls,
        ndim: int,
        *,
        axes: Any = None,
        channel_axis: Any = None,
        color: Any = "luma",
        channel_order: Any = "rgb",
        has_alpha: Any = None,
        nodata: Any = None,
    ) -> "Layout":
        """Check the options for an image with `ndim` axes."""
        unset = axes is channel_axis is has_alpha is nodata is None
        if unset and color is PLAIN.color and channel_order is PLAIN.channel_order:
            return PLAIN
        if channel_axis is not None:
            channel_axis = _from_end("channel_axis", channel_axis, ndim)
        if axes is not None:
            by_letter = isinstance(axes, str)
            listed = _numbered(axes, channel_axis, ndim) if by_letter else listed_axes(axes)
            axes = tuple(_from_end("axes", axis, ndim) for axis in listed)
            if not axes or len(set(axes)) < len(axes) or channel_axis in axes:
                raise OptionValueError(
                    "axes",
                    f"must name at least one axis, each once, and not {option('channel_axis')}.",
                    f"For one curve over all channels, pass {option('color', 'shared')}.",
                    value=tuple(listed),
                )
        return cls(
            axes,
            channel_axis,
            checks.choice("color", color, COLORS),
            checks.choice("channel_order", channel_order, ORDERS),
            None if has_alpha is None else checks.flag("has_alpha", has_alpha),
            None if nodata is None else parse_nodata(nodata),
        )

    @classmethod
    def stated_in(cls, options: Mapping[str, Any], ndim: int) -> dict[str, Any]:
        """Return those of some options that belong to a layout, as `parse` gives them."""
        stated = {name: options[name] for name in cls._fields if name in options}
        parsed = cls.parse(ndim, **stated)
        return {name: getattr(parsed, name) for name in stated}

    @property
    def by_brightness(self) -> bool:
        """Whether a curve acts on a color pixel's brightness, and not on each channel."""
        return self.color in ("luma", "value")

    @property
    def named_color(self) -> str | None:
        """`color`, if there is a channel axis for it to act on."""
        return None if self.channel_axis is None else self.color

    def color_count(self, shape: Shape) -> int:
        """Return the number of channels, less alpha."""
        if self.channel_axis is None:
            return 1
        channels, alpha = shape[self.channel_axis], self.has_alpha
        if alpha is None:
            alpha = self.by_brightness and channels in (2, 4)
        count = channels - alpha
        if count < 1 or (self.by_brightness and count not in (1, 3)):
            raise ValueError(
                f"An image of shape {shape} has {count} color channels, but gray has 1 and "
                f"color has 3. {Remedy.CHANNELS}"
            )
        return count

    def covered(self, ndim: int) -> list[int]:
        """Return the axes that one curve covers, in the array's order."""
        chosen = range(-ndim, 0) if self.axes is None else self.axes
        return sorted(axis + ndim for axis in chosen if axis != self.channel_axis)

    def leading(self, ndim: int) -> list[int]:
        """Return the axes along which each slice has a curve of its own."""
        if self.axes is None:
            return []
        return [a + ndim for a in range(-ndim, 0) if a not in self.axes and a != self.channel_axis]

    @property
    def pooled(self) -> bool:
        """Whether the channels are counted together."""
        return self.channel_axis is not None and self.color == "shared"

    def alpha(self, array: Array) -> Array | None:
        """Return a view of the alpha channel, with the channel axis kept."""
        axis = self.channel_axis
        if axis is None or self.color_count(array.shape) == array.shape[axis]:
            return None
        return np.moveaxis(np.moveaxis(array, axis, 0)[-1:], 0, axis)

    def fit_mask(self, name: str, mask: Any, shape: Shape) -> Any:
        """Return the mask with as many axes as the image, so that it broadcasts to it."""
        axis = self.channel_axis
        if mask.shape == shape:
            return mask
        wanted = shape if axis is None else shape[:axis] + shape[axis:][1:]
        padded = (1,) * (len(wanted) - mask.ndim) + tuple(mask.shape)
        if axis is not None and mask.ndim == len(shape) and mask.shape[axis] == 1:
            padded = padded[:axis] + padded[axis:][1:]
        colorless = axis is None and mask.shape == shape[:-1] and shape[-1] in (3, 4)
        if not broadcasts(padded, wanted):
            remedy = Remedy.COLOR_MASK if colorless else f"Give it {wanted}."
            raise ValueError(f"{name} has shape {mask.shape}, but the image has {shape}. {remedy}")
        if axis is not None:
            padded = (*padded[: axis + len(shape)], 1, *padded[axis + len(shape) :])
        return mask.reshape(padded)


PLAIN = Layout()


def broadcasts(shape: Shape, onto: Shape) -> bool:
    """Whether an array of one shape broadcasts to another."""
    pairs = zip(shape[::-1], onto[::-1], strict=False)
    return len(shape) <= len(onto) and all(a in (1, b) for a, b in pairs)
