"""Writing so that nothing is lost: no partial output, and no file replaced unasked."""

import contextlib
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from ..core import replacing
from .failures import Failure, about, cause


def is_store(path: Path) -> bool:
    """Whether a path is a Zarr store."""
    return any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def _is_group(store: Path) -> bool:
    """Whether a store holds other stores, which one array must not take the place of."""
    if (store / "zarr.json").is_file():
        return bool(re.search(rb'"node_type"\s*:\s*"group"', (store / "zarr.json").read_bytes()))
    return (store / ".zgroup").is_file()


def check_free(path: Path, overwrite: bool) -> None:
    """Refuse a path that cannot be written, or that holds something which must be kept."""
    if not path.parent.is_dir():
        raise Failure(f"{path}: The folder {path.parent} does not exist.")
    if path.exists() and not path.is_file() and (not is_store(path) or _is_group(path)):
        raise Failure(f"{path}: It exists, and is neither a file nor a Zarr array.")
    if os.path.lexists(path) and not overwrite:
        raise Failure(f"{path}: It exists. Pass --overwrite to replace it.")


@contextlib.contextmanager
def folder(path: Path) -> Iterator[None]:
    """Make the output's folder, and take it away again if nothing was written."""
    is_new = not path.exists()
    with about(path):
        path.mkdir(parents=True, exist_ok=True)
    try:
        yield
    finally:
        if is_new and not any(path.iterdir()):
            path.rmdir()


@contextlib.contextmanager
def writing(path: Path, overwrite: bool, *, store: bool = False) -> Iterator[Path]:
    """Yield a temporary name, for a file or a store, that becomes `path` if all goes well."""
    check_free(path, overwrite)
    try:
        with (_replacing_store if store else replacing)(path) as temporary:
            yield temporary
            check_free(path, overwrite)  # the work may have taken hours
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
