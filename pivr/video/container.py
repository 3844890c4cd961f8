"""Opening a video file with FFmpeg, what its header promises, and why it would not open."""

from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from pivr.errors import InputError
from pivr.video.limits import MAX_SIDE_PX, check_size

RAW_FORMATS = ("h264", "hevc", "m4v", "mjpeg")
"""Bare streams of frames. FFmpeg reports 25 fps for them, whatever was recorded."""
ONE_PICTURE = "is a picture, not a film. Give the folder that holds one for each frame."

_CONTAINERS = ("mov", "avi", "matroska", "mpegts", "mpeg", "asf", "flv", "ogg", "nut", "mxf", "yuv4mpegpipe")
_SOUND_FORMATS = ("wav", "mp3", "flac", "aac")  # opened only to tell the user what they are

# Playlists are left out: they make FFmpeg open other files and network addresses.
_LOCAL_ONLY = {
    "protocol_whitelist": "file",
    "format_whitelist": ",".join(RAW_FORMATS + _CONTAINERS + _SOUND_FORMATS),
}
_SIZE_LIMIT = {"max_pixels": str(MAX_SIDE_PX**2)}
# Before PyAV 19, a tag that is not UTF-8 stops a film from opening, unless it is told otherwise.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}


def open_video(path: Path) -> tuple[InputContainer, VideoStream]:
    start = _first_bytes(path)
    try:
        container = av.open(
            f"file:{path.absolute()}",
            container_options=_LOCAL_ONLY,
            options=_SIZE_LIMIT,
            **_ANY_TAGS,
        )
    except av.FFmpegError as error:
        raise InputError(f"{path} {_why_unreadable(start)}") from error
    try:
        return container, _video_stream(path, container)
    except InputError:
        container.close()
        raise


def promised_duration_s(container: InputContainer, stream: VideoStream) -> float | None:
    """The picture's length by the header, where that was not worked out from what is left of the file."""
    if not stream.time_base:
        return None
    kind = container.format.name
    if kind == "avi":
        return float(stream.frames * stream.time_base)
    if "mp4" in kind and stream.duration:
        return float(stream.duration * stream.time_base)
    if "matroska" in kind:
        end_s = _clock_to_s(stream.metadata.get("DURATION", ""))
        if end_s is None and container.duration and len(container.streams) == 1:
            end_s = container.duration / av.time_base
        return end_s and end_s - float((stream.start_time or 0) * stream.time_base)
    return None


def _clock_to_s(text: str) -> float | None:
    try:
        hours, minutes, seconds = text.split(":")
        return int(hours) * 3600 + int(minutes) * 60 + float(seconds)
    except ValueError:
        return None


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.read(12)
    if not start:
        raise InputError(f"{path} is empty (0 bytes). Copy it again from where it was recorded.")
    return start


def _why_unreadable(start: bytes) -> str:
    if start[4:8] == b"ftyp":
        return (
            "is cut off or damaged: the index of its frames cannot be read. Copy it again; "
            "if the recording itself was interrupted, a repair tool such as untrunc may save it."
        )
    if start.startswith((b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*")):
        return ONE_PICTURE
    if start.startswith(b"\x1a\x45\xdf\xa3") or start[8:12] == b"AVI ":
        return "is cut off or damaged before its first frame. Copy it again from where it was recorded."
    return "is not a video. Give an mp4, avi, mkv, mov or h264 file, or a folder of images."


def _video_stream(path: Path, container: InputContainer) -> VideoStream:
    cover_art = av.stream.Disposition.attached_pic
    stream = next((s for s in container.streams.video if not s.disposition & cover_art), None)
    if stream is None:
        held = "only sound" if container.streams.audio else "no picture, and may be cut off"
        raise InputError(f"{path} holds {held}. Give the file that the camera recorded.")
    decoder = stream.codec_context
    if decoder is None:
        raise InputError(
            f"{path} is a video, but there is no decoder here for its codec. "
            "Export it as H.264 (mp4) from the program that made it."
        )
    check_size(path, decoder.width, decoder.height)
    decoder.thread_count = 1
    return stream
