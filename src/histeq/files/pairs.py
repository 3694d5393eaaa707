"""Turning IN and OUT into the pairs of files that are read and written."""

import collections
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..core import option
from . import formats, reporting, video
from .failures import Failure, about, listed
from .outputs import check_free, identity
from .zarr_folders import is_ome_group

_USUAL_SUFFIXES = ".png .jpg .tif .zarr and the other formats"


class FilePair(NamedTuple):
    """One input, and the path of its result."""

    source: Path
    destination: Path

    def check(self, overwrite: bool) -> None:
        """Refuse, before any work, an output that could not be written."""
        source, destination = self
        if not (video if video.is_video(source) else formats).is_writable(destination):
            suffixes = " ".join(video.CONTAINERS) if video.is_video(source) else _USUAL_SUFFIXES
            raise Failure(
                f"{destination}: For {source}, use one of {suffixes}, or end a folder's name with /"
            )
        is_inside = destination.resolve() in source.resolve().parents
        is_group = is_ome_group(source) or destination.name.lower().endswith(".ome.zarr")
        with about(destination):
            check_free(destination, overwrite, group=is_group and not is_inside)


class Batch(NamedTuple):
    """All the files of a run."""

    pairs: list[FilePair]
    name: Path  # what a message about all of the pairs calls them
    folders: frozenset[Path] = frozenset()  # that the results go into, to be made if need be
    is_batch: bool = False  # whether IN is a folder or several names


def is_folder(path: Path) -> bool:
    """Whether a path is a directory, and not a Zarr store."""
    return path.is_dir() and not formats.is_image(path)


def batch_for(sources: Sequence[Path], destination: str, *, recursive: bool) -> Batch:
    """Return the pairs for IN and OUT. In a folder, each result keeps its name."""
    out, first = Path(destination), sources[0]
    with about(first):
        is_batch = len(sources) > 1 or is_folder(first)
    is_store = out.suffix.lower() == ".zarr" or (out.is_dir() and not is_folder(out))
    has_slash = destination.endswith(("/", os.sep)) and not is_store  # a shell adds one to a store
    with about(out):
        is_meant_as_folder = has_slash or (is_batch and not _is_image_or_video(out))
        to_folder = is_folder(out) if out.exists() else is_meant_as_folder
    if not to_folder:
        if len(sources) > 1:
            raise Failure(f"{out}: For {len(sources)} inputs, the last name must be a folder's.")
        if is_batch:
            raise Failure(f"{out}: {first} is a folder, so this must be one too.")
        if has_slash:
            raise Failure(f"{out}: It is no folder.")
        formats.check_exists(first)
        return Batch([FilePair(first, out)], first)
    found = inputs(sources, recursive=recursive, output=out)
    pairs = [FilePair(path, out / _output_name(name)) for path, name in found.items()]
    _check_distinct_outputs(pairs)
    folders = frozenset(pair.destination.parent for pair in pairs)
    return Batch(pairs, first if len(sources) == 1 else out, folders, is_batch)


def inputs(
    sources: Sequence[Path], *, recursive: bool, output: Path | None = None
) -> dict[Path, Path]:
    """Return each file that the sources stand for, with its relative path in an output folder.

    If that `output` folder is given, it is not searched for inputs, and skipped files get a note.
    """
    found: dict[Path, Path] = {}
    for source in sources:
        formats.check_exists(source)
        if not is_folder(source):
            found[source] = Path(source.name or source.resolve().name)
            continue
        with about(source):
            entries = list(_entries(source, recursive, output and output.resolve()))
        known = [path for path in entries if _is_image_or_video(path)]
        if not known:
            hint = f" Pass {option('recursive', True)} for its subfolders."
            hint = hint if any(map(is_folder, entries)) else ""
            raise Failure(f"{source}: It holds no image, video or Zarr store.{hint}")
        if output and (others := sorted(set(entries) - set(known))):
            names = listed([str(path.relative_to(source)) for path in others], 5)
            reporting.tell("note", f"{source}: Skipped what is no image or video: {names}")
        subfolder = Path(source.resolve().name) if len(sources) > 1 else Path()
        found |= {path: subfolder / path.relative_to(source) for path in known}
    return _first_of_each_set(found, with_notes=output is not None) if len(found) > 1 else found


def _entries(folder: Path, recursive: bool, output: Path | None) -> Iterator[Path]:
    """Yield what a folder holds, without hidden files. Links to folders are not followed."""
    visible = (path for path in folder.iterdir() if not path.name.startswith("."))
    for path in sorted(visible, key=_natural_order):
        if not (recursive and is_folder(path)) or path.is_symlink():
            yield path
        elif path.resolve() != output:
            yield from _entries(path, recursive, output)


def _first_of_each_set(found: dict[Path, Path], *, with_notes: bool) -> dict[Path, Path]:
    """Keep only the first of the OME-TIFFs that form one image: reading it reads the others."""
    kept, taken = {}, set[Path]()
    for path, name in found.items():
        if path.resolve() not in taken:
            kept[path], others = name, formats.companions(path)
            taken |= others
            if others and with_notes:
                names = listed(sorted(other.name for other in others), 3)
                reporting.tell("note", f"{path}: Its result also holds the planes of {names}.")
    return kept


def _output_name(name: Path) -> Path:
    """Return an input's name, with .tif or .mkv if its format cannot be written."""
    if formats.is_writable(name) or video.is_writable(name):
        return name
    if video.is_video(name):
        return name.with_suffix(".mkv")
    return name.with_suffix(".tif") if formats.has_read_only_suffix(name) else Path(f"{name}.tif")


def _check_distinct_outputs(pairs: Sequence[FilePair]) -> None:
    by_output = collections.defaultdict(list)
    for pair in pairs:
        by_output[identity(pair.destination)].append(pair)
    for same in by_output.values():
        if len(same) > 1:
            names = listed([str(pair.source) for pair in same])
            raise Failure(f"{same[0].destination}: It would be the result of {names}. Rename one.")


def _natural_order(path: Path) -> tuple[list[int | str], Path]:
    """Order numbers by their value: 2 before 10."""
    parts = re.split("([0-9]+)", path.stem.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], path


def _is_image_or_video(path: Path) -> bool:
    return formats.is_image(path) or video.is_video(path)
