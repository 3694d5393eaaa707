"""OME-Zarr groups: pyramids with their axes, scales and channels. All else in one is copied."""

import itertools
import json
import math
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core import type_range
from ..failures import Unsupported, decoding
from ..inventory import present
from ..settings import FileSettings
from ..zarr_folders import group_attributes, is_ome_group
from . import stores
from .interface import Destination, Format, Written, single_picture
from .picture import Picture
from .units import MILLIMETERS

SMALLEST_LEVEL = 512  # pixels along a side, at which a new pyramid ends
CHUNK = 1024  # pixels along a side
_RGBA, _COLORS = ("red", "green", "blue", "alpha"), ("FF0000", "00FF00", "0000FF", "FFFFFF")
_AXIS_TYPES = {"T": "time", "C": "channel"}


class Origin(NamedTuple):
    root: Path
    group: Path  # of this image, from the root
    arrays: dict[str, Any]  # by their paths in the group, from the full size down


def _image_groups(folder: Path) -> Iterator[Path]:
    """Yield the groups that are images. Label images are skipped: their values are identifiers."""
    if (attributes := group_attributes(folder)) is None or "image-label" in attributes:
        return
    if "multiscales" in attributes:
        yield folder
        return
    for child in sorted(folder.iterdir()):
        if child.is_dir() and child.name != "labels":
            yield from _image_groups(child)


def _read(path: Path, settings: FileSettings) -> list[Picture]:
    stores.library()
    with decoding():
        pictures = [_picture(path, group) for group in _image_groups(path)]
    if not pictures:
        raise Unsupported("It is an OME-Zarr group that holds no image, or labels alone.")
    return pictures


def _picture(root: Path, group: Path) -> Picture:
    attributes = group_attributes(group) or {}
    multiscale = attributes["multiscales"][0]
    axes = [{"name": a} if isinstance(a, str) else a for a in multiscale.get("axes", "tczyx")]
    names = ["c" if axis.get("type") == "channel" else axis["name"] for axis in axes]
    if not (paths := [dataset["path"] for dataset in multiscale.get("datasets", ())]):
        raise Unsupported("It is an OME-Zarr group that lists no levels. Name one of its arrays.")
    if not all((group / path).resolve().parent.is_relative_to(group.resolve()) for path in paths):
        raise Unsupported("Its levels lie outside its own folder. Name one of those arrays.")
    arrays = {path: stores.library().open_array(group / path, mode="r") for path in paths}
    full, *coarser = (stores.picture_of(array, names) for array in arrays.values())
    owners = multiscale, multiscale["datasets"][0]
    transforms = [t for owner in owners for t in owner.get("coordinateTransformations", ())]
    sizes = math.prod((np.array(t.get("scale", 1)) for t in transforms), start=np.ones(len(axes)))
    units = zip(full.axes, sizes.tolist(), (axis.get("unit") for axis in axes), strict=False)
    shown = attributes.get("omero", {}).get("channels", ())
    channels = tuple(channel.get("label", "") for channel in shown)
    facts = {
        "pyramid levels": len(coarser),
        "place in space": any(any(t.get("translation", ())) for t in transforms),
        "frame times": any(axis.get("type") == "time" and "unit" in axis for axis in axes),
        "channel colors": tuple(channel["color"] for channel in shown if "color" in channel),
    } | {name: (group / name).is_dir() for name in ("labels", "tables")}
    return full.but(
        pyramid=tuple(level.pixels for level in coarser),
        spacing={a: size * MILLIMETERS[unit] for a, size, unit in units if unit in MILLIMETERS},
        channels=channels if any(channels) else (),
        origin=Origin(root, group.relative_to(root), arrays),
        holds=full.holds | present(facts),
    )


def _write(target: Destination, pictures: Sequence[Picture]) -> Written:
    stores.library()
    if not isinstance(first := pictures[0].origin, Origin):
        return Written([_write_new(target.path, single_picture(pictures))])
    replaced = {first.root / p.origin.group / name for p in pictures for name in p.origin.arrays}

    def left_out(folder: str, names: list[str]) -> list[str]:
        stale_prefixes = (".histeq-", ".zmetadata")
        return [n for n in names if Path(folder, n) in replaced or n.startswith(stale_prefixes)]

    shutil.copytree(first.root, target.path, ignore=left_out, copy_function=shutil.copyfile)
    for picture in pictures:
        group, arrays = target.path / picture.origin.group, picture.origin.arrays
        shapes = [array.shape for array in arrays.values()]
        levels = _levels(picture, group / next(iter(arrays)), shapes)
        for (name, old), pixels in zip(arrays.items(), levels, strict=True):
            stores.write_array(group / name, picture.but(pixels=pixels, origin=old))
        _update_metadata(group, picture)
    _update_metadata(target.path, None)
    return Written(pictures)


def _levels(picture: Picture, full: Path, shapes: Sequence[Sequence[int]]) -> Iterator[Any]:
    """Yield the pixels of each pyramid level, from the full size down.

    If the picture has no pyramid, the coarser levels are sampled from the array at `full`. So the
    caller must write each level before it asks for the next.
    """
    import dask.array as da

    yield picture.pixels
    if picture.pyramid:
        yield from picture.pyramid
        return
    for shape in shapes[1:]:
        pixels = da.from_zarr(stores.library().open_array(full, mode="r"))
        for axis, (old, new) in enumerate(zip(pixels.shape, shape, strict=True)):
            if new != old:
                pixels = da.take(pixels, (2 * np.arange(new) + 1) * old // (2 * new), axis)
        yield pixels


def _update_metadata(group: Path, picture: Picture | None) -> None:
    """Drop a group's consolidated metadata, and reset the display range of changed channels."""
    file = group / ("zarr.json" if (group / "zarr.json").is_file() else ".zattrs")
    node = json.loads(file.read_bytes())
    node.pop("consolidated_metadata", None)
    attributes = node.get("attributes", node)
    if picture and not picture.keeps_units:
        for channel in attributes.get("ome", attributes).get("omero", {}).get("channels", ()):
            channel["window"] = _window(picture)
    file.write_text(json.dumps(node, indent=2), encoding="utf-8")


def _window(picture: Picture) -> dict[str, float]:
    low, high = type_range(picture.pixels.dtype)
    return {"min": low, "max": high, "start": low, "end": high}


def _write_new(path: Path, source: Picture) -> Picture:
    """Write version 0.4, which the most programs read."""
    picture = source.with_axes("TCZYX", "OME-Zarr").but(pyramid=(), origin=None)
    shapes = [picture.pixels.shape]
    while max(shapes[-1][-2:]) > SMALLEST_LEVEL:
        shapes.append((*shapes[-1][:-2], *(max(n // 2, 1) for n in shapes[-1][-2:])))
    for number, pixels in enumerate(_levels(picture, path / "0", shapes)):
        stores.write_array(
            path / str(number),
            picture.but(pixels=pixels),
            zarr_format=2,
            chunks=(1,) * (pixels.ndim - 2) + tuple(min(n, CHUNK) for n in pixels.shape[-2:]),
            chunk_key_encoding={"name": "v2", "separator": "/"},
        )
    attributes: dict[str, Any] = {"multiscales": [_multiscales(picture, shapes)]}
    color_names = _RGBA[: 3 + source.has_alpha] if source.is_rgb else ()
    if labels := picture.channels or color_names:
        colors = itertools.cycle(_COLORS if len(labels) > 1 else _COLORS[-1:])
        channels = [
            {"label": label, "color": next(colors), "window": _window(picture), "active": True}
            for label in labels
        ]
        attributes["omero"] = {"version": "0.4", "channels": channels}
    stores.library().create_group(path, zarr_format=2, attributes=attributes)
    return picture


def _multiscales(picture: Picture, shapes: Sequence[Sequence[int]]) -> dict[str, Any]:
    microns = {axis: 1e3 * size for axis, size in picture.pixel_size.items()}
    axes = [
        {"name": axis.lower(), "type": _AXIS_TYPES.get(axis, "space")}
        | ({"unit": "micrometer"} if axis in microns else {})
        for axis in picture.axes
    ]
    full = np.multiply([microns.get(axis, 1) for axis in picture.axes], shapes[0])
    scales = ([{"type": "scale", "scale": (full / shape).tolist()}] for shape in shapes)
    datasets = [{"path": str(i), "coordinateTransformations": s} for i, s in enumerate(scales)]
    return {"version": "0.4", "axes": axes, "datasets": datasets}


FORMAT = Format(lambda path, _: is_ome_group(path), _read, _write, (".ome.zarr",))
