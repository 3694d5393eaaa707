"""An image as the caller gave it, in memory or in chunks, ready to run jobs on."""

import sys
from typing import Any

import numpy as np

from . import checks, chunked, job
from .kernels.numpy_side import Array
from .layout import Layout
from .ranges import DType, native


def is_a(value: object, module: str, name: str) -> bool:
    """Recognize another library's type without importing that library."""
    kind = getattr(sys.modules.get(module), name, None)
    return kind is not None and isinstance(value, kind)


def is_lazy(array: object) -> bool:
    return type(array) is not np.ndarray and is_a(array, "dask.array", "Array")


def as_array(name: str, value: Any) -> Any:
    """Return a NumPy or a Dask array of pixels, without reading or copying any that are stored."""
    if type(value) is not np.ndarray:
        if value is None:
            raise TypeError(f"{name} is None, not an array. Did reading the file or camera fail?")
        if isinstance(value, str | bytes) or hasattr(value, "__fspath__"):
            raise TypeError(f"{name} must be an array, not {value!r:.80}. Read the file first.")
        if is_a(value, "xarray", "DataArray"):
            value = value.data
        if is_a(value, "zarr", "Array"):
            value = checks.extra("dask.array", "dask", "A Zarr array").from_zarr(value)
        if is_lazy(value):
            if np.isnan(value.size):
                raise ValueError(f"{name} has an unknown shape. Call its compute_chunk_sizes().")
        elif not isinstance(value, np.ma.MaskedArray):
            try:
                value = np.asarray(value)
            except ValueError as error:
                raise ValueError(f"{name} is not a rectangular array: {error}") from None
    checks.pixel_type(name, value.dtype)
    return value


def _by_name(name: str, mask: Any, image: Any) -> Any:
    """Line a DataArray's axes up with the image's by their names."""
    if not set(mask.dims) <= set(image.dims):
        raise ValueError(
            f"{name} has the dimensions {mask.dims}. Use those of the image, {image.dims}."
        )
    return mask.variable.set_dims(image.dims).data


class Source:
    """An image with its layout and mask. Options are those of `Layout.of`."""

    def __init__(
        self,
        image: Any,
        mask: Any = None,
        *options: Any,
        layout: Layout | None = None,
        names: tuple[str, str] = ("image", "mask"),
        hint: bool = True,
    ) -> None:
        self.given = image
        self.array = as_array(names[0], image)
        self.shape: tuple[int, ...] = self.array.shape
        self.dtype = native(self.array.dtype)
        self.layout = layout or Layout.of(self.shape, *options, hint=hint)
        self.lazy = is_lazy(self.array)
        self.mask = None
        if mask is not None:
            if is_a(image, "xarray", "DataArray") and is_a(mask, "xarray", "DataArray"):
                mask = _by_name(names[1], mask, image)
            self.mask = self.layout.fit_mask(names[1], as_array(names[1], mask), self.shape)
            if not self.lazy:
                self.mask = np.asarray(self.mask)

    def result_type(self, dtype: Any, out: Any = None, default: DType | None = None) -> DType:
        """Return the result's type: `dtype`, or that of `out`, or the default, or the image's."""
        if out is not None:
            self._check_out(out)
        if dtype is None:
            unset = self.array.dtype if default is None else default
            return checks.pixel_type("out", unset if out is None else out.dtype)
        chosen = checks.pixel_type("dtype", dtype)
        if out is not None and native(out.dtype) != native(chosen):
            raise TypeError(f"out has the type {out.dtype}, but dtype={chosen}. Pass only one.")
        return chosen

    def _check_out(self, out: Any) -> None:
        if not isinstance(out, np.ndarray) and not (self.lazy and is_a(out, "zarr", "Array")):
            raise TypeError(f"out must be a NumPy array, not {type(out).__name__}.")
        if out.shape != self.shape:
            raise ValueError(f"out has shape {out.shape}. Give it the image's, {self.shape}.")
        if isinstance(out, np.ndarray) and not out.flags.writeable:
            raise ValueError("out is read-only. Pass a writable array, or leave it out.")

    def measure(self, work: job.Job, given: Any = None, *, wait: bool = True) -> Any:
        """Return what the job gives for each plane: lazily, if chunked and not told to `wait`."""
        if not self.lazy:
            return job.measure(work, self.layout, self.array, self.mask, computed(given))
        found = chunked.measure(work, self.layout, self.array, self.mask, given)
        return computed(found) if wait else found

    def render(self, work: job.Job, dtype: DType, out: Any = None, given: Any = None) -> Any:
        """Return the image that the job paints, as the same kind of array as was given."""
        if self.lazy:
            result = chunked.render(work, self.layout, self.array, self.mask, given, dtype)
            if out is not None:
                local = isinstance(out, np.ndarray)  # other processes would write to copies of it
                result.store(out, lock=not local, scheduler="threads" if local else None)
        else:
            result = self._render_in_memory(work, dtype, out, computed(given))
        if out is not None:
            return out
        if type(self.given) is np.ndarray or not is_a(self.given, "xarray", "DataArray"):
            return result
        labelled = self.given.copy(data=result)
        labelled.encoding = {}  # the file's type and scaling described the old values
        return labelled

    def _render_in_memory(self, work: job.Job, dtype: DType, out: Any, given: Any) -> Array:
        image, mask = self.array, self.mask
        target = np.empty(self.shape, dtype) if out is None else np.asarray(out)
        if out is not None and np.may_share_memory(image, target):
            same = np.asarray(image).__array_interface__ == target.__array_interface__
            image = image if same else image.copy()
        if out is not None and mask is not None and np.may_share_memory(mask, target):
            mask = mask.copy()
        gaps = job.loses_nan(self.dtype, dtype) and bool(np.isnan(np.asarray(image).min(initial=0)))
        job.render(work, self.layout, image, mask, given, target, gaps)
        return job.like(image, target)


def computed(given: Any) -> Any:
    return chunked.compute(given) if is_lazy(given) else given
