"""An image as the caller gave it, in memory or in chunks, and running a plan on its slices."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from .. import checks
from ..aliases import Array, DType, Shape
from ..wording import Remedy, option
from .chunked import Chunks, computed, object_array
from .containers import as_array, as_mask, filled, is_a, is_described, like, with_fills
from .layout import PLAIN, Layout
from .missing import loses_nan
from .overlap import apart_from
from .plan import Plan, in_groups, items_for, measured, write
from .ranges import as_stored, native
from .slices import Slices
from .stack import stack_of
from .storing import store

Result = TypeVar("Result")


class Pixels:
    """An image with its layout and mask.

    A `layout` takes the place of its `options`. `names` are what errors call the image and the
    mask. `hint` warns if a gray image looks like a color one.
    """

    __slots__ = ("array", "container", "dtype", "layout", "lazy", "mask", "shape", "stack")

    def __init__(
        self,
        image: Any,
        mask: Any = None,
        *,
        layout: Layout | None = None,
        names: tuple[str, str] = ("image", "mask"),
        hint: bool = True,
        **options: Any,
    ) -> None:
        self.container = image
        array = image
        if type(image) is not np.ndarray or image.dtype.kind not in checks.PIXEL_KINDS:
            asked = layout or Layout(**options)
            array = as_array(names[0], image, asked.named_color)
        self.shape: Shape = (shape := array.shape)
        self.dtype = native(array.dtype)
        self.lazy = not isinstance(array, np.ndarray)
        if layout is None:
            layout = Layout.parse(len(shape), **options) if options else PLAIN
            if len(shape) > 2 and hint and layout.axes is None and layout.channel_axis is None:
                _warn_if_color(image, shape)
        if array is not image and is_described(image):
            array, nodata = with_fills(image, array, layout.nodata)
            layout = layout._replace(nodata=nodata)
        self.array, self.layout, self.mask = array, layout, mask
        self.stack = stack_of(layout, shape)
        if mask is not None:
            fitted = layout.fit_mask(names[1], as_mask(names[1], mask, image), shape)
            self.mask = fitted if self.lazy else np.asarray(fitted)

    def divide_into_planes(self) -> None:
        """Make each slice a plane: along `axes`, or else the last two that are not channels."""
        ndim, axes = len(self.shape), self.layout.axes
        if axes is None and len(covered := self.layout.covered(ndim)) >= 2:
            self.layout = self.layout._replace(axes=tuple(axis - ndim for axis in covered[-2:]))
            self.stack = stack_of(self.layout, self.shape)
        elif axes is None:
            raise ValueError(
                f"image has shape {self.shape}, but a window needs rows and columns beside any "
                "channels. Add an axis of length 1, as image[None] does."
            )
        elif len(axes) != 2:
            remedy = f"Give {option('axes', (-2, -1))}."
            raise ValueError(f"A window lies in two axes, not in {len(axes)}. {remedy}")

    def divide_into_frames(self) -> None:
        """Make the first axis that of time. Without `axes`, each frame is a slice."""
        ndim, layout = len(self.shape), self.layout
        if -ndim in (*(layout.axes or ()), layout.channel_axis):
            raise ValueError(
                f"The frames lie along the first axis, so neither {option('axes')} nor "
                f"{option('channel_axis')} can name that. Move the axis of time to the front."
            )
        if len(covered := layout.covered(ndim)) < 3 and layout.axes is None:
            raise ValueError(
                f"frames has shape {self.shape}, which is that of a single image. Stack the frames "
                "along a first axis."
            )
        self.layout = layout._replace(axes=layout.axes or tuple(a - ndim for a in covered[1:]))
        self.stack = stack_of(self.layout, self.shape)

    def slices(self) -> Slices:
        """Return all slices of an image in memory."""
        return Slices.of(self.array, self.stack, self.mask)

    def in_memory(self) -> Array:
        """Return the image, as a masked array if it has a mask of its own or `nodata`."""
        array: Array = self.array.compute() if self.lazy else self.array
        if (nodata := as_stored(self.layout.nodata, self.dtype)) is None:
            return array
        return np.ma.MaskedArray(array, np.asarray(array) == nodata)

    def result_type(self, dtype: Any, out: Any = None, default: DType | None = None) -> DType:
        """Return the result's type: `dtype`, or that of `out`, or the default, or the image's."""
        if out is not None:
            self._check_out(out)
        if dtype is None:
            unset: DType = self.array.dtype if default is None else default
            return unset if out is None else checks.pixel_type("out", out.dtype)
        chosen = checks.pixel_type("dtype", dtype)
        if out is not None and native(out.dtype) != native(chosen):
            raise TypeError(f"out has the type {out.dtype}, but dtype={chosen}. Pass only one.")
        return chosen

    def _check_out(self, out: Any) -> None:
        if not isinstance(out, np.ndarray) and not (self.lazy and is_a(out, "zarr", "Array")):
            kind = f"{type(out).__module__.partition('.')[0]}.{type(out).__name__}"
            raise TypeError(
                f"out must be a NumPy array, or for a lazy image a Zarr array, not {kind}. "
                "Leave it out, and assign the result."
            )
        if out.shape != self.shape:
            raise ValueError(f"out has shape {out.shape}. Give it the image's, {self.shape}.")
        if not out.flags.writeable if isinstance(out, np.ndarray) else out.read_only:
            raise ValueError("out is read-only. Pass a writable array, or leave it out.")

    def measure(
        self, measure: Callable[..., Result], *, per_slice: Any = None, group: int | None = None
    ) -> list[Result]:
        """Return what a function such as `Plan.fit` finds in each group of slices.

        A Dask array is computed. `per_slice` and `group` are as in a `Plan`.
        """
        if self.lazy:
            return list(computed(self._chunks(per_slice).measure(measure)).flat)
        slices = self.slices()
        items = items_for(slices, computed(per_slice))
        return in_groups(lambda some, _, own: measured(measure, some, own), slices, items, group)

    def measure_each(self, measure: Callable[[Slices], Any]) -> Any:
        """Return an array of what a function finds in each slice, lazy if the image is."""
        if self.lazy:
            return self._chunks(None).measure(measure)
        return object_array(self.measure(measure, group=1), self.stack.shape)

    def transform(self, plan: Plan, dtype: DType, *, out: Any = None, units: Any = None) -> Array:
        """Return the image that a plan writes, as the same kind of array as was given.

        `units` is the array whose units the result is in, if any.
        """
        if self.lazy:
            result: Array = self._chunks(plan.per_slice, plan.whole).transform(plan, dtype)
            if out is None:
                return like(self.container, result, nodata=self.layout.nodata, units=units)
            store(result, out)
            return cast(Array, out)
        if out is None:
            result, image, mask = np.empty(self.shape, dtype), self.array, self.mask
        else:
            result = np.asarray(out)
            image = apart_from(result, self.array, pixelwise=not plan.margins)
            mask = None if self.mask is None else apart_from(result, self.mask, pixelwise=False)
        slices = Slices.of(image, self.stack, mask)
        items = None if plan.per_slice is None else items_for(slices, computed(plan.per_slice))
        if loses_nan(self.dtype, dtype) and np.isnan(np.asarray(image).min(initial=0)):
            slices = slices._replace(nan_is_black=True)
        write(plan, slices, items, self.stack, image, result)
        if out is not None:
            return filled(out, image)
        if type(self.container) is np.ndarray:
            return result
        return like(self.container, result, nodata=self.layout.nodata, units=units)

    def _chunks(self, per_slice: Any, whole: str | None = None) -> Chunks:
        return Chunks(self.array, self.mask, self.layout, per_slice=per_slice, whole=whole)


def _warn_if_color(image: Any, shape: Shape) -> None:
    if shape[-1] in (3, 4) or is_a(image, "PIL.Image", "Image"):
        remedy = str(Remedy.COLOR_OR_VOLUME).format(axes=option("axes", tuple(range(len(shape)))))
        checks.warn(f"The image has shape {shape}, and is taken as a gray volume. {remedy}")
