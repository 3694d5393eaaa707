"""A clip's packets on one rising clock, without those that its edit list cuts away."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av

BACK, AHEAD = Fraction(1, 10), 10  # seconds: a longer step starts a new segment, as in FFmpeg
NEAR = 3  # packets: how close to a joint one may look incomplete, and be whole


def in_time(container: Any, video: Any) -> Iterator[Any]:
    """Yield the packets. Refuse a frame of the `video` that is incomplete."""
    joints = _Joints() if container.format.flags & av.format.Flags.ts_discont.value else None
    since_damage = None
    for packet in container.demux():
        if joints and joints.close(packet) and packet.stream is video:
            since_damage = None
        if packet.stream is video:
            if since_damage is not None:
                since_damage += 1
            elif packet.is_corrupt:
                since_damage = 0 if joints else NEAR
            if since_damage is not None and (since_damage >= NEAR or not packet.size):
                raise ValueError("a frame is incomplete")
        if packet.stream is video or not _is_cut(packet):
            yield packet


def _is_cut(packet: Any) -> bool:
    """The last packet before the start stays: it warms the decoder up."""
    return bool(
        packet.is_discard and packet.pts is not None and not -packet.duration <= packet.pts < 0
    )


class _Joints:
    """Closes the jumps where recordings were joined. All streams of a segment move alike."""

    def __init__(self) -> None:
        self._shifts = [Fraction(0)]  # in seconds, for each segment
        self._segments: dict[int, int] = {}  # by stream
        self._expected: dict[int, Fraction] = {}

    def close(self, packet: Any) -> bool:
        """Move a packet, and return whether it is its stream's first of a later segment."""
        if packet.dts is None:
            return False
        index, clock, last = packet.stream.index, packet.time_base, len(self._shifts) - 1
        time, segment, jumps = packet.dts * clock, self._segments.get(index, last), False
        if packet.stream.type not in ("video", "audio"):  # which may well have long gaps
            segment = last
        elif index in self._expected:
            step = time + self._shifts[segment] - self._expected[index]
            if jumps := not -BACK <= step <= AHEAD:
                if segment == last:
                    self._shifts.append(self._expected[index] - time)
                segment = len(self._shifts) - 1
        self._segments[index], shift = segment, round(self._shifts[segment] / clock)
        packet.dts += shift
        if packet.pts is not None:
            packet.pts += shift
        self._expected[index] = (packet.dts + (packet.duration or 0)) * clock
        return jumps
