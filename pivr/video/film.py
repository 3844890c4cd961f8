"""A recording on disk as a camera. docs/films.md lists what is read, and where times come from."""

import math
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Protocol, Self

from pivr.errors import InputError
from pivr.rig.devices import Frame
from pivr.video.container import ONE_PICTURE
from pivr.video.limits import check_fps
from pivr.video.side_files import SideFiles, files_in
from pivr.video.timing import choose_timing
from pivr.video.video_file import VideoFile

VIDEO_SUFFIXES = {".h264", ".264", ".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mts", ".wmv"}
PICTURE_SUFFIXES = {".jpg", ".jpeg", ".png", ".tif", ".tiff", ".bmp", ".pgm", ".ppm"}
_RESULT_PICTURES = {"background", "undistorted_background", "overview of tracking"}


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
        self._source = source

        untimed = source.frames()
        first = next(untimed)
        self.height_px: int = first.grey.shape[0]
        self.width_px: int = first.grey.shape[1]
        side_files = SideFiles(source.path, self.width_px, self.height_px, warnings)
        timing = choose_timing(source.path, source.fps, fps, side_files, warnings)
        self.fps: float = timing.fps
        self.px_per_mm: float | None = side_files.px_per_mm
        self.frame_count: int | None = source.frame_count or timing.frame_count
        """The header's estimate, good for a progress bar."""

        self._frames = timing.apply(chain([first], untimed))
        self._peeked: Frame | InputError | None = None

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


def open_film(path: Path, fps: float | None = None) -> Film:
    """Open a video, a folder of images or one of the original's recording folders.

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
    if path.suffix.lower() in PICTURE_SUFFIXES:
        raise InputError(f"{path} {ONE_PICTURE}")
    return VideoFile(path, warnings)


def _open_folder(folder: Path, warnings: list[str]) -> Source:
    files = files_in(folder)
    videos = [file for file in files if file.suffix.lower() in VIDEO_SUFFIXES]
    pictures = [
        file
        for file in files
        if file.suffix.lower() in PICTURE_SUFFIXES and file.stem.lower() not in _RESULT_PICTURES
    ]
    # The original converts its recording to other formats beside it.
    videos = [video for video in videos if video.suffix.lower() == ".h264"] or videos
    if len(videos) == 1 and (len(pictures) < 2 or videos[0].suffix.lower() == ".h264"):
        return VideoFile(videos[0], warnings)
    if len(videos) > 1:
        raise InputError(f"{folder} holds {len(videos)} videos. Name one, such as {videos[0]}.")
    if len(pictures) < 2:
        held = "a single picture" if pictures else "no video and no pictures"
        raise InputError(f"{folder} holds {held}. Give a video, or the folder that holds the frames.")
    if videos:
        warnings.append(f"The {len(pictures)} pictures in {folder.name} were read, and not {videos[0].name}.")

    from pivr.video.image_folder import ImageFolder  # videos need not wait for Pillow to load

    return ImageFolder(folder, pictures, warnings)
