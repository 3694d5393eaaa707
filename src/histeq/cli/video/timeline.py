"""A clip's packets on one rising clock, without those that its edit list cuts away."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av

BACK, AHEAD = Fraction(1, 10), 10  # seconds: a longer step starts a new segment, as in FFmpeg
NEAR = 3  # packets: how close before a joint's keyframe one may look incomplete, and be whole


def in_time(container: Any, video: Any, *, from_zero: bool) -> Iterator[Any]:
    """Yield the packets. Refuse a frame of the `video` that is incomplete.

    A broadcast's clock may begin anywhere, and starts `from_zero` on request.
    """
    is_broadcast = container.format.flags & av.format.Flags.ts_discont.value
    start = Fraction(container.start_time or 0, av.time_base) if from_zero else Fraction(0)
    joints = _Joints(start) if is_broadcast else None
    since_damage = None
    for packet in container.demux():
        overlaps = joints is not None and joints.close(packet)
        if packet.stream is not video:
            if not (overlaps or _is_cut(packet)):
                yield packet
            continue
        if since_damage is not None:
            since_damage = None if packet.is_keyframe else since_damage + 1
        elif packet.is_corrupt:
            since_damage = 0 if joints else NEAR
        if since_damage is not None and (since_damage >= NEAR or not packet.size):
            raise ValueError("a frame is incomplete")
        yield packet


def _is_cut(packet: Any) -> bool:
    """The last packet before the start stays: it warms the decoder up."""
    return bool(
        packet.is_discard and packet.pts is not None and not -packet.duration <= packet.pts < 0
    )


class _Joints:
    """Closes the jumps where recordings were joined. All streams of a segment move alike."""

    def __init__(self, start: Fraction) -> None:
        self._shifts = [-start]  # in seconds, for each segment
        self._segments: dict[int, int] = {}  # by stream
        self._expected: dict[int, Fraction] = {}

    def close(self, packet: Any) -> bool:
        """Move a packet, and return whether it is sound that the last segment already covers."""
        if packet.dts is None:
            return False
        index, clock, last = packet.stream.index, packet.time_base, len(self._shifts) - 1
        time, segment = packet.dts * clock, self._segments.get(index, last)
        if packet.stream.type not in ("video", "audio"):  # which may well have long gaps
            segment = last
        elif index in self._expected:
            step = time + self._shifts[segment] - self._expected[index]
            if not -BACK <= step <= AHEAD:
                if segment == last:
                    self._shifts.append(self._expected[index] - time)
                segment = len(self._shifts) - 1
        self._segments[index], shift = segment, round(self._shifts[segment] / clock)
        packet.dts += shift
        if packet.pts is not None:
            packet.pts += shift
        time, length = packet.dts * clock, (packet.duration or 0) * clock
        if packet.stream.type == "audio" and time + length / 2 < self._expected.get(index, time):
            return True
        self._expected[index] = time + length
        return False
