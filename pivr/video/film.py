"""A recording on disk as a camera. docs/films.md lists what is read, and where times come from."""

import math
import os
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Protocol, Self

import numpy as np

from pivr.errors import InputError
from pivr.rig.devices import Frame
from pivr.video.container import ONE_PICTURE
from pivr.video.contents import PICTURE_SUFFIXES, TIFF_SUFFIXES, VIDEO_SUFFIXES, contents_of
from pivr.video.limits import check_fps, check_span
from pivr.video.side_files import SideFiles
from pivr.video.timing import choose_timing
from pivr.video.video_file import VideoFile

__all__ = ["PICTURE_SUFFIXES", "VIDEO_SUFFIXES", "Film", "open_film"]

_SAME_TIME_S = 1e-6

MAX_DECODER_THREADS = 8


class Source(Protocol):
    path: Path
    fps: float | None
    """None if the frames carry no times of their own."""
    frame_count: int | None

    def frames(self) -> Iterator[Frame]: ...

    def close(self) -> None: ...


class Film:
    """A `Camera` that never sleeps. A frame may be the decoder's own memory: copy it to draw on it."""

    def __init__(self, path: Path, source: Source, fps: float | None, warnings: list[str]) -> None:
        self.path = path
        self.warnings = warnings
        """For the user. Reading can add more, so show them at the end."""
        self.source_path = source.path
        """What is read: of a recording folder, its video."""
        self.is_raw_h264 = isinstance(source, VideoFile) and source.is_raw_h264
        self._source = source

        untimed = source.frames()
        first = next(untimed)
        self.height_px: int = first.grey.shape[0]
        self.width_px: int = first.grey.shape[1]
        side_files = SideFiles(source.path, self.width_px, self.height_px, warnings)
        timing = self._timing = choose_timing(source.path, source.fps, fps, side_files, warnings)
        self.fps: float = timing.fps
        self.px_per_mm: float | None = side_files.px_per_mm
        self.group = side_files.text("Exp. Group")
        self.organism = side_files.text("Model Organism")
        """As the side files name it, which need not be one of our presets."""
        self.recorded = side_files.text("Experiment Date and Time")
        self.frame_count: int | None = source.frame_count or timing.frame_count
        """The header's estimate, good for a progress bar."""

        self._frames = timing.apply(chain([first], untimed))
        self._peeked: Frame | InputError | None = None

    def keep_between(self, start_s: float | None, end_s: float | None) -> None:
        """Before the first read: give only the frames from `start_s` until just before `end_s`.

        They keep their numbers and times. Earlier ones are decoded all the same: seeking can miss by frames.
        """
        if start_s is None and end_s is None:
            return
        start_s, end_s = start_s or 0.0, math.inf if end_s is None else end_s
        check_span(start_s, end_s)
        self._frames = self._between(self._frames, start_s, end_s)
        if self.frame_count:
            self.frame_count = max(1, round(min(self.frame_count, end_s * self.fps) - start_s * self.fps))

    def use_all_cores(self, least_frame_bytes: float = 2000) -> None:
        """Before the first read: decode a video on several threads, which gives the same frames.

        Not if its frames are so light that handing them to a thread costs more than decoding them.
        """
        frame_bytes = self.source_path.stat().st_size / (self.frame_count or 1)
        if isinstance(self._source, VideoFile) and frame_bytes >= least_frame_bytes:
            self._source.threads = min(os.cpu_count() or 1, MAX_DECODER_THREADS)

    def times_s(self, frame_count: int) -> list[float]:
        """Without decoding, the times of a whole film of this length that has no timestamps of its own."""
        no_picture = np.zeros((0, 0), np.uint8)
        frames = (Frame(number, 0.0, no_picture) for number in range(frame_count))
        return [frame.time_s for frame in self._timing.apply(frames)]

    def wait(self, until_s: float) -> bool:
        if until_s == math.inf:
            return True
        if self._peeked is None:
            try:
                self._peeked = next(self._frames, None)
            except InputError as error:
                self._peeked = error
        return not isinstance(self._peeked, Frame) or self._peeked.time_s < until_s

    def read(self) -> Frame | None:
        """The next frame, or None after the last. Raises `InputError` where the film is cut off."""
        peeked = self._peeked
        if peeked is None:
            return next(self._frames, None)
        self._peeked = None
        if isinstance(peeked, InputError):
            raise peeked
        return peeked

    def __iter__(self) -> Iterator[Frame]:
        return iter(self.read, None)

    def close(self) -> None:
        self._frames, self._peeked = iter(()), None
        self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def _between(self, frames: Iterator[Frame], start_s: float, end_s: float) -> Iterator[Frame]:
        last_s, kept_any = 0.0, False
        for frame in frames:
            last_s = frame.time_s
            if last_s > end_s - _SAME_TIME_S:
                break
            if last_s > start_s - _SAME_TIME_S:
                kept_any = True
                yield frame
        if not kept_any:
            where = f"ends at {last_s:.2f} s" if last_s < start_s else f"has its next one at {last_s:.2f} s"
            raise InputError(
                f"{self.path} has no frame between --start and --end: it {where}. Give other times."
            )


def open_film(path: Path, fps: float | None = None) -> Film:
    """Open a video, a stack, a folder of images or one of the original's recording folders.

    `fps` replaces whatever the film and its side files say about time.
    """
    if fps is not None:
        check_fps(path, fps)
    warnings: list[str] = []
    try:
        source = _open_folder(path, warnings) if path.is_dir() else _open_file(path, warnings)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its name and rights.") from error
    try:
        return Film(path, source, fps, warnings)
    except BaseException:
        source.close()
        raise


def _open_file(path: Path, warnings: list[str]) -> Source:
    if not path.exists():
        raise InputError(f"{path} does not exist. Check its name and folder.")
    if not path.is_file():
        raise InputError(f"{path} is a device or a pipe, not a film. Record to a file first.")
    suffix = path.suffix.lower()
    if suffix in TIFF_SUFFIXES:
        from pivr.video.tiff_stack import TiffStack

        return TiffStack(path, warnings)
    if suffix == ".npy":
        from pivr.video.array_stack import ArrayStack

        return ArrayStack(path, warnings)
    if suffix in PICTURE_SUFFIXES:
        raise InputError(f"{path} {ONE_PICTURE}")
    return VideoFile(path, warnings)


def _open_folder(folder: Path, warnings: list[str]) -> Source:
    contents = contents_of(folder)
    videos, pictures = contents.files, contents.pictures
    if videos and not contents.has_series:
        if len(videos) > 1:
            raise InputError(f"{folder} holds {len(videos)} videos. Name one, such as {videos[0]}.")
        return _open_file(videos[0], warnings)
    if len(pictures) < 2:
        held = "a single picture" if pictures else "no video and no pictures"
        raise InputError(f"{folder} holds {held}. Give a video, or the folder that holds the frames.")
    if videos:
        warnings.append(f"The {len(pictures)} pictures in {folder.name} were read, and not {videos[0].name}.")

    from pivr.video.image_folder import ImageFolder  # videos need not wait for Pillow to load

    return ImageFolder(folder, pictures, warnings)
