"""Zarr arrays, which Dask reads and writes chunk by chunk."""

import base64
import contextlib
import re
import shutil
import struct
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...core import checks, is_fill, is_statistic, is_unit
from .. import interrupts, records
from ..failures import Unsupported, decoding
from ..settings import FileSettings
from ..zarr_folders import attributes_of, is_store
from . import missing
from .interface import Destination, Written, single_picture
from .limits import check_chunks, check_two_axes
from .picture import Picture

_LETTERS = {name: name.upper() for name in "tzcyxs"} | {"time": "T", "channel": "C", "band": "C"}
_DIMENSIONS = "_ARRAY_DIMENSIONS"  # xarray's names for the axes, in Zarr 2
_OWN_FILES = re.compile(r"zarr\.json|\.z\w+|\.histeq-.*|c|(c\.)?[0-9.]+|.*\.partial")


def library() -> Any:
    return checks.extra("zarr", "dask", "A Zarr store")


def history_of(path: Path) -> records.History:
    return history_in(attributes_of(path))


def history_in(attributes: Mapping[str, Any]) -> records.History:
    """Return the records in the attribute in which the CF conventions keep a history."""
    old = attributes.get("history")
    return records.found_in("\n".join(map(str, old if isinstance(old, list) else [old])))


def with_history(attributes: Mapping[str, Any], history: records.History) -> dict[str, Any]:
    """Return attributes with these records after what else their history holds."""
    old = attributes.get("history", "")
    if isinstance(old, str):
        new: Any = records.with_records(old, history)
    else:
        lines = old if isinstance(old, list) else [old]
        new = [*(line for line in lines if not str(line).startswith(records.MARK)), *history]
    others = {key: value for key, value in attributes.items() if key != "history"}
    return others | ({"history": new} if new else {})


def read(path: Path, settings: FileSettings) -> list[Picture]:
    """Open an array, and read none of its chunks."""
    zarr = library()
    with decoding():
        array = zarr.open(path, mode="r")
        if isinstance(array, zarr.Group):
            members = sorted(array.members(max_depth=None))
            names = [name for name, member in members if isinstance(member, zarr.Array)]
            raise Unsupported(f"It is a Zarr group. Name one of its arrays: {', '.join(names[:8])}")
        return [picture_of(array, _axis_names(path, array))]


def picture_of(array: Any, names: Sequence[Any]) -> Picture:
    """Return a Zarr array as a lazy picture, given the names of its axes if it has any."""
    import dask.array as da

    check_two_axes(array.shape)
    check_chunks(array.shape, array.shards or array.chunks, array.dtype)
    letters = "".join(_LETTERS.get(str(name).lower(), "Q") for name in names)
    axes = letters if len(letters) == array.ndim else "Q" * (array.ndim - 2) + "YX"
    pixels = da.from_zarr(array, chunks=array.shards or array.chunks)
    holds = {
        ("unit" if is_unit(key) else "attributes", key)
        for key in with_history(array.attrs, ())
        if not (is_statistic(key) or is_fill(key) or key == _DIMENSIONS)
    }
    picture = Picture(pixels, axes)
    if axes.endswith("YXS") and array.shape[-1] in (2, 3, 4):
        picture = Picture.of_samples(pixels, axes[:-3])
    picture = picture.but(history=history_in(array.attrs), origin=array, holds=frozenset(holds))
    return missing.by_values(picture, _fills(array)) if array.dtype.kind in "uif" else picture


def _fills(array: Any) -> Iterator[float]:
    """Yield the values that mark an array's missing data.

    A fill value of 0 is Zarr's default, so it counts only in an array that xarray wrote in Zarr 2.
    Zarr's own counts only where no attribute names one.
    """
    declared = [array.attrs[key] for key in array.attrs if is_fill(key)]
    fill, is_xarrays = array.metadata.fill_value, _DIMENSIONS in array.attrs
    if fill is not None and (is_xarrays or (fill and not declared)):
        declared.insert(0, fill.item() if hasattr(fill, "item") else fill)
    for values in declared:
        for value in values if isinstance(values, list) else [values]:
            with contextlib.suppress(TypeError, ValueError, struct.error):
                if isinstance(value, str) and value.endswith("="):  # a float of xarray's, in Zarr 3
                    (value,) = struct.unpack("<d", base64.b64decode(value))
                yield value if isinstance(value, int) else float(value)


def _axis_names(path: Path, array: Any) -> list[Any]:
    """Return the names of the axes, as Zarr, xarray or an OME-Zarr group around it gives them."""
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get(_DIMENSIONS)
    if not names and is_store(path.parent):
        attributes = library().open(path.parent, mode="r").attrs.asdict()
        for scales in attributes.get("ome", attributes).get("multiscales", [])[:1]:
            names = [a["name"] if isinstance(a, dict) else a for a in scales.get("axes", [])]
    return list(names or ())


def write(target: Destination, pictures: Sequence[Picture]) -> Written:
    picture = single_picture(pictures)
    write_array(target.path, picture, dimension_names=list(picture.axes.lower()))
    if isinstance(old := picture.origin, library().Array):
        _copy_other_files(Path(old.store.root, old.path), target.path)
    return Written([picture])


def _copy_other_files(old: Path, new: Path) -> None:
    """Copy what someone has put into an array's folder, such as notes."""
    for path in old.iterdir():
        if not _OWN_FILES.fullmatch(path.name):
            (shutil.copytree if path.is_dir() else shutil.copyfile)(path, new / path.name)


def write_array(path: Path, picture: Picture, **options: Any) -> None:
    """Write an array that is stored as its source was, or with `options` if that was no store."""
    zarr = library()
    import dask.array as da
    from dask.system import CPU_COUNT
    from dask.threaded import ContextAwareThreadPoolExecutor as Pool

    pixels, old = da.asarray(picture.pixels), picture.origin
    if isinstance(old, zarr.Array):
        options = _options_like(old, picture)
    elif picture.nodata is not None:
        options["fill_value"] = picture.nodata
        options["attributes"] = {"nodata": picture.nodata} if not picture.nodata else {}
    options["attributes"] = with_history(options.get("attributes", {}), picture.history)
    # Leaving the pool waits for its tasks, so that none writes after a failed output is removed.
    with interrupts.between_dask_tasks(), Pool(CPU_COUNT) as pool:
        new = zarr.create_array(path, shape=pixels.shape, dtype=pixels.dtype, **options)
        pixels.rechunk(new.shards or new.chunks).store(new, lock=False, scheduler=pool)


def _attributes_still_true(old: Any, picture: Picture) -> dict[str, Any]:
    """Return those attributes of the old array that hold for the new pixels."""
    nodata, is_float = picture.nodata, picture.pixels.dtype.kind == "f"
    kept: dict[str, Any] = {}
    for key, value in old.attrs.items():
        if is_fill(key) and nodata is not None:
            kept[key] = nodata if is_float else int(nodata)
            if is_float and key == "_FillValue" and old.metadata.zarr_format == 3:  # for xarray
                kept[key] = base64.b64encode(struct.pack("<d", nodata)).decode()
        elif is_fill(key):
            kept |= {key: value} if is_float else {}  # NaN stays NaN
        elif not is_statistic(key) and (picture.keeps_units or not is_unit(key)):
            kept[key] = value
    return kept


def _options_like(old: Any, picture: Picture) -> dict[str, Any]:
    """Return the options for an array that is stored as the old one is."""
    nodata, is_float, metadata = picture.nodata, picture.pixels.dtype.kind == "f", old.metadata
    fill = metadata.fill_value
    if nodata is not None:
        fill = nodata
    elif fill is not None and fill != fill and not is_float:
        fill = None if metadata.zarr_format == 2 else 0
    return {
        "chunks": old.chunks,
        "shards": old.shards,
        "compressors": old.compressors or None,
        "attributes": _attributes_still_true(old, picture),
        "fill_value": fill,
        "config": {"write_empty_chunks": fill is None},  # else their values would be undefined
        "zarr_format": metadata.zarr_format,
        "dimension_names": getattr(metadata, "dimension_names", None),
        "chunk_key_encoding": getattr(metadata, "chunk_key_encoding", None)
        or {"name": "v2", "separator": metadata.dimension_separator},
    }
