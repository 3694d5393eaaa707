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
from .. import reporting
from ..failures import Failure, ReadBackError, Unsupported, about, note
from ..outputs import writing
from ..settings import FileSettings
from ..zarr_folders import is_store
from . import accounting, dicom, fits, nifti, ome_zarr, photos, stores, tiff, unknown
from .interface import Destination, Format, head_of, single_picture
from .picture import Picture

# The order matters: an OME-Zarr group is also a store, and a DICOM file may begin as a TIFF does.
FORMATS = [module.FORMAT for module in (ome_zarr, stores, dicom, tiff, nifti, fits, photos)]
_SUFFIXES = tuple(suffix for kind in FORMATS for suffix in kind.suffixes)
# The endings of files beside a map. {} stands for the map's own suffix.
_SIDE_FILES = (".tfw", ".jgw", ".pgw", ".wld", ".prj", "{}.aux.xml", "{}.msk", "{}.ovr")

companions = tiff.companions


def is_writable(path: Path) -> bool:
    return path.name.lower().endswith(_SUFFIXES) or is_store(path)


def has_read_only_suffix(path: Path) -> bool:
    return any(path.suffix.lower() in kind.read_only for kind in FORMATS)


def is_image(path: Path) -> bool:
    """Whether a path has an image's suffix, or is a DICOM file, which often has none."""
    if is_writable(path) or (has_read_only_suffix(path) and not path.is_dir()):
        return True
    with contextlib.suppress(OSError):
        return path.is_file() and dicom.FORMAT.recognizes(path, head_of(path))
    return False


def check_exists(path: Path) -> None:
    if not path.exists():
        raise Failure(f"{path}: {os.strerror(errno.ENOENT)}")


def read(path: Path, settings: FileSettings) -> list[Picture]:
    """Return the pictures in a file."""
    check_exists(path)
    head = b"" if path.is_dir() else head_of(path)
    if not head and not path.is_dir():
        raise Unsupported("It is empty.")
    for kind in FORMATS:
        if kind.recognizes(path, head):
            first, *others = kind.read(path, settings)
            affines = first.affine, settings.mask_affine
            if all(a is not None for a in affines) and not np.allclose(*affines, atol=1e-2):
                note("The mask lies elsewhere in space, and was applied voxel by voxel as stored.")
            return [first.but(holds=first.holds | _side_files(path)), *others]
    raise unknown.refusal(path, head)


def read_one(path: Path, settings: FileSettings) -> Picture:
    """Return the only picture in a file, with the file's name on any error."""
    with about(path):
        return single_picture(read(path, settings), "one is needed here")


@contextlib.contextmanager
def reading(path: Path, settings: FileSettings, *, streams: bool = True) -> Iterator[list[Picture]]:
    """Yield the pictures in a file, and show progress while they are worked on.

    With `streams`, the pixels of a large TIFF are a Dask array, as a store's always are.
    """
    with reporting.progress(path.name) as report, contextlib.ExitStack() as context:
        pictures = read(path, dataclasses.replace(settings, streams=streams))
        if lazy := [picture.pixels for picture in pictures if is_lazy(picture.pixels)]:
            context.enter_context(reporting.dask_progress(report))
            context.enter_context(fitting_at_once())
            if not path.is_dir():
                context.enter_context(tiff.few_threads(*lazy))
        yield pictures


def write(path: Path, pictures: Sequence[Picture], settings: FileSettings) -> None:
    """Write pictures in the format that the path names, whole or not at all, and read them back."""
    kind = _writer_for(path, pictures)
    assert kind.write
    is_group = kind is ome_zarr.FORMAT
    as_store = is_group or kind is stores.FORMAT
    with writing(path, settings.overwrite, store=as_store, group=is_group) as temporary:
        written = kind.write(Destination(temporary, path.name.lower(), settings), pictures)
        try:
            with warnings.catch_warnings(action="ignore"):
                found = kind.read(temporary, FileSettings(streams=True))
        except ValueError as error:
            raise ReadBackError("it does not read back") from error
        kept_side_files = _side_files(path)
        accounting.check([p.but(holds=p.holds - kept_side_files) for p in pictures], written, found)


def _writer_for(path: Path, pictures: Sequence[Picture]) -> Format:
    """Return the format of a path's suffix. An OME-Zarr group stays one under any .zarr name."""
    name = path.name.lower()
    kind = next((each for each in FORMATS if name.endswith(tuple(each.suffixes))), stores.FORMAT)
    is_group = isinstance(pictures[0].origin, ome_zarr.Origin)
    return ome_zarr.FORMAT if kind is stores.FORMAT and is_group else kind


def _side_files(path: Path) -> set[tuple[str, str]]:
    """Return an inventory of the files beside a map that georeference or describe it."""
    names = (path.stem + ending.format(path.suffix) for ending in _SIDE_FILES)
    with contextlib.suppress(OSError):  # such a name may be too long
        return {(f"side file {name}", name) for name in names if (path.parent / name).exists()}
    return set()
