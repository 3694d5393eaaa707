"""Reading a clip's packets with continuous timestamps, without those that its edit list cuts."""

import itertools
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av

# In seconds. A longer jump back or ahead in time starts a new segment, as in FFmpeg.
MAX_BACK, MAX_AHEAD = Fraction(1, 10), 10
# Where recordings were joined, a whole packet may be marked as corrupt. That is forgiven if a
# keyframe follows within so many packets.
GRACE = 3


def continuous_packets(container: Any, video: Any, *, from_zero: bool) -> Iterator[Any]:
    """Yield the packets of all streams, and refuse an incomplete frame of the `video` stream.

    A transport stream's clock may begin anywhere. `from_zero` moves its start to zero.
    """
    may_jump = container.format.flags & av.format.Flags.ts_discont.value
    start = Fraction(container.start_time or 0, av.time_base) if from_zero else Fraction(0)
    segments = _Segments(start) if may_jump else None
    since_damage = None
    for packet in container.demux():
        overlaps = segments is not None and segments.shift(packet)
        if packet.stream is not video:
            if not (overlaps or _is_cut(packet)):
                yield packet
            continue
        if since_damage is not None:
            since_damage = None if packet.is_keyframe else since_damage + 1
        elif packet.is_corrupt:
            since_damage = 0 if segments else GRACE
        if since_damage is not None and (since_damage >= GRACE or not packet.size):
            raise ValueError("a frame is incomplete")
        yield packet


def samples_cut(container: Any, index: int) -> int:
    """Return how many samples `continuous_packets` leaves out at the start of a sound stream."""
    stream = container.streams[index]
    ticks = sum(packet.duration for packet in itertools.takewhile(_is_cut, container.demux(stream)))
    return round(ticks * Fraction(stream.time_base) * int(stream.codec_context.rate))


def _is_cut(packet: Any) -> bool:
    """Whether an edit list cuts a packet. The last before the start stays, to prime a decoder."""
    return bool(
        packet.is_discard and packet.pts is not None and not -packet.duration <= packet.pts < 0
    )


class _Segments:
    """Removes the jumps in time between joined recordings. All streams of one move alike."""

    def __init__(self, start: Fraction) -> None:
        self._shifts = [-start]  # in seconds, for each segment
        self._segment_of: dict[int, int] = {}  # by stream
        self._expected: dict[int, Fraction] = {}  # when each stream's next packet is due

    def shift(self, packet: Any) -> bool:
        """Shift a packet's times. Return whether it is sound that overlaps the previous segment."""
        if packet.dts is None:
            return False
        index, time_base, last = packet.stream.index, packet.time_base, len(self._shifts) - 1
        time, segment = packet.dts * time_base, self._segment_of.get(index, last)
        if packet.stream.type not in ("video", "audio"):  # which may well have long gaps
            segment = last
        elif index in self._expected:
            step = time + self._shifts[segment] - self._expected[index]
            if not -MAX_BACK <= step <= MAX_AHEAD:
                if segment == last:
                    self._shifts.append(self._expected[index] - time)
                segment = len(self._shifts) - 1
        self._segment_of[index], ticks = segment, round(self._shifts[segment] / time_base)
        packet.dts += ticks
        if packet.pts is not None:
            packet.pts += ticks
        time, length = packet.dts * time_base, (packet.duration or 0) * time_base
        if packet.stream.type == "audio" and time + length / 2 < self._expected.get(index, time):
            return True
        self._expected[index] = time + length
        return False
