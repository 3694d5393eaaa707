"""Reading and writing image files and Zarr stores. Video has a package of its own.

An input's format is recognized by its content, and an output's is chosen by its suffix.
"""

import contextlib
import dataclasses
import errno
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...core import fitting_at_once, is_lazy
from .. import records, reporting
from ..failures import Failure, ReadBackError, about, listed, note
from ..outputs import writing
from ..settings import FileSettings
from ..zarr_folders import is_store
from . import accounting, catalog, limits
from .interface import Destination, single_picture
from .photos.kinds import KINDS
from .picture import Picture

# The endings of files beside a map. {} stands for the map's own suffix.
_SIDE_FILES = (".tfw", ".jgw", ".pgw", ".wld", ".prj", "{}.aux.xml", "{}.msk", "{}.ovr")


def is_writable(path: Path) -> bool:
    return path.name.lower().endswith(catalog.WRITTEN) or is_store(path)


def is_image(path: Path) -> bool:
    """Whether a path has an image's suffix, or the content of a format that often has none."""
    if is_writable(path):
        return True
    return not path.is_dir() and (catalog.has_own_signature(path) or bool(catalog.suffix_of(path)))


def is_index(path: Path) -> bool:
    """Whether a file is DICOM without an image, such as a scanner's list of the others."""
    return catalog.is_dicom(path) and bool(catalog.DICOM.module.is_index(path))


def companions(path: Path) -> frozenset[Path]:
    """Return the other files that are read with this one."""
    is_tiff = path.suffix.lower() in catalog.TIFF.suffixes
    return frozenset(catalog.TIFF.module.companions(path) if is_tiff else ())


def holds_history(path: Path) -> bool:
    kind = KINDS.get(path.suffix.lower())
    return kind is None or kind.history


def history_of(path: Path) -> records.History:
    """Return a file's records, without decoding its pixels."""
    check_exists(path)
    kind = catalog.reader_of(path)
    return tuple(kind.module.history_of(path)) if kind.suffixes else ()


def check_exists(path: Path) -> None:
    if not path.exists():
        raise Failure(f"{path}: {os.strerror(errno.ELOOP if _is_loop(path) else errno.ENOENT)}")


def _is_loop(path: Path) -> bool:
    return os.path.islink(os.path.realpath(path))  # noqa: PTH114


def read(source: Path | Sequence[Path], settings: FileSettings) -> list[Picture]:
    """Return the pictures in a file, or the volume that several DICOM files form."""
    if isinstance(source, Path):
        check_exists(source)
        first, *others = catalog.reader_of(source).module.read(source, settings)
        first = first.but(holds=first.holds | _side_files(source))
    else:
        from .dicom.series import read_series

        first, others = read_series(source, settings), []
    affines = first.affine, settings.mask_affine
    if all(a is not None for a in affines) and not np.allclose(*affines, atol=1e-2):
        note("The mask lies elsewhere in space, and was applied voxel by voxel as stored.")
    return [first, *others]


def read_one(path: Path, settings: FileSettings) -> Picture:
    """Return the only picture in a file, with the file's name on any error."""
    with about(path):
        return single_picture(read(path, settings), "one is needed here")


@contextlib.contextmanager
def reading(
    source: Path | Sequence[Path], settings: FileSettings, *, streams: bool = True
) -> Iterator[list[Picture]]:
    """Yield what `read` gives, and show progress while that is worked on.

    With `streams`, the pixels of a large TIFF are a Dask array, as a store's always are.
    """
    path = source if isinstance(source, Path) else source[0].absolute().parent
    with reporting.progress(path.name) as report, contextlib.ExitStack() as context:
        pictures = read(source, dataclasses.replace(settings, streams=streams))
        if lazy := [picture.pixels for picture in pictures if is_lazy(picture.pixels)]:
            limits.take_all()
            context.enter_context(reporting.dask_progress(report))
            context.enter_context(fitting_at_once())
            if not path.is_dir():
                context.enter_context(catalog.TIFF.module.few_threads(*lazy))
        yield pictures


def check_room(path: Path, pictures: Sequence[Picture]) -> None:
    """Refuse, before any work, pictures too large for an output that is made in memory."""
    for picture in () if catalog.writer_of(path).streams else pictures:
        limits.check_memory(picture.pixels.shape, np.dtype("u1"))


def write(path: Path, pictures: Sequence[Picture], settings: FileSettings) -> None:
    """Write pictures in the format that the path names, whole or not at all, and read them back."""
    kind, (first, *others) = catalog.writer_of(path), pictures
    if kind is catalog.ZARR and isinstance(first.origin, catalog.OME_ZARR.module.Origin):
        kind = catalog.OME_ZARR  # a group stays one under any .zarr name
    pictures = [first.but(history=records.extended(first.history, settings.record)), *others]
    is_group, as_store = kind is catalog.OME_ZARR, kind in (catalog.OME_ZARR, catalog.ZARR)
    with writing(path, settings.overwrite, store=as_store, group=is_group) as temporary:
        written = kind.module.write(Destination(temporary, path.name.lower(), settings), pictures)
        try:
            with warnings.catch_warnings(action="ignore"):
                found = kind.module.read(temporary, FileSettings(streams=True, is_read_back=True))
        except ValueError as error:
            raise ReadBackError("it does not read back") from error
        beside = _side_files(path)
        sources = [p.but(holds=p.holds - beside) for p in written.sources or pictures]
        accounting.check(sources, written, found)
    if stale := sorted(name for _, name in beside if name.endswith((".ovr", ".aux.xml"))):
        note(
            f"{listed(stale)} beside the output may hold overviews or statistics of the old pixels."
        )


def _side_files(path: Path) -> set[tuple[str, str]]:
    """Return an inventory of the files beside a map that georeference or describe it."""
    stem = str(path).removesuffix(path.suffix)
    names = (stem + ending.format(path.suffix) for ending in _SIDE_FILES)
    found = (Path(name).name for name in names if os.path.lexists(name))
    return {(f"side file {name}", name) for name in found}
