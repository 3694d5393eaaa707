"""OME-Zarr groups: pyramids with their axes, scales and channels. All else in one is copied."""

import itertools
import json
import math
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core import type_range
from ..failures import Unsupported, decoding
from ..inventory import present
from ..records import History
from ..settings import FileSettings
from ..zarr_folders import group_attributes
from . import stores
from .interface import Destination, Written, single_picture
from .picture import Color, Picture
from .pyramids import shrunk
from .stores import history_of
from .units import MILLIMETERS
from .viewing import USUAL_COLORS

__all__ = ["history_of", "read", "write"]

SMALLEST_LEVEL = 512  # pixels along a side, at which a new pyramid ends
CHUNK = 1024  # pixels along a side
_RGBA = ("red", "green", "blue", "alpha")
_AXIS_TYPES = {"T": "time", "C": "channel"}


class Origin(NamedTuple):
    root: Path
    group: Path  # of this image, from the root
    arrays: dict[str, Any]  # by their paths in the group, from the full size down
    shared: dict[str, Any]  # the further levels of other pyramids that begin at the same array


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


def read(path: Path, settings: FileSettings) -> list[Picture]:
    stores.library()
    with decoding():
        pictures = [picture for group in _image_groups(path) for picture in _pictures(path, group)]
    if not pictures:
        raise Unsupported("It is an OME-Zarr group that holds no image, or labels alone.")
    return [pictures[0].but(history=history_of(path)), *pictures[1:]]


def _pictures(root: Path, group: Path) -> list[Picture]:
    """Return a picture for each full-size array of a group, which may have several pyramids."""
    attributes, found = group_attributes(group) or {}, list[Picture]()
    for multiscale in attributes["multiscales"]:
        arrays = _arrays(group, multiscale)
        done = {path for each in found for path in (*each.origin.arrays, *each.origin.shared)}
        if owners := [each for each in found if not each.origin.arrays.keys().isdisjoint(arrays)]:
            owners[0].origin.shared.update({k: v for k, v in arrays.items() if k not in done})
        else:
            origin = Origin(root, group.relative_to(root), arrays, {})
            found.append(_picture(multiscale, attributes, origin))
    return found


def _arrays(group: Path, multiscale: dict[str, Any]) -> dict[str, Any]:
    if not (paths := [dataset["path"] for dataset in multiscale.get("datasets", ())]):
        raise Unsupported("It is an OME-Zarr group that lists no levels. Name one of its arrays.")
    if not all((group / path).resolve().parent.is_relative_to(group.resolve()) for path in paths):
        raise Unsupported("Its levels lie outside its own folder. Name one of those arrays.")
    return {path: stores.library().open_array(group / path, mode="r") for path in paths}


def _letters(axes: Sequence[dict[str, Any]]) -> list[str]:
    """Name axes by their types. Those of space may have any names, and end with a plane's."""
    names = [{"channel": "c", "time": "t"}.get(a.get("type", ""), a["name"].lower()) for a in axes]
    if not {"y", "x"} <= set(names):
        space = [i for i, axis in enumerate(axes) if axis.get("type", "space") == "space"]
        for i, name in zip(
            reversed([i for i in space if names[i] not in "ct"]), "xyz", strict=False
        ):
            names[i] = name
    return names


def _picture(multiscale: dict[str, Any], attributes: dict[str, Any], origin: Origin) -> Picture:
    axes = [{"name": a} if isinstance(a, str) else a for a in multiscale.get("axes", "tczyx")]
    full, *coarser = (stores.picture_of(array, _letters(axes)) for array in origin.arrays.values())
    owners = multiscale, multiscale["datasets"][0]
    transforms = [t for owner in owners for t in owner.get("coordinateTransformations", ())]
    sizes = math.prod((np.array(t.get("scale", 1)) for t in transforms), start=np.ones(len(axes)))
    units = zip(full.axes, sizes.tolist(), (axis.get("unit") for axis in axes), strict=False)
    shown = attributes.get("omero", {}).get("channels", ())
    channels = tuple(channel.get("label", "") for channel in shown)
    colors = tuple(_color(channel.get("color")) for channel in shown)
    facts = {
        "pyramid levels": len(coarser),
        "place in space": any(any(t.get("translation", ())) for t in transforms),
        "frame times": any(axis.get("type") == "time" and "unit" in axis for axis in axes),
    } | {name: (origin.root / origin.group / name).is_dir() for name in ("labels", "tables")}
    return full.but(
        pyramid=tuple(level.pixels for level in coarser),
        spacing={a: size * MILLIMETERS[unit] for a, size, unit in units if unit in MILLIMETERS},
        channels=channels if any(channels) else (),
        colors=colors if all(colors) else (),
        origin=origin,
        holds=full.holds | present(facts),
    )


def _color(text: Any) -> Color:
    found = re.fullmatch("#?([0-9a-fA-F]{6})", str(text))
    return tuple(bytes.fromhex(found[1])) if found else ()


def write(target: Destination, pictures: Sequence[Picture]) -> Written:
    stores.library()
    if not isinstance(first := pictures[0].origin, Origin):
        return Written([_write_new(target.path, single_picture(pictures))])
    origins = [picture.origin for picture in pictures]
    replaced = {first.root / o.group / name for o in origins for name in o.arrays | o.shared}

    def left_out(folder: str, names: list[str]) -> list[str]:
        stale_prefixes = (".histeq-", ".zmetadata")
        return [n for n in names if Path(folder, n) in replaced or n.startswith(stale_prefixes)]

    shutil.copytree(first.root, target.path, ignore=left_out, copy_function=shutil.copyfile)
    for picture in pictures:
        origin = picture.origin
        group, (full, *_) = target.path / origin.group, origin.arrays
        given = dict(zip(origin.arrays, (picture.pixels, *picture.pyramid), strict=False))
        for name, old in (origin.arrays | origin.shared).items():
            pixels = given[name] if name in given else _sampled(group / full, old.shape)
            stores.write_array(group / name, picture.but(pixels=pixels, origin=old, history=()))
        _update_metadata(group, picture, None)
    _update_metadata(target.path, None, pictures[0].history)
    _update_types(target.path / "OME" / "METADATA.ome.xml", pictures)
    return Written(pictures)


def _written(path: Path) -> Any:
    import dask.array as da

    return da.from_zarr(stores.library().open_array(path, mode="r"))


def _sampled(full: Path, shape: Sequence[int]) -> Any:
    """Return a level of a pyramid that is copied, which may shrink any axis by any factor."""
    pixels = _written(full)
    for axis, (old, new) in enumerate(zip(pixels.shape, shape, strict=True)):
        if new != old:
            pixels = np.take(pixels, (2 * np.arange(new) + 1) * old // (2 * new), axis)
    return pixels


def _halved(finer: Path, shape: Sequence[int], nodata: float | None) -> Any:
    """Return a level of a new pyramid. An odd end is cut, so that its scale is exact."""
    return shrunk(_written(finer)[..., : 2 * shape[-2], : 2 * shape[-1]], shape, nodata)


def _update_metadata(group: Path, picture: Picture | None, history: History | None) -> None:
    """Drop a group's consolidated metadata, and reset the display range of changed channels."""
    file = group / ("zarr.json" if (group / "zarr.json").is_file() else ".zattrs")
    node = json.loads(file.read_bytes())
    node.pop("consolidated_metadata", None)
    attributes = node.get("attributes", node)
    if picture and not picture.keeps_units:
        for channel in attributes.get("ome", attributes).get("omero", {}).get("channels", ()):
            channel["window"] = _window(picture)
    if history:
        attributes |= stores.with_history(attributes, history)
    file.write_text(json.dumps(node, indent=2), encoding="utf-8")


def _update_types(xml: Path, pictures: Sequence[Picture]) -> None:
    """Make the OME-XML that bioformats2raw puts beside the images tell their new type."""
    changed = [p for p in pictures if p.pixels.dtype != next(iter(p.origin.arrays.values())).dtype]
    if changed and xml.is_file():
        from .tiff import ome

        xml.write_bytes(ome.with_types(xml.read_bytes(), [p.pixels.dtype for p in pictures]))


def _window(picture: Picture) -> dict[str, float]:
    low, high = type_range(picture.pixels.dtype)
    return {"min": low, "max": high, "start": low, "end": high}


def _write_new(path: Path, source: Picture) -> Picture:
    """Write version 0.4, which the most programs read."""
    picture = source.with_axes("TCZYX", "OME-Zarr").but(pyramid=(), origin=None)
    shapes = [picture.pixels.shape]
    while max(shapes[-1][-2:]) > SMALLEST_LEVEL:
        shapes.append((*shapes[-1][:-2], *(max(n // 2, 1) for n in shapes[-1][-2:])))
    for number, shape in enumerate(shapes):
        finer = path / str(number - 1)
        pixels = _halved(finer, shape, picture.nodata) if number else picture.pixels
        stores.write_array(
            path / str(number),
            picture.but(pixels=pixels, history=()),
            zarr_format=2,
            chunks=(1,) * (pixels.ndim - 2) + tuple(min(n, CHUNK) for n in pixels.shape[-2:]),
            chunk_key_encoding={"name": "v2", "separator": "/"},
        )
    attributes: dict[str, Any] = {"multiscales": [_multiscales(picture, shapes)]}
    color_names = _RGBA[: 3 + source.has_alpha] if source.is_rgb else ()
    if labels := picture.channels or color_names or [""] * len(picture.colors):
        usual = itertools.cycle(USUAL_COLORS.values() if labels[1:] else [USUAL_COLORS["white"]])
        colors = picture.colors if len(picture.colors) == len(labels) else usual
        shown = {"window": _window(picture), "active": True}
        channels = [
            {"label": label, "color": bytes(color).hex().upper(), **shown}
            for label, color in zip(labels, colors, strict=False)
        ]
        attributes["omero"] = {"version": "0.4", "channels": channels}
    attributes = stores.with_history(attributes, picture.history)
    stores.library().create_group(path, zarr_format=2, attributes=attributes)
    return picture


def _multiscales(picture: Picture, shapes: Sequence[Sequence[int]]) -> dict[str, Any]:
    microns = {axis: 1e3 * size for axis, size in picture.pixel_size.items()}
    axes = [
        {"name": axis.lower(), "type": _AXIS_TYPES.get(axis, "space")}
        | ({"unit": "micrometer"} if axis in microns else {})
        for axis in picture.axes
    ]
    full, datasets = np.array([microns.get(axis, 1.0) for axis in picture.axes]), []
    scale = full
    for number, (finer, shape) in enumerate(itertools.pairwise([shapes[0], *shapes])):
        scale = scale * np.where(np.equal(finer, shape), 1, 2)
        # Coordinates are those of pixels' centers, and a mean lies amid the pixels that made it.
        steps = {"scale": scale, "translation": (scale - full) / 2}
        transforms = [{"type": name, name: values.tolist()} for name, values in steps.items()]
        datasets.append({"path": str(number), "coordinateTransformations": transforms})
    return {"version": "0.4", "axes": axes, "datasets": datasets}
