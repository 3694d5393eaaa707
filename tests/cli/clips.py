"""Small videos for the tests, and what a decoder finds in one."""

from fractions import Fraction
from types import SimpleNamespace

import av
import numpy as np
from skimage import data

EXAMPLES = "/usr/share/doc/opencv-doc/examples/data"
NTSC = Fraction(30000, 1001)


def write(path, codec="libx264", pix_fmt="yuv420p", size=(64, 48), *, count=12, **extras):
    """Write a dull, still scene. Extras: times (ms), sound, rotation, color_range, options."""
    width, height = size
    scene = data.moon()[::4, ::4][:height, :width].astype(np.uint16) * 200 + 4000
    with av.open(str(path), "w", options=extras.get("options", {})) as file:
        quiet = {"x265-params": "log-level=none"} if codec == "libx265" else {}
        video = file.add_stream(codec, NTSC, quiet, width=width, height=height, pix_fmt=pix_fmt)
        times = extras.get("times")
        video.codec_context.time_base = clock = Fraction(1, 1000) if times else 1 / NTSC
        video.codec_context.color_range = extras.get("color_range", 0)
        if "rotation" in extras:
            video.set_display_rotation(extras["rotation"])
        sound = "sound" in extras and file.add_stream(extras["sound"], 48000, layout="mono")
        for time in times or range(count):
            frame = av.VideoFrame.from_ndarray(scene, "gray16le").reformat(format=pix_fmt)
            frame.pts, frame.time_base = time, clock
            file.mux(video.encode(frame))
        file.mux(video.encode())
        if sound:
            tone = np.sin(np.arange(19200, dtype=np.float32) / 9)[None] / 2
            frame = av.AudioFrame.from_ndarray(tone, "fltp", "mono")
            frame.sample_rate, frame.pts = 48000, 0
            file.mux([*sound.encode(frame), *sound.encode()])


def read(path):
    with av.open(str(path)) as file:
        frames, sound = [], []
        for packet in file.demux():
            if packet.stream.type == "video":
                frames += packet.decode()
            elif packet.stream.type == "audio" and packet.size:
                sound.append(bytes(packet))
        return SimpleNamespace(
            frames=frames,
            times=[frame.time for frame in frames],
            sound=sound,
            seconds=file.duration / av.time_base,
            rate=file.streams.video[0].guessed_rate,
            form=[(f.width, f.height, f.format.name, f.color_range, f.rotation) for f in frames],
        )


def plane(frame, index=0):
    stored = frame.planes[index]
    rows = np.frombuffer(stored, "u1" if frame.format.components[0].bits == 8 else "<u2")
    return rows.reshape(stored.height, -1)[:, : stored.width]
