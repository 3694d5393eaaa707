"""Writing so that nothing is lost: no partial output, and no file replaced unasked."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..core import replacing
from .failures import Failure, ReadBackError, about, cause


def is_store(path: Path) -> bool:
    """Whether a path is a Zarr store."""
    return any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def group_attributes(store: Path) -> dict[str, Any] | None:
    """Return a Zarr group's attributes, with OME's at the top, or None if it is no group."""
    try:
        if (store / "zarr.json").is_file():
            node = json.loads((store / "zarr.json").read_bytes())
            found = node.get("attributes", {}) if node["node_type"] == "group" else None
        elif (store / ".zgroup").is_file():
            own = store / ".zattrs"
            found = json.loads(own.read_bytes()) if own.is_file() else {}
        else:
            return None
        return None if found is None else dict(found.get("ome", found))
    except (AttributeError, KeyError, TypeError, ValueError):
        return {}  # it is damaged, and may be one


def is_ome_group(store: Path) -> bool:
    return bool(
        {"multiscales", "plate", "well", "bioformats2raw.layout"}
        & set(group_attributes(store) or ())
    )


def check_free(path: Path, overwrite: bool, *, group: bool = False) -> None:
    """Refuse a path that cannot be written, or that holds something which must be kept.

    Only an OME-Zarr `group` may take the place of another.
    """
    if not path.parent.is_dir():
        raise Failure(f"{path}: The folder {path.parent} does not exist.")
    is_array = is_store(path) and group_attributes(path) is None
    if path.exists() and not (path.is_file() or is_array or (group and is_ome_group(path))):
        raise Failure(f"{path}: It exists, and is neither a file nor a Zarr array.")
    if os.path.lexists(path) and not overwrite:
        raise Failure(f"{path}: It exists. Pass --overwrite to replace it.")


@contextlib.contextmanager
def folders(paths: Iterable[Path]) -> Iterator[None]:
    """Make the outputs' folders, and take away again those in which nothing was written."""
    new = {own for path in paths for own in (path, *path.parents) if not own.exists()}
    try:
        for path in sorted(new):
            with about(path):
                path.mkdir(exist_ok=True)
        yield
    finally:
        for path in sorted(new, reverse=True):
            with contextlib.suppress(OSError):
                path.rmdir()


@contextlib.contextmanager
def writing(
    path: Path, overwrite: bool, *, store: bool = False, group: bool = False
) -> Iterator[Path]:
    """Yield a temporary name, for a file or a store, that becomes `path` if all goes well."""
    check_free(path, overwrite, group=group)
    try:
        with (_replacing_store if store else replacing)(path) as temporary:
            yield temporary
            check_free(path, overwrite, group=group)  # the work may have taken hours
    except ReadBackError as error:
        raise Failure(f"{path}: It could not be written ({error}).") from error
    except OSError as error:
        # NumPy reports a short write with no error number.
        reason = cause(error) if error.errno else f"{cause(error)}; is the disk full?"
        raise Failure(f"{path}: It could not be written ({reason}).") from error


@contextlib.contextmanager
def _replacing_store(path: Path) -> Iterator[Path]:
    """No rename replaces a folder, so the old store steps aside until the new one is in place."""
    target = path.resolve()
    workspace = target.with_name(f".histeq-{os.urandom(6).hex()}")
    new, old = workspace / "new", workspace / "old"
    try:
        workspace.mkdir()
        yield new
        if target.exists():
            target.rename(old)
        new.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        shutil.rmtree(workspace, ignore_errors=True)
