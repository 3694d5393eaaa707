"""How an array divides into planes: slices along the leading axes, channels and alpha."""

import math
import operator
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from . import checks
from .color import LARGEST, REC_601, Weights
from .kernels.numpy_side import Array
from .plane import Plane
from .ranges import as_stored, plain_number

Shape = tuple[int, ...]

COLORS = ("luma", "value", "each", "shared")
ORDERS = ("rgb", "bgr")
MOST_AXES = 64  # NumPy's limit


def _from_end(name: str, axis: object, ndim: int) -> int:
    index = checks.whole(name, axis)
    if not -ndim <= index < ndim:
        raise ValueError(
            f"{name}={index} is out of range for an image with {ndim} axes. "
            f"Use {-ndim} to {ndim - 1}."
        )
    return index % ndim - ndim


def _parse_nodata(value: Any) -> float | None:
    if isinstance(value, float | np.floating) and not np.isfinite(value):
        return None if np.isnan(value) else float(value)  # NaN is always missing
    return int(value) if isinstance(value, bool | np.bool_) else plain_number("nodata", value)


@dataclass(frozen=True)
class Layout:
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
    def of(cls, shape: Shape, *options: Any, hint: bool = True) -> "Layout":
        """Check the options against an image's shape. `hint` warns if it looks like color."""
        unset = all(map(operator.is_, options, _UNSET))  # the common case, and kept quick
        layout = _PLAIN if unset else cls.parse(len(shape), *options)
        if layout.channel_axis is not None:
            layout.color_count(shape)
        elif hint and layout.axes is None and len(shape) > 2 and shape[-1] in (3, 4):
            checks.warn(
                f"The image has shape {shape}, and is taken as a gray volume. Pass channel_axis=-1 "
                f"for a color image, or axes={tuple(range(len(shape)))} if it is gray."
            )
        return layout

    @classmethod
    def parse(
        cls,
        ndim: int,
        axes: Any = None,
        channel_axis: Any = None,
        color: Any = "luma",
        channel_order: Any = "rgb",
        has_alpha: Any = None,
        nodata: Any = None,
    ) -> "Layout":
        """Check the options for an image with `ndim` axes."""
        if channel_axis is not None:
            channel_axis = _from_end("channel_axis", channel_axis, ndim)
        if axes is not None:
            listed = axes if isinstance(axes, tuple | list | range | np.ndarray) else [axes]
            axes = tuple(_from_end("axes", axis, ndim) for axis in listed)
            if not axes or len(set(axes)) < len(axes) or channel_axis in axes:
                raise ValueError(
                    f"axes={tuple(listed)} must name at least one axis, each once, and not "
                    "channel_axis. For one curve over all channels, pass color='shared'."
                )
        return cls(
            axes,
            channel_axis,
            checks.choice("color", color, COLORS),
            checks.choice("channel_order", channel_order, ORDERS),
            None if has_alpha is None else checks.flag("has_alpha", has_alpha),
            None if nodata is None else _parse_nodata(nodata),
        )

    def options(self) -> tuple[Any, ...]:
        """Return the arguments of `parse`."""
        return astuple(self)

    def updated(self, other: "Layout") -> "Layout":
        """Return this layout with the options that `other` sets."""
        triples = zip(self.options(), other.options(), _UNSET, strict=True)
        return Layout(*(mine if theirs == unset else theirs for mine, theirs, unset in triples))

    def color_count(self, shape: Shape) -> int:
        """Return the number of channels, less alpha."""
        if self.channel_axis is None:
            return 1
        channels, by_brightness = shape[self.channel_axis], self.color in ("luma", "value")
        alpha = by_brightness and channels in (2, 4) if self.has_alpha is None else self.has_alpha
        count = channels - alpha
        if count < 1 or (by_brightness and count not in (1, 3)):
            raise ValueError(
                f"color={self.color!r} cannot work on the {count} color channels along "
                f"channel_axis={self.channel_axis} of shape {shape}. 'luma' and 'value' take 1 or "
                "3, 'each' and 'shared' any number; check channel_axis and has_alpha too."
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

    def stack_shape(self, shape: Shape) -> Shape:
        """Return the shape of the array of curves: the leading axes, then any separate channels."""
        if self.axes is None and self.color != "each":
            return ()
        slices = tuple(shape[axis] for axis in self.leading(len(shape)))
        separate = self.channel_axis is not None and self.color == "each"
        return (*slices, self.color_count(shape)) if separate else slices

    def plane_shape(self, shape: Shape) -> Shape:
        """Return the shape of each plane."""
        lengths = tuple(shape[axis] for axis in self.covered(len(shape))) or (1,)
        return (self.color_count(shape), *lengths) if self.pooled else lengths

    @property
    def is_plain(self) -> bool:
        """Whether the whole array is one gray plane."""
        return self.axes is None and self.channel_axis is None

    @property
    def pooled(self) -> bool:
        return self.channel_axis is not None and self.color == "shared"

    def weights(self, shape: Shape) -> Weights | None:
        """Return how a pixel's brightness is measured, where planes hold color pixels."""
        if self.color not in ("luma", "value") or self.color_count(shape) != 3:
            return None
        if self.color == "value":
            return LARGEST
        return REC_601 if self.channel_order == "rgb" else REC_601[::-1]

    def alpha(self, array: Array) -> Array | None:
        """Return a view of the alpha channel, with the channel axis kept."""
        axis = self.channel_axis
        if axis is None or self.color_count(array.shape) == array.shape[axis]:
            return None
        return np.moveaxis(np.moveaxis(array, axis, 0)[-1:], 0, axis)

    def views(self, array: Array) -> Iterator[Array]:
        """Yield each plane's part of an array that has the image's shape."""
        if self.is_plain:
            yield array if array.ndim else array[None]
            return
        leading, covered = self.leading(array.ndim), self.covered(array.ndim)
        channel = [] if self.channel_axis is None else [self.channel_axis + array.ndim]
        arranged = array.transpose(leading + covered + channel)
        count, whole = self.color_count(array.shape), not channel or self.weights(array.shape)
        for index in np.ndindex(arranged.shape[: len(leading)]):
            view = arranged[index] if covered else arranged[index][None]
            if whole:
                yield view
            elif self.pooled:
                yield np.moveaxis(view[..., :count], -1, 0)
            else:
                yield from (view[..., k] for k in range(count))

    def planes(self, image: Array, mask: Array | None) -> Iterator[Plane]:
        """Yield the planes of an image, in the order of `stack_shape`."""
        nodata = as_stored(self.nodata, image.dtype)
        simple = mask is None and type(image) is np.ndarray  # the common cases are kept quick
        if simple and self.is_plain and image.ndim:
            yield Plane(image, image.shape, nodata=nodata)
            return
        data = np.asarray(image)
        weights = self.weights(data.shape)
        if weights and self.axes is None and self.channel_axis == -1 and simple and data.ndim > 1:
            alpha = data[..., 3] if data.shape[-1] == 4 else None
            yield Plane(data, data.shape[:-1], weights, alpha=alpha, nodata=nodata)
            return
        shape = self.plane_shape(data.shape)
        hidden = getattr(image, "mask", None) if type(image) is not np.ndarray else None

        def parts(array: Array | None, per_pixel: bool) -> Iterator[Array | None]:
            if array is None:
                return iter([None] * math.prod(self.stack_shape(data.shape)))
            views = self.views(np.broadcast_to(array, data.shape))
            return map(_per_pixel, views) if weights and per_pixel else views

        others = parts(mask, True), parts(hidden, False), parts(self.alpha(data), True)
        for values, chosen, masked, alpha in zip(self.views(data), *others, strict=True):
            yield Plane(values, shape, weights, chosen, masked, alpha, nodata, self.pooled)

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
        if len(padded) != len(wanted) or any(
            a not in (1, b) for a, b in zip(padded, wanted, strict=True)
        ):
            remedy = "Pass channel_axis=-1 for a color image" if colorless else f"Give it {wanted}"
            raise ValueError(f"{name} has shape {mask.shape}, but the image has {shape}. {remedy}.")
        if axis is not None:
            padded = (*padded[: axis + len(shape)], 1, *padded[axis + len(shape) :])
        return mask.reshape(padded)


_PLAIN = Layout()
_UNSET = _PLAIN.options()


def _per_pixel(view: Array) -> Array:
    """Reduce flags per color channel to one per pixel."""
    return view[..., 0] if view.strides[-1] == 0 else np.asarray(view[..., :3].all(axis=-1))
