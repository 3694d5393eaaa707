"""Small videos for the tests, and what a decoder finds in one."""

from fractions import Fraction
from types import SimpleNamespace

import av
import numpy as np
from skimage import data

EXAMPLES = "/usr/share/doc/opencv-doc/examples/data"
NTSC = Fraction(30000, 1001)


def write(
    path,
    codec="libx264",
    pix_fmt="yuv420p",
    size=(64, 48),
    *,
    count=12,
    times=None,
    sound=None,
    rotation=None,
    color_range=0,
    options=None,
):
    """Write a dull, still scene. `times` are in ms, `sound` is a codec, `options` the muxer's."""
    width, height = size
    scene = data.moon()[::4, ::4][:height, :width].astype(np.uint16) * 200 + 4000
    with av.open(str(path), "w", options=options) as file:
        quiet = {"x265-params": "log-level=none"} if codec == "libx265" else {}
        video = file.add_stream(codec, NTSC, quiet, width=width, height=height, pix_fmt=pix_fmt)
        video.codec_context.time_base = clock = Fraction(1, 1000) if times else 1 / NTSC
        video.codec_context.color_range = color_range
        if rotation:
            video.set_display_rotation(rotation)
        audio = sound and file.add_stream(sound, 48000, layout="mono")
        for time in times or range(count):
            frame = av.VideoFrame.from_ndarray(scene, "gray16le").reformat(format=pix_fmt)
            frame.pts, frame.time_base = time, clock
            file.mux(video.encode(frame))
        file.mux(video.encode())
        if sound:
            tone = np.sin(np.arange(19200, dtype=np.float32) / 9)[None] / 2
            frame = av.AudioFrame.from_ndarray(tone, "fltp", "mono")
            frame.sample_rate, frame.pts = 48000, 0
            file.mux([*audio.encode(frame), *audio.encode()])


def read(path):
    """Decode a video's frames, and collect its sound packets and what describes it."""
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
            form=[(f.width, f.height, f.format.name, f.rotation) for f in frames],
            color_ranges=[frame.color_range for frame in frames],
        )


def plane(frame, index=0):
    """One plane of a frame, as it is stored."""
    stored = frame.planes[index]
    rows = np.frombuffer(stored, "u1" if frame.format.components[0].bits == 8 else "<u2")
    return rows.reshape(stored.height, -1)[:, : stored.width]


def write_frames(path, frames, pix_fmt="yuv420p", matrix="ITU601"):
    """Write gray or RGB frames with a lossless codec."""
    with av.open(path, "w") as file:
        video = file.add_stream("ffv1", 25, pix_fmt=pix_fmt)
        video.codec_context.height, video.codec_context.width = frames.shape[1:3]
        video.codec_context.colorspace = {"ITU601": 6, "ITU709": 1}[matrix]
        for pixels in frames:
            frame = av.VideoFrame.from_ndarray(pixels, "rgb24" if pixels.ndim == 3 else "gray")
            file.mux(video.encode(frame.reformat(format=pix_fmt, dst_colorspace=matrix)))
        file.mux(video.encode())


def read_rgb(path):
    return np.array([frame.to_ndarray(format="rgb24") for frame in read(path).frames])
