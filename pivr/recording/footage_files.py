"""The forms in which a camera's frames are kept, and the room that they need."""

import os
import shutil
from pathlib import Path
from typing import Literal, Protocol, TypeAlias

from PIL import Image, JpegImagePlugin, PngImagePlugin, TiffImagePlugin

from pivr.errors import InputError
from pivr.rig.devices import Camera, Frame
from pivr.video.writer import FilmWriter

Form: TypeAlias = Literal["mp4", "jpg", "png", "tiff"]

SPARE_BYTES = 100 * 10**6
"""Footage leaves this much of a disk free, so that tables and settings can still be written."""
# Above what a noisy sensor gives, since running out in mid-trial is worse than a refusal before it.
_BYTES_PER_PIXEL: dict[Form, float] = {"mp4": 0.25, "jpg": 0.4, "png": 0.75, "tiff": 1.01}
# Named through their plugins, or Pillow would import all of its formats in the middle of a run.
_PILLOW_OPTIONS = {
    "jpg": (JpegImagePlugin.JpegImageFile.format, {"quality": 95}),
    "png": (PngImagePlugin.PngImageFile.format, {"compress_level": 1}),
    "tiff": (TiffImagePlugin.TiffImageFile.format, {}),
}


class FootageFile(Protocol):
    """One video, or one series of pictures."""

    path: Path

    def write(self, frame: Frame) -> None: ...

    def stored_bytes(self) -> int:
        """As the disk tells it."""

    def sync(self) -> None:
        """Make what was written outlive a power cut."""

    def close(self) -> None: ...


class Video:
    """`<group>_VIDEO.mp4`, as the original names its recordings. It keeps each frame's own time."""

    def __init__(self, folder: Path, fps: float) -> None:
        group = folder.name.split("_", 2)[2:]
        self.path = folder / "_".join([*group, "VIDEO.mp4"]).lstrip(".")
        self._writer = FilmWriter(self.path, fps, preset="ultrafast", live=True)

    def write(self, frame: Frame) -> None:
        self._writer.write(frame.grey, frame.time_s)

    def stored_bytes(self) -> int:
        return self.path.stat().st_size

    def sync(self) -> None:
        with self.path.open("r+b") as file:
            os.fsync(file.fileno())

    def close(self) -> None:
        self._writer.close()


class Pictures:
    """Numbered in turn, so that the nth picture has the nth time of the table beside it."""

    def __init__(self, folder: Path, form: Form) -> None:
        self.path = folder
        self._form = form
        self._count = self._bytes = 0

    def write(self, frame: Frame) -> None:
        picture = self.path / f"frame_{self._count:07d}.{self._form}"
        draft = picture.with_name(f".{picture.name}.part")  # A kill must not leave half a picture.
        file_format, options = _PILLOW_OPTIONS[self._form]
        try:
            Image.fromarray(frame.grey).save(draft, file_format, **options)
            self._bytes += draft.rename(picture).stat().st_size
        finally:
            draft.unlink(missing_ok=True)
        self._count += 1

    def stored_bytes(self) -> int:
        return self._bytes

    def sync(self) -> None:
        """Left to the system: forcing each picture to a card would cost frames."""

    def close(self) -> None:
        """Nothing stays open between pictures."""


def open_footage_file(folder: Path, form: Form, fps: float) -> FootageFile:
    return Video(folder, fps) if form == "mp4" else Pictures(folder, form)


def nearest_existing(path: Path) -> Path:
    return next(filter(os.path.exists, [path.absolute(), *path.absolute().parents]))


def free_bytes(path: Path) -> int:
    """On the disk that holds `path`, or that would hold it."""
    return shutil.disk_usage(nearest_existing(path)).free


def require_room(out: Path, camera: Camera, frames: float, form: Form = "mp4") -> None:
    needed = frames * camera.width_px * camera.height_px * _BYTES_PER_PIXEL[form] + SPARE_BYTES
    if needed > (room := free_bytes(out)):
        raise InputError(
            f"{frames:,.0f} frames can take {needed / 1e9:,.2f} GB, and the disk of {out} has "
            f"{room / 1e9:,.2f} GB free. Make room, choose another --out, or record for a shorter time."
        )
