"""Recognizing Zarr arrays and groups by their files, without importing zarr."""

import json
from pathlib import Path
from typing import Any

_OME_KEYS = {"multiscales", "plate", "well", "bioformats2raw.layout"}


def is_store(path: Path) -> bool:
    """Whether a path is a Zarr store."""
    return any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def group_attributes(store: Path) -> dict[str, Any] | None:
    """Return a Zarr group's attributes, with OME's at the top, or None if it is no group."""
    try:
        if (store / "zarr.json").is_file():
            node = json.loads((store / "zarr.json").read_bytes())
            attributes = node.get("attributes", {}) if node["node_type"] == "group" else None
        elif (store / ".zgroup").is_file():
            file = store / ".zattrs"
            attributes = json.loads(file.read_bytes()) if file.is_file() else {}
        else:
            return None
        return None if attributes is None else dict(attributes.get("ome", attributes))
    except (AttributeError, KeyError, TypeError, ValueError):
        return {}  # it is damaged, so treat it as a group, which is never replaced by an array


def attributes_of(store: Path) -> dict[str, Any]:
    """Return the attributes of an array or a group, as they are stored."""
    if (store / "zarr.json").is_file():
        return dict(json.loads((store / "zarr.json").read_bytes()).get("attributes", {}))
    return dict(json.loads(file.read_bytes())) if (file := store / ".zattrs").is_file() else {}


def is_ome_group(store: Path) -> bool:
    return not _OME_KEYS.isdisjoint(group_attributes(store) or ())
