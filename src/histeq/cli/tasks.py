"""From IN and OUT to the pairs of files that are read and written."""

import re
from pathlib import Path
from typing import NamedTuple

from . import formats, terminal, video
from .failures import Failure, about
from .outputs import check_free


class Task(NamedTuple):
    source: Path
    destination: Path

    def check(self, overwrite: bool) -> None:
        """Refuse, before any work, an output that could not be written."""
        source, destination = self
        if not (video.is_video if video.is_video(source) else formats.is_image)(destination):
            suffixes = video.CONTAINERS if video.is_video(source) else formats.SUFFIXES
            listed = " ".join(suffixes)
            raise Failure(
                f"{destination}: For {source}, use one of {listed}, or a folder that exists."
            )
        with about(destination):
            check_free(destination, overwrite)


def is_folder(path: Path) -> bool:
    return path.is_dir() and not formats.is_image(path)


def for_file(source: Path, destination: Path) -> Task:
    """Return the task for one file. In a folder that exists, the result keeps its name."""
    formats.check_exists(source)
    return Task(source, destination / source.name if is_folder(destination) else destination)


def for_folder(source: Path, destination: Path) -> list[Task]:
    """Return a task for each image, video and store directly inside a folder."""
    if (destination.exists() and not is_folder(destination)) or (
        not destination.exists() and _is_known(destination)
    ):
        raise Failure(f"{destination}: {source} is a folder, so this must be one too.")
    found, others = contents_of(source)
    if others:
        listed = ", ".join(others[:5]) + (f" and {len(others) - 5} more" if others[5:] else "")
        terminal.tell("note", f"{source}: Skipped what is no image or video: {listed}")
    return [Task(path, destination / path.name) for path in found]


def contents_of(folder: Path) -> tuple[list[Path], list[str]]:
    """Return the images, videos and stores directly inside a folder, and the names of the rest."""
    with about(folder):
        entries = sorted((p for p in folder.iterdir() if not p.name.startswith(".")), key=_natural)
    found = [path for path in entries if _is_known(path)]
    if not found:
        raise Failure(f"{folder}: It holds no image, video or Zarr store.")
    return found, [path.name for path in entries if not _is_known(path)]


def _natural(path: Path) -> tuple[list[int | str], Path]:
    """Order numbers by their value: 2 before 10."""
    parts = re.split("([0-9]+)", path.stem.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], path


def _is_known(path: Path) -> bool:
    return formats.is_image(path) or video.is_video(path)
