"""The options that concern files, which no step sees."""

import dataclasses
from pathlib import Path
from typing import Any, Self

from ..core import checks

MAX_PIXELS = 100_000_000_000  # a whole slide at 40x has up to about a third of this


@dataclasses.dataclass(frozen=True)
class FileSettings:
    """How files are read and written."""

    overwrite: bool = False
    skip_existing: bool = False
    jobs: int | None = None
    format: str | None = None  # of a folder's outputs, as a suffix with or without its dot
    fps: float | None = None
    max_pixels: int = MAX_PIXELS
    quality: int | None = None
    codec: str | None = None
    crf: int | None = None
    one_curve: bool = False
    to_midway: bool = False  # whether the step's reference is the midway of all inputs
    save_curve: Path | None = None
    save_histogram: Path | None = None
    save_midway: Path | None = None
    save_operation: Path | None = None
    smoothing: float | None = None  # over a video's frames
    recursive: bool = False
    also_read: tuple[Path, ...] = ()  # such as a reference or a mask, which nothing may replace
    mask_affine: Any = None  # where in space the mask lies, if its file says
    streams: bool = False  # whether a large file's pixels may be read as they are needed
    is_read_back: bool = False  # whether pixels that a codec changes need only be decodable
    record: str = ""  # of this run, which each output adds to its history

    def __post_init__(self) -> None:
        checks.whole("max_pixels", self.max_pixels, 1)
        if self.jobs is not None:
            checks.whole("jobs", self.jobs, 1)
        if self.fps is not None:
            checks.number("fps", self.fps, 0.001, 1000)
        if self.quality is not None:
            checks.whole("quality", self.quality, 1, 100)
        if self.crf is not None:
            checks.whole("crf", self.crf, 0, 63)
        if self.smoothing is not None:
            checks.number("smoothing", self.smoothing, 0, 1)

    @classmethod
    def take(cls, options: dict[str, Any]) -> Self:
        """Remove the settings from a command's options, and return them."""
        names = {field.name for field in dataclasses.fields(cls)} & options.keys()
        return cls(**{name: options.pop(name) for name in names})

    def reading(self, path: Path) -> Self:
        """Return the settings with one more file that is read beside the inputs."""
        return dataclasses.replace(self, also_read=(*self.also_read, path))

    @property
    def suffix(self) -> str:
        return f".{self.format.lower().lstrip('.')}" if self.format else ""

    @property
    def saved_files(self) -> list[Path]:
        paths = self.save_histogram, self.save_midway, self.save_curve, self.save_operation
        return list(filter(None, paths))

    @property
    def fits_one_curve(self) -> bool:
        return bool(self.one_curve or self.save_curve)
