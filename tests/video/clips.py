"""Small films written with PyAV alone, each frame showing its own number."""

from fractions import Fraction

import av
import numpy as np

WIDTH, HEIGHT = 72, 48
FRAMES = 60


def level(number):
    return 30 + 3 * number


def picture(number, size=(WIDTH, HEIGHT)):
    """Its number as a grey level, a white top left corner, and noise to give the frame some bulk."""
    grey = np.full(size[::-1], level(number), np.uint8)
    grey[:8, :16] = 235
    grey[-8:] = np.random.default_rng(number).integers(16, 235, (8, size[0]))
    return grey


def number_shown(grey):
    return round((float(grey[20:28, 24:40].mean()) - level(0)) / 3)


def write_clip(
    path,
    *,
    codec="libx264",
    fps=30,
    times_ms=None,
    rotation=0,
    options=None,
    sound_s=0,
    encoder=None,
    greys=None,
):
    greys = greys or [picture(number) for number in range(len(times_ms or range(FRAMES)))]
    height, width = greys[0].shape
    encoder = ({"crf": "10"} if codec == "libx264" else {}) | (encoder or {})
    with av.open(f"file:{path}", "w", options=options or {}) as container:
        stream = container.add_stream(codec, fps, options=encoder)
        stream.codec_context.width, stream.codec_context.height = width, height
        stream.codec_context.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        if times_ms:
            stream.codec_context.time_base = Fraction(1, 1000)
        if rotation:
            stream.set_display_rotation(rotation)
        if sound_s:
            add_silence(container, sound_s)
        for grey, pts in zip(greys, times_ms or range(len(greys)), strict=True):
            planes = np.vstack([grey, np.full((height // 2, width), 128, np.uint8)])
            frame = av.VideoFrame.from_ndarray(planes, format=stream.codec_context.pix_fmt)
            frame.pts = pts
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def add_silence(container, seconds):
    stream = container.add_stream("aac", 8000, layout="mono")
    frame = av.AudioFrame.from_ndarray(np.zeros((1, 8000 * seconds), np.float32), "fltp", "mono")
    frame.sample_rate, frame.pts = 8000, 0
    container.mux(stream.encode(frame) + stream.encode(None))


def write_frames(path, frames, codec="rawvideo"):
    """Lossless, in the frames' own pixel format."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 10)
        codec = stream.codec_context
        codec.width, codec.height, codec.pix_fmt = frames[0].width, frames[0].height, frames[0].format.name
        for number, frame in enumerate(frames):
            frame.pts = number
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def packet_spans(path):
    with av.open(str(path)) as container:
        return [(packet.pos, packet.size) for packet in container.demux(video=0) if packet.size]


def spoil_packets(path, places):
    content, spans = bytearray(path.read_bytes()), packet_spans(path)
    for start, size in (spans[place] for place in places):
        content[start : start + size] = bytes([255]) * size
    path.write_bytes(content)
