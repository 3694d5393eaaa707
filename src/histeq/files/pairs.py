"""Turning IN and OUT into the pairs of files that are read and written."""

import collections
import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..core import option
from . import formats, reporting, video
from .failures import Failure, about, listed
from .formats import catalog
from .outputs import check_free, identity, is_same_name, resolved
from .settings import FileSettings
from .zarr_folders import is_ome_group

_USUAL_SUFFIXES = ".png .jpg .tif .zarr and the other formats"
_VOLUMES = (".nii", ".nii.gz", ".tif", ".tiff", ".btf", ".zarr")


class FilePair(NamedTuple):
    """One input, and the path of its result."""

    source: Path
    destination: Path
    parts: tuple[Path, ...] = ()  # the slices or frames that the source stands for, if several
    has_frames: bool = False  # whether those are frames
    companions: frozenset[Path] = frozenset()  # other files that are read with the source
    is_in_place: bool = False

    def __str__(self) -> str:
        return str(self.source)

    @property
    def reads(self) -> list[Path]:
        return [*(self.parts or [self.source]), *self.companions]

    @property
    def can_move(self) -> bool:
        return _can_move(self.destination)

    def check(self, overwrite: bool) -> None:
        """Refuse, before any work, an output that could not be written."""
        source, destination = self.source, self.destination
        is_video = video.is_video(source)
        if not (
            video.is_writable(destination) or (not is_video and formats.is_writable(destination))
        ):
            suffixes = " ".join(video.CONTAINERS) if is_video else _USUAL_SUFFIXES
            raise Failure(
                f"{destination}: For {source}, use one of {suffixes}, or end a folder's name with /"
            )
        is_group = destination.name.lower().endswith(".ome.zarr")
        with about(destination):
            check_free(destination, overwrite, group=is_group or is_ome_group(source))


class Batch(NamedTuple):
    """All the files of a run."""

    pairs: list[FilePair]
    name: Path  # what a message about all of the pairs calls them
    output: Path  # the folder that the results go into
    folders: frozenset[Path] = frozenset()  # that and its subfolders, to be made if need be
    is_batch: bool = False  # whether each of several files gets a result of its own
    is_nested: bool = False  # whether the output is a subfolder of one that is searched
    named: tuple[str, ...] = ()  # the files that IN names one by one


def is_folder(path: Path) -> bool:
    """Whether a path is a directory, and not a Zarr store."""
    return path.is_dir() and not formats.is_image(path)


def batch_for(sources: Sequence[Path], destination: str, settings: FileSettings) -> Batch:
    """Return the pairs for IN and OUT. In a folder, each result keeps its name."""
    sources = [path for source in sources for path in _matches(source)]
    out, first = Path(destination), sources[0]
    with about(first):
        is_batch = len(sources) > 1 or is_folder(first)
    is_store = out.suffix.lower() == ".zarr" or (out.is_dir() and not is_folder(out))
    has_slash = destination.endswith(("/", os.sep)) and not is_store  # a shell adds one to a store
    with about(out):
        is_meant_as_folder = has_slash or (is_batch and not _is_image_or_video(out))
        to_folder = is_folder(out) if out.exists() else is_meant_as_folder
    if to_folder:
        pairs = _into_folder(sources, out, settings)
        folders = frozenset(pair.destination.parent for pair in pairs)
        searched = {resolved(source) for source in sources if settings.recursive}
        is_nested = not searched.isdisjoint(resolved(out).parents)
        name = first if len(sources) == 1 else out
        named = tuple(sorted(path.name for path in sources if not is_folder(path)))
        return Batch(pairs, name, out, folders, is_batch, is_nested, named)
    if settings.format and not out.name.lower().endswith(settings.suffix):
        raise Failure(f"{out}: Its suffix gives its format. {option('format')} is for a folder.")
    if is_batch:
        pair = _joined(sources, out, settings)
    elif has_slash:
        raise Failure(f"{out}: It is no folder.")
    else:
        formats.check_exists(first)
        pair = _pair(first, out, formats.companions(first))
    return Batch([pair], pair.source, out.parent, named=(first.name,))


def _matches(source: Path) -> list[Path]:
    """Expand a pattern, as Windows' shells do not. A name that exists is taken as it is."""
    if os.path.lexists(source) or not re.search(r"[*?[]", str(source)):
        return [source]
    found = map(Path, glob.glob(str(source), recursive=True))  # noqa: PTH207 (it may be absolute)
    return sorted(found, key=lambda path: (path.parent, _natural_order(path))) or [source]


def _pair(source: Path, destination: Path, companions: frozenset[Path]) -> FilePair:
    is_in_place = is_same_name(source, destination)
    if is_in_place and (others := [p.name for p in companions if formats.is_writable(p)]):
        raise Failure(
            f"{source}: It forms one image with {listed(sorted(others), 3)}, which replacing it "
            "would make unreadable. Write the result elsewhere."
        )
    return FilePair(source, destination, companions=companions, is_in_place=is_in_place)


def _can_move(path: Path) -> bool:
    return video.is_writable(path) or path.suffix.lower() in catalog.ANIMATIONS


def _joined(sources: Sequence[Path], out: Path, settings: FileSettings) -> FilePair:
    """Return the pair that makes one file of many: a volume of slices, or a film of frames."""
    is_film = video.is_writable(out) or (_can_move(out) and settings.fps is not None)
    name = sources[0] if len(sources) == 1 else Path(f"{sources[0]} to {sources[-1].name}")
    if is_film or out.name.lower().endswith(_VOLUMES):
        found, skipped = _inputs(sources, settings.recursive, None)
        slices = [path for path in found if catalog.is_dicom(path)]
        frames = [path for path in found if is_film and not video.is_video(path)]
        parts = slices or frames
        if parts and all(path in parts for path in sources if not is_folder(path)):
            others = [path for path in found.keys() - set(parts) if identity(path) != identity(out)]
            _note_skipped(name, [*skipped, *others], "slice" if slices else "frame")
            return FilePair(name, out, tuple(parts), has_frames=not slices)
    if len(sources) > 1:
        cause = f"For {len(sources)} inputs, the last name must be a folder's."
    else:
        cause = f"{name} is a folder, so this must be one too."
    raise Failure(
        f"{out}: {cause} Only a DICOM series becomes one volume, and frames a video or, with "
        f"{option('fps')}, an animation."
    )


def _into_folder(sources: Sequence[Path], out: Path, settings: FileSettings) -> list[FilePair]:
    suffix = settings.suffix
    if suffix and not (formats.is_writable(Path(f"a{suffix}")) or suffix in video.CONTAINERS):
        cause = f"{option('format', settings.format)} is not one that histeq writes."
        raise Failure(f"{cause} Give an output's suffix, such as png, tif, ome.zarr or mp4.")
    found, skipped = _inputs(sources, settings.recursive, resolved(out))
    _note_skipped(sources[0] if len(sources) == 1 else out, skipped, "image or video")
    pairs, joined = [], set[Path]()
    for path, name in found.items():
        if not joined or resolved(path) not in joined:  # reading the first of a set reads the rest
            joined |= (others := formats.companions(path))
            pairs.append(_pair(path, out / _output_name(path, name, suffix), others))
            if images := sorted(other.name for other in others if formats.is_writable(other)):
                planes = f"Its result also holds the planes of {listed(images, 3)}."
                reporting.tell("note", f"{path}: {planes}")
    if settings.skip_existing:  # a result beside its input, in another format, is no new input
        results = {identity(p.destination) for p in pairs if not p.is_in_place}
        pairs = [p for p in pairs if not (p.is_in_place and identity(p.source) in results)]
    _check_distinct_outputs(pairs)
    return pairs


def _inputs(
    sources: Sequence[Path], recursive: bool, output: Path | None
) -> tuple[dict[Path, Path], list[Path]]:
    """Return the files that the sources stand for, and those of their folders that are skipped.

    Each of the first comes with its relative path in an `output` folder, which is not searched.
    """
    found, skipped = dict[Path, Path](), list[Path]()
    for source in sources:
        formats.check_exists(source)
        if not is_folder(source):
            found[source] = Path(source.name or resolved(source).name)
            continue
        with about(source):
            entries = list(_entries(source, recursive, output))
            known = [path for path in entries if _is_input(path)]
        if not known:
            hint = f" Pass {option('recursive', True)} for its subfolders."
            hint = hint if any(map(is_folder, entries)) else ""
            raise Failure(f"{source}: It holds no image, video or Zarr store.{hint}")
        subfolder = Path(resolved(source).name) if len(sources) > 1 else Path()
        found |= {path: subfolder / path.relative_to(source) for path in known}
        skipped += set(entries) - set(known)
    return found, skipped


def _note_skipped(source: Path, skipped: Sequence[Path], kind: str) -> None:
    names = [p.relative_to(source) if p.is_relative_to(source) else p for p in sorted(skipped)]
    if names:
        shown = listed(list(map(str, names)), 5)
        reporting.tell("note", f"{source}: Skipped what is no {kind}: {shown}")


def _entries(folder: Path, recursive: bool, output: Path | None) -> Iterator[Path]:
    """Yield what a folder holds, without hidden files. Links to folders are not followed."""
    visible = (path for path in folder.iterdir() if not path.name.startswith("."))
    for path in sorted(visible, key=_natural_order):
        if not (recursive and is_folder(path)) or path.is_symlink():
            yield path
        elif resolved(path) != output:
            yield from _entries(path, recursive, output)


def _is_input(path: Path) -> bool:
    """Whether a folder's entry is to be read. A broken link, a pipe or a scanner's index is not."""
    is_readable = path.is_file() or path.is_dir()
    return is_readable and _is_image_or_video(path) and not formats.is_index(path)


def _output_name(source: Path, name: Path, suffix: str) -> Path:
    """Return an input's name with the suffix that was asked for, or else one that is written."""
    is_video = video.is_video(source)
    if not suffix or (is_video and suffix not in video.CONTAINERS):
        if (video if is_video else formats).is_writable(name):
            return name
        suffix = ".mkv" if is_video else ".tif"
    own = catalog.suffix_of(name) or name.suffix * video.has_suffix(name)
    return name.with_name(name.name[: len(name.name) - len(own)] + suffix)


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
