"""Making the output of one pair: an image file, a video or an animation."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..core import Step
from . import contents, formats, video
from .changes import changed, changed_pictures
from .formats import limits
from .formats.interface import single_picture
from .formats.picture import Picture
from .formats.viewing import as_animation, as_frames
from .pairs import FilePair
from .series import FrameSeries
from .settings import FileSettings


def convert(steps: Sequence[Step], settings: FileSettings, pair: FilePair) -> None:
    pair.check(settings.overwrite)
    source, destination = pair.source, pair.destination
    if video.is_writable(destination):
        limits.take_all()  # now, and not when a stack is already read
    if video.is_video(source):
        changes = contents.video_changes(steps, source, settings)
        video.convert(source, destination, changes, settings)
    elif pair.has_frames and video.is_writable(destination):
        video.write(destination, contents.frames(pair.parts, steps, settings), settings)
    elif pair.has_frames:
        first, *rest = contents.frames(pair.parts, steps, settings)
        pixels = np.stack([frame.pixels for frame in (first, *rest)])
        _write(pair, [first.but(pixels=pixels, axes=f"T{first.axes}", mask=None)], settings)
    else:
        streams = not any(step.whole for step in steps)
        with formats.reading(pair.parts or source, settings, streams=streams) as pictures:
            formats.check_room(destination, pictures)
            _write(pair, changed_pictures(steps, pictures), settings)


def _write(pair: FilePair, pictures: Sequence[Picture], settings: FileSettings) -> None:
    if video.is_writable(pair.destination):
        types = video.types_for(pair.destination, settings)
        video.write(pair.destination, as_frames(single_picture(pictures), types), settings)
    elif settings.fps and pair.can_move:
        animation = as_animation(single_picture(pictures), settings.fps)
        formats.write(pair.destination, [animation], settings)
    else:
        formats.write(pair.destination, pictures, settings)


def convert_frame(
    steps: Sequence[Step | FrameSeries],
    firsts: Mapping[FilePair, int],
    settings: FileSettings,
    pair: FilePair,
) -> None:
    """Write a file that is a frame of a series. `firsts` gives each file's place in that."""
    frames = contents.read_frame(pair.source, settings)
    formats.write(pair.destination, changed_frames(steps, frames, firsts[pair]), settings)


def changed_frames(
    steps: Sequence[Step | FrameSeries], frames: list[Picture], first: int
) -> list[Picture]:
    for step in steps:
        if isinstance(step, FrameSeries):
            frames = list(map(step.corrector(first), frames))
        else:
            frames = [changed(step, frame) for frame in frames]
    return frames
