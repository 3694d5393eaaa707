"""Writing so that nothing is lost: no partial output, and no file replaced unasked."""

import contextlib
import os
import sys
from collections.abc import Hashable, Iterable, Iterator, Sequence
from pathlib import Path

from ..core import option
from . import interrupts
from .failures import Failure, ReadBackError, about, cause
from .workspaces import workspace
from .zarr_folders import group_attributes, is_ome_group, is_store


def resolved(path: Path) -> Path:
    """Return a path without its links. Unlike `Path.resolve`, it bears a loop of them."""
    return Path(os.path.realpath(path))


def identity(path: Path) -> Hashable:
    """Return what all names of one file have in common.

    Hard links count as separate files, since replacing one leaves the others as they were.
    """
    if sys.platform in ("darwin", "win32"):  # which ignore case
        return os.path.realpath(path).casefold()
    with contextlib.suppress(OSError):  # so may a drive, and a folder may be mounted twice
        found = path.stat()
        if found.st_ino and (found.st_nlink == 1 or path.is_dir()):
            return found.st_dev, found.st_ino
    return os.path.realpath(path)


def is_same_name(first: Path, second: Path) -> bool:
    """Whether two paths name one file, and neither is only a link to the other."""
    if identity(first) != identity(second):
        return False
    return first.exists() and second.exists() and os.path.samestat(first.lstat(), second.lstat())


def version_of(path: Path) -> list[int] | None:
    """Return what changes when a file or a store is replaced, or None if there is none."""
    with contextlib.suppress(OSError):
        found = path.stat()
        return [found.st_size, found.st_mtime_ns]
    return None


def check_overlaps(
    reads: Sequence[Path], writes: Sequence[Path], in_place: Iterable[Path] = ()
) -> None:
    """Refuse an output that is, holds or lies in anything else that a run reads or writes.

    The inputs that are changed `in_place` may be replaced, if nothing else in the run reads them.
    """
    own, taken = set(in_place), dict[Hashable, Path]()
    for path in reads:
        if path in own:
            own.remove(path)
        else:
            taken.setdefault(identity(path), path)
    for path in writes:
        if (key := identity(path)) in taken:
            alias = "" if taken[key] == path else f", once as {taken[key]}"
            raise Failure(
                f"{path}: It is named twice{alias}, and writing it would destroy what the run "
                "needs. Give each output a name of its own."
            )
        taken[key] = path
    paths = [*reads, *writes]
    stores = {identity(p): p for p in paths if p.is_dir() or p.suffix.lower() == ".zarr"}
    outputs = {identity(path) for path in writes} if stores else set()
    for path in paths if stores else ():
        for around in map(identity, resolved(path).parents):
            if around in stores and (around in outputs or identity(path) in outputs):
                raise Failure(
                    f"{path}: It lies inside {stores[around]}, and the run would write one and "
                    "need the other. Write the output elsewhere."
                )


def check_free(path: Path, overwrite: bool, *, group: bool = False) -> None:
    """Refuse a path that cannot be written, or that holds something which must be kept.

    `group` says that an OME-Zarr group will be written. Nothing else may replace such a group.
    """
    if not path.parent.is_dir():
        raise Failure(f"{path}: The folder {path.parent} does not exist.")
    if path.exists() and not path.is_file():
        is_array = is_store(path) and group_attributes(path) is None
        if not (is_array or (group and is_ome_group(path))):
            raise Failure(f"{path}: It exists, and is neither a file nor a Zarr array.")
    if os.path.lexists(path) and not overwrite:
        raise _exists(path)


def _exists(path: Path) -> Failure:
    return Failure(f"{path}: It exists. Pass {option('overwrite', True)} to replace it.")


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
    target = resolved(path)  # write through a link, not over it
    try:
        with workspace(target) as folder:
            yield (new := folder / ("new" if store else f"new{path.suffix}"))
            check_free(path, overwrite, group=group)  # the work may have taken hours
            (_move_store if store else _move_file)(new, target, overwrite)
    except ReadBackError as error:
        raise Failure(f"{path}: It could not be written ({error}).") from error
    except OSError as error:
        if not overwrite and os.path.lexists(path):
            raise _exists(path) from error
        # NumPy reports a short write with no error number.
        reason = cause(error) if error.errno else f"{cause(error)}; is the disk full?"
        raise Failure(f"{path}: It could not be written ({reason}).") from error


def _move_file(new: Path, target: Path, overwrite: bool) -> None:
    if overwrite:
        if target.exists():
            with new.open("rb+") as written:  # so that a power cut cannot take both
                os.fsync(written.fileno())
            new.chmod(target.stat().st_mode & 0o777)
        new.replace(target)
        return
    try:
        os.link(new, target)  # which, unlike a rename, fails if another run was quicker
    except FileExistsError:
        raise
    except OSError:  # FAT and some network drives have no links
        with interrupts.delayed():
            target.touch(exist_ok=False)
            new.replace(target)


def _move_store(new: Path, target: Path, overwrite: bool) -> None:
    """A rename cannot replace a folder, so the old store is first moved into the workspace."""
    if overwrite and target.exists():
        target.rename(new.with_name("old"))
    new.rename(target)
