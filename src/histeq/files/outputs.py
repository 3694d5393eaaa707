"""Writing so that nothing is lost: no partial output, and no file replaced unasked."""

import contextlib
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..core import option, replacing
from .failures import Failure, ReadBackError, about, cause
from .zarr_folders import group_attributes, is_ome_group, is_store


def identity(path: Path) -> str:
    """Return what all names of one file have in common. macOS and Windows ignore their case."""
    name = str(path.resolve())
    return name.casefold() if sys.platform in ("darwin", "win32") else name


def check_free(path: Path, overwrite: bool, *, group: bool = False) -> None:
    """Refuse a path that cannot be written, or that holds something which must be kept.

    `group` says that an OME-Zarr group will be written. Nothing else may replace such a group.
    """
    if not path.parent.is_dir():
        raise Failure(f"{path}: The folder {path.parent} does not exist.")
    is_array = is_store(path) and group_attributes(path) is None
    if path.exists() and not (path.is_file() or is_array or (group and is_ome_group(path))):
        raise Failure(f"{path}: It exists, and is neither a file nor a Zarr array.")
    if os.path.lexists(path) and not overwrite:
        raise Failure(f"{path}: It exists. Pass {option('overwrite', True)} to replace it.")


@contextlib.contextmanager
def folders(paths: Iterable[Path]) -> Iterator[None]:
    """Make the output folders. Afterwards, remove the new ones that are still empty."""
    new = {folder for path in paths for folder in (path, *path.parents) if not folder.exists()}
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
    """Yield a temporary folder that then replaces the store at `path`.

    A rename cannot replace a folder, so the old store is moved aside, and back if that fails.
    """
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
