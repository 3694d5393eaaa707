"""Comparing a written video with its source, so that nothing is lost in silence."""

import collections
import contextlib
import re
import warnings
from pathlib import Path
from typing import Any

import av

from ..failures import ReadBackError, note
from ..inventory import Inventory, note_losses, present
from ..settings import FileSettings
from .clip import Clip, is_cover
from .metadata import container_tags, timecode
from .pixel_formats import sampling

SYNC_TOLERANCE = 0.1  # seconds, by which sound may move unnoticed
# The loss of these tags gets no note.
_TRIVIAL = re.compile(
    r"handler_name|com\.android\..*|.*\.(software|accuracy\..*|full-frame-rate.*)"
)
_SIDE_DATA = {
    "DISPLAYMATRIX": "rotation",
    "MASTERING_DISPLAY_METADATA": "HDR mastering data",
    "DOVI_RPU_BUFFER": "Dolby Vision data",
    "DYNAMIC_HDR_PLUS": "HDR10+ data",
    "SPHERICAL": "spherical projection",
    "STEREO3D": "stereo layout",
    "ICC_PROFILE": "color profile",
    "A53_CC": "closed captions",
}
_UNSPECIFIED, _BT601, _BT709, _SRGB = (0, 2), (5, 6), 1, 13  # FFmpeg's codes in a color description


def inventory(clip: Clip) -> Inventory:
    """List what describes a clip, under the names that a note would give it."""
    first, aspect = clip.first, clip.stream.sample_aspect_ratio or 1
    side_data = {name: first.side_data.get(kind) is not None for kind, name in _SIDE_DATA.items()}
    colors = first.color_primaries, first.color_trc, first.colorspace
    is_usual = set(colors) <= {*_UNSPECIFIED, *_BT601, _BT709, _SRGB}  # players guess these
    is_sited = sampling(first.format.name).is_subsampled and clip.siting != "left"
    facts = {
        "pixel shape": aspect != 1 and round(float(aspect), 2),
        "interlacing": first.interlaced_frame,
        "transparency": sampling(first.format.name).has_alpha,
        "color description": not is_usual and colors[:2],
        "color matrix": colors[2] not in (*_UNSPECIFIED, *_BT601) and colors[2],
        "chroma siting": is_sited and clip.siting,
        "crop (clean aperture)": clip.is_cropped,
        "cover picture": any(map(is_cover, clip.container.streams.video)),
        "timecode": timecode(clip),
        "chapters": len(clip.container.chapters()),
    }
    found = set(present(side_data) | present(facts))
    for key, value in container_tags(clip).items():
        if value and key.lower() != "timecode" and not _TRIVIAL.fullmatch(key := key.lower()):
            found.add((f"tag {key.rpartition('quicktime.')[2].removesuffix('-eng')}", True))
    for stream in clip.container.streams:
        if stream.type == "audio" and stream.language not in (None, "und", "eng"):
            found.add(("languages", stream.language))
        if stream.type == "audio" and stream.codec_context and stream.codec_context.channels > 2:
            found.add(("speaker layout", speakers(stream.codec_context.layout).name.split("(")[0]))
    return Inventory(found)


def speakers(layout: Any) -> Any:
    """Return a sound's layout, or if that is not known, the one that players assume."""
    is_known = "channels" not in layout.name
    with contextlib.suppress(ValueError):
        return layout if is_known else av.AudioLayout(f"{layout.nb_channels}c")
    return layout


class StreamCounts:
    """How many packets each stream has, when it begins, and whether its sound decodes."""

    def __init__(self) -> None:
        self.packets = collections.Counter[int]()
        self.starts: dict[int, float] = {}
        self.decodable: set[int] = set()

    def try_decoding(self, index: int, packet: Any) -> None:
        """Decode a packet of a sound stream, until one of them has shown it to be `decodable`."""
        if index not in self.decodable and packet.stream.codec_context is not None:
            with contextlib.suppress(av.FFmpegError):
                if packet.decode():
                    self.decodable.add(index)

    def add(self, index: int, item: Any) -> None:
        """Count a packet or a frame of the stream with this index."""
        self.packets[index] += 1
        if (time := item.dts if item.pts is None else item.pts) is not None:
            seconds = float(time * item.time_base)
            self.starts[index] = min(seconds, self.starts.get(index, seconds))

    def delays(self) -> list[float]:
        """Return how long after the first stream, the picture, each other one begins."""
        starts = [start for _, start in sorted(self.starts.items())]
        return [start - starts[0] for start in starts[1:]]


def check(path: Path, source: Inventory, written: StreamCounts, settings: FileSettings) -> None:
    """Read a new file through, and compare it with the `source` and with what was `written`."""
    read = StreamCounts()
    try:
        with warnings.catch_warnings(action="ignore"), Clip.open(path, settings.max_pixels) as clip:
            found, video = inventory(clip), clip.stream.index
            for packet in clip.container.demux(clip.stream, *clip.container.streams.audio):
                index = packet.stream.index
                if packet.size and not (index == video and packet.is_discard):
                    read.add(index, packet)
                if index != video:
                    read.try_decoding(index, packet)
    except ValueError as error:
        raise ReadBackError("it does not read back") from error
    if (
        read.packets[video] < written.packets[0]
        or len(read.packets) < len(written.packets)
        or len(read.decodable) < len(written.decodable)
    ):
        raise ReadBackError("it reads back with frames or sound missing")
    for meant, delay in zip(written.delays(), read.delays(), strict=False):
        if abs(delay - meant) > SYNC_TOLERANCE:
            note(f"Its sound moved by {delay - meant:+.2f} s against the picture. A .mkv keeps it.")
    note_losses(source, found)
