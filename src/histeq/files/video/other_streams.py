"""Sound, subtitles and the rest: copied as they are, where the container can hold them."""

import contextlib
import io
import itertools
import math
import re
from fractions import Fraction
from typing import Any

import av

from ..failures import Unsupported, note
from .accounting import StreamCounts, speakers
from .clip import Clip, is_cover, open_input
from .metadata import copy_stream_tags, is_bookkeeping
from .timeline import samples_cut

TRIAL_PACKETS = 20  # of a stream, which are written to see whether it can be copied
SEARCHED_PACKETS = 2000  # of the whole clip, among which those are looked for
# FFmpeg writes other sound into an AVI too, but few players can play it.
_AVI_SOUND = re.compile("pcm_.*|mp[23]|ac3|aac")
_NEW_SOUND = {"webm": "libopus", "avi": "pcm_s16le"}  # and elsewhere AAC
_USUAL_LAYOUTS = ("mono", "stereo", "3.0", "quad", "5.0", "5.1", "6.1", "7.1")


class OtherStreams:
    """Writes all streams but the main video. Sound that cannot be copied is encoded anew."""

    def __init__(self, output: Any, clip: Clip, written: StreamCounts) -> None:
        self._output, self._written, self._container = output, written, output.format.name
        self._copied: dict[int, Any] = {}  # the new streams, by the old ones' indices
        self._encoded: dict[int, Any] = {}
        self._nonempty: set[Any] = set()  # the old streams that had sound to encode
        self._last_dts: dict[int, int] = {}
        for old in clip.container.streams:
            if old is not clip.stream and not is_bookkeeping(old):
                self._add_stream(old, clip)

    def _add_stream(self, old: Any, clip: Clip) -> None:
        output, container = self._output, self._container
        if is_cover(old) and container == "matroska":  # where a cover is an attached file
            _attach_cover(output, clip, old.index)
        elif _can_copy(clip, old.index, container):
            self._copied[old.index] = new = output.add_stream_from_template(old, opaque=True)
            copy_stream_tags(old, new)
            if old.type == "audio":
                _shorten_padding(new.codec_context, clip, old.index)
            if old.type == "video" and not is_cover(old):
                note(f"Only its first video stream was changed. Stream {old.index} was copied.")
        elif old.type == "audio" and old.codec_context is not None:
            codec = _NEW_SOUND.get(container, "aac")
            sound = old.codec_context
            rate = 48000 if codec == "libopus" else min(sound.rate, 96000)
            new = output.add_stream(codec, rate, layout=_layout_for(codec, rate, sound.layout))
            self._encoded[old.index] = new
            copy_stream_tags(old, new)
            note(f"{container} cannot hold its {_codec_of(old)} sound, so that became {codec}.")
        elif not is_cover(old):  # `accounting` reports a lost cover
            note(f"{container} cannot hold its {old.type} stream {old.index}, so that is lost.")

    def add(self, packet: Any) -> None:
        index = packet.stream.index
        if index in self._copied and packet.size:
            if packet.stream.type == "audio":
                self._written.try_decoding(self._copied[index].index, packet)
            packet.stream = self._copied[index]
            self._mux(packet)
        elif index in self._encoded:
            if packet.size:
                self._nonempty.add(packet.stream)
            try:
                frames = packet.decode()
            except av.InvalidDataError:
                note("A damaged piece of its sound was left out.")
                return
            for frame in frames if packet.size else [*frames, None]:  # an empty packet ends it
                for new in self._encoded[index].encode(frame):
                    self._written.decodable.add(new.stream.index)
                    self._mux(new)

    def finish(self) -> None:
        """Refuse the output if sound that had to be encoded anew could not be decoded."""
        for old in self._nonempty:
            if self._encoded[old.index].index not in self._written.decodable:
                raise Unsupported(
                    f"Its {_codec_of(old)} sound cannot be decoded, and {self._container} cannot "
                    "hold it as it is. Write a .mkv."
                )

    def _mux(self, packet: Any) -> None:
        if packet.stream.type == "audio" and packet.dts is not None:
            if self._container == "avi" and packet.dts < 0:  # it would delay the picture a frame
                return
            self._keep_timestamps_rising(packet)
            self._written.add(packet.stream.index, packet)
        self._output.mux(packet)

    def _keep_timestamps_rising(self, packet: Any) -> None:
        """Delay a packet that would not come after the last one, on the new stream's clock."""
        self._output.start_encoding()  # which sets that clock
        index, ticks = packet.stream.index, packet.time_base / packet.stream.time_base
        may_tie = self._output.format.flags & av.format.Flags.ts_nonstrict.value
        time = math.floor(packet.dts * ticks + Fraction(1, 2))
        if index in self._last_dts and time < (earliest := self._last_dts[index] + (not may_tie)):
            packet.pts = packet.dts = math.ceil(earliest / ticks)
            time = math.floor(packet.dts * ticks + Fraction(1, 2))
        self._last_dts[index] = time


def _layout_for(codec: str, rate: int, old: Any) -> str:
    """Return the sound's own layout if the encoder takes it, and else a usual one."""
    larger = _USUAL_LAYOUTS[old.nb_channels - 1 :]
    for name in (speakers(old).name, *larger, _USUAL_LAYOUTS[-1]):
        context: Any = av.CodecContext.create(codec, "w")
        context.format, context.sample_rate = context.codec.audio_formats[0], rate
        with contextlib.suppress(av.FFmpegError, ValueError):
            context.layout = name
            context.open()
            return str(name)
    return "stereo"


def _shorten_padding(sound: Any, clip: Clip, index: int) -> None:
    """Since PyAV 19, what an edit list cuts counts as padding. Players would cut it twice."""
    if padding := getattr(sound, "initial_padding", 0):
        with open_input(clip.path) as source:
            sound.initial_padding = max(padding - samples_cut(source, index), 0)


def _attach_cover(output: Any, clip: Clip, index: int) -> None:
    with open_input(clip.path) as source:
        old = source.streams[index]
        kind = "jpeg" if _codec_of(old) == "mjpeg" else _codec_of(old)
        name = old.metadata.get("filename", f"cover.{kind}")
        output.add_attachment(name, f"image/{kind}", bytes(next(source.demux(old))))


def _can_copy(clip: Clip, index: int, container: str) -> bool:
    """Whether a container can hold a stream as it is.

    A few packets are written and read back: MPEG-TS, for one, accepts anything and calls it data.
    """
    file = io.BytesIO()
    try:
        with open_input(clip.path) as source:
            old = source.streams[index]
            kind, codec = old.type, _codec_of(old)
            is_foreign = source.format.name != container
            if (kind, container) == ("audio", "avi") and is_foreign and not _AVI_SOUND.match(codec):
                return False
            if is_cover(old):
                return container == "mp4"
            with av.open(file, "w", format=container) as trial:
                new = trial.add_stream_from_template(old, opaque=True)
                if kind == "attachment":
                    return container == "matroska"
                trial.start_encoding()
                early = itertools.islice(source.demux(), SEARCHED_PACKETS)
                of_stream = (packet for packet in early if packet.stream is old and packet.size)
                packets = list(itertools.islice(of_stream, TRIAL_PACKETS))
                for packet in packets:
                    packet.stream = new
                    trial.mux(packet)
        if not packets:  # nothing to read back, so trust any muxer but that of MPEG-TS
            return container != "mpegts" or not is_foreign
        file.seek(0)
        with open_input(file, container) as written:
            (found,) = written.streams
            codecs = {codec, _codec_of(found)}
            is_same = len(codecs) == 1 or codecs == {"mp2", "mp3"}  # which share a label
            return is_same and found.type == kind
    except (av.FFmpegError, ValueError):
        return False


def _codec_of(stream: Any) -> str:
    return str(stream.codec_context.codec.canonical_name) if stream.codec_context else ""
