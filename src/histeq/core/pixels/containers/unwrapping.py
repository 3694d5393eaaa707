"""Taking the pixels out of each library's container, with any mask that it carries."""

import sys
from typing import Any

import numpy as np

from ... import checks
from ...aliases import Array, Shape
from .attributes import check_decoded, is_described, with_fills
from .kinds import is_a, is_labeled, is_lazy

_NO_BRIGHTNESS = "CMYK", "HSV", "LAB", "La", "RGBa", "YCbCr"  # Pillow's modes


def unwrap(name: str, value: Any, color: str | None) -> Any:
    """Return a NumPy array, a masked one or a Dask array."""
    if is_described(value):
        check_decoded(name, value)
    if is_labeled(value):
        value = value.data
    if is_a(value, "zarr", "Array"):
        value = checks.extra("dask.array", "dask", "A Zarr array").from_zarr(value)
    if is_lazy(value):
        if np.isnan(value.size):
            raise ValueError(f"{name} has an unknown shape. Call its compute_chunk_sizes().")
        return value
    if is_a(value, "PIL.Image", "Image"):
        return _from_pillow(name, value, color)
    if is_a(value, "torch", "Tensor"):
        return _from_torch(name, value)
    if is_a(value, "astropy.nddata", "NDData"):
        return _masked(unwrap(name, value.data, color), value.mask)
    if is_a(value, "astropy.utils.masked", "Masked"):
        return _masked(np.asarray(value.unmasked), value.mask)
    if is_a(value, "pandas", "DataFrame"):
        return _from_pandas(value)
    if isinstance(value, list | tuple) and value and not np.isscalar(value[0]):
        return _stacked(name, [_item(name, item, color) for item in value])
    return _from_any(name, value)


def _from_any(name: str, value: Any) -> Array:
    try:
        array = np.asanyarray(value)  # a netCDF variable, for one, gives a masked array
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    return array if np.ma.isMaskedArray(array) else np.asarray(array)


def _item(name: str, value: Any, color: str | None) -> Any:
    """Return an item of a list, which has no `nodata` of its own, and so must be masked."""
    array = unwrap(name, value, color)
    if not is_described(value):
        return array
    array, nodata = with_fills(value, np.asarray(array), None)
    return _masked(array, None if nodata is None else array == nodata)


def _stacked(name: str, arrays: list[Any]) -> Array:
    data = _from_any(name, arrays)
    masked = any(map(np.ma.isMaskedArray, arrays))
    return _masked(data, [np.ma.getmaskarray(array) for array in arrays] if masked else None)


def _masked(data: Array, mask: Any) -> Array:
    if mask is None:
        return data
    return np.ma.MaskedArray(data, np.broadcast_to(np.asarray(mask, bool), data.shape))


def _from_pillow(name: str, image: Any, color: str | None) -> Array:
    """Return the colors that the image shows. A transparent color is masked."""
    if image.mode in _NO_BRIGHTNESS and color not in ("each", "shared"):
        plain = {"RGBa": "RGBA", "La": "LA"}.get(image.mode, "RGB")
        raise ValueError(
            f"{name} is a Pillow image in mode {image.mode}, whose channels are not plain "
            f"brightness. Call its convert({plain!r}) first."
        )
    if image.mode in ("P", "PA"):
        colors = np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
        if color or (colors[..., :3] != colors[..., :1]).any():
            return colors
        return _masked(colors[..., 0], colors[..., 3] == 0 if colors.shape[-1] == 4 else None)
    pixels = np.asarray(image.convert("RGBA") if image.mode == "RGBX" else image)
    key = image.info.get("transparency")
    if key is None or np.shape(key) != pixels.shape[2:]:
        return pixels
    return _masked(pixels, (pixels == key).all(axis=tuple(range(2, pixels.ndim)), keepdims=True))


def _from_torch(name: str, tensor: Any) -> Array:
    if is_a(tensor, "torch.masked", "MaskedTensor"):  # its mask says which entries are valid
        return _masked(_from_torch(name, tensor.get_data()), ~_from_torch(name, tensor.get_mask()))
    torch, kind = sys.modules["torch"], str(tensor.dtype).removeprefix("torch.")
    obstacles = (
        (tensor.device.type != "cpu", f"on the device {tensor.device}", "cpu()"),
        (tensor.requires_grad, "with a gradient, which the result would lose", "detach()"),
        (tensor.layout != torch.strided, "that is sparse", "to_dense()"),
        (tensor.is_quantized, "that is quantized", "dequantize()"),
        (not hasattr(np, kind), f"of {kind}, which NumPy lacks", "float()"),
    )
    for found, cause, remedy in obstacles:
        if found:
            raise TypeError(f"{name} is a tensor {cause}. Call its {remedy} first.")
    return np.asarray(tensor)


def _from_pandas(frame: Any) -> Array:
    """Columns that may hold NA would come out as objects."""
    array = np.asarray(frame)
    if array.dtype != object or not all(d.kind in checks.PIXEL_KINDS for d in frame.dtypes):
        return array
    if frame.isna().to_numpy().any():
        return np.asarray(frame.to_numpy(float, na_value=np.nan))
    return np.asarray(frame.to_numpy(np.result_type(*(d.type for d in frame.dtypes))))


def check_not_counts(name: str, value: Any) -> None:
    """Refuse what NumPy's and scikit-image's `histogram` return: counts, and even bins."""
    if not (
        isinstance(value, tuple | list) and len(value) == 2 and isinstance(value[1], np.ndarray)
    ):
        return
    shape: Shape = getattr(value[0], "shape", ())
    bins = value[1]
    paired = shape and bins.ndim == 1 and bins.size - shape[-1] in (0, 1) and bins.size > 1
    if not paired or bins.dtype.kind not in "uif":
        return
    steps = np.diff(bins.astype(np.float64))
    if steps.min() > 0 and (bins.size > shape[-1] or np.allclose(steps, steps[0], rtol=0.01)):
        raise TypeError(
            f"{name} is a pair of counts and bins, not pixels. Pass histeq.histogram(image), or "
            "histeq.Histogram(counts, in_range=(bins[0], bins[-1]))."
        )
