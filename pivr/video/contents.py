"""Which of a folder's files are films, and which folders of a tree hold some."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from pivr.errors import InputError
from pivr.recording.layout import SETTINGS_NAME
from pivr.video.side_files import files_in

VIDEO_SUFFIXES = {".h264", ".264", ".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mts", ".wmv"}
TIFF_SUFFIXES = {".tif", ".tiff"}
PICTURE_SUFFIXES = {".jpg", ".jpeg", ".png", ".bmp", ".pgm", ".ppm", *TIFF_SUFFIXES}
MAX_DEPTH = 32
MIN_SERIES_IN_A_TREE = 10
"""Fewer pictures, without side files, are more likely figures than frames."""

_RESULT_PICTURES = {"background", "undistorted_background", "overview of tracking"}
_ARRAYS_BESIDE_FILMS = re.compile(r"sm_(raw|thresh|skeletons)|midlines|.*hz\[.*")
_TIFFS_LOOKED_INTO = 20


class Contents(NamedTuple):
    files: list[Path]
    """Each a film of its own: videos and stacks."""
    pictures: list[Path]
    has_settings: bool

    @property
    def has_series(self) -> bool:
        series = Counter(re.sub(r"\d+", "#", picture.name) for picture in self.pictures)
        is_recording = self.has_settings and not self.files
        return max(series.values(), default=0) >= (2 if is_recording else MIN_SERIES_IN_A_TREE)


def contents_of(folder: Path) -> Contents:
    files = files_in(folder)
    has_settings = folder / SETTINGS_NAME in files
    videos = _ending_in(VIDEO_SUFFIXES, files)
    if has_settings:
        videos = [video for video in videos if not video.name.startswith("overlay")]
    raw = _ending_in({".h264"}, videos)
    # The original converts its recording to other formats beside it.
    if has_settings and len(raw) == 1:
        return Contents(raw, [], has_settings)
    raw_stems = {video.stem for video in raw}
    videos = [video for video in videos if video.suffix.lower() == ".h264" or video.stem not in raw_stems]

    pictures = [p for p in _ending_in(PICTURE_SUFFIXES, files) if p.stem.lower() not in _RESULT_PICTURES]
    tiff_stacks = _tiff_stacks(_ending_in(TIFF_SUFFIXES, pictures))
    pictures = sorted(set(pictures) - set(tiff_stacks))
    is_copied = has_settings and (videos or len(pictures) > 1)
    arrays = [] if is_copied else _array_stacks(_ending_in({".npy"}, files))
    return Contents(sorted(videos + tiff_stacks + arrays), pictures, has_settings)


def films_under(root: Path, skip: Callable[[Path], bool] = lambda _: False) -> Iterator[Path]:
    """Files, and folders that are one film. What cannot be looked into is among them, to fail when opened."""
    visited: set[Path] = set()

    def walk(folder: Path, depth: int) -> Iterator[Path]:
        if depth > MAX_DEPTH:
            raise InputError(f"{root} has folders nested over {MAX_DEPTH} deep. Give one further in.")
        if folder.resolve() in visited:  # a link may lead back up
            return
        visited.add(folder.resolve())
        try:
            if skip(folder):
                return
            contents = contents_of(folder)
            inner = sorted(path for path in folder.iterdir() if _is_visible_folder(path))
        except (InputError, OSError):
            yield folder
            return
        if contents.has_settings and len(contents.files) == 1 and not contents.has_series:
            yield folder
        else:
            yield from [folder] * contents.has_series + contents.files
        for subfolder in inner:
            yield from walk(subfolder, depth + 1)

    return walk(root, 0)


def _is_visible_folder(path: Path) -> bool:
    is_the_systems = path.name in ("$RECYCLE.BIN", "System Volume Information", "lost+found", "__MACOSX")
    return not (path.name.startswith(".") or is_the_systems) and path.is_dir()


def _ending_in(suffixes: set[str], files: list[Path]) -> list[Path]:
    return [file for file in files if file.suffix.lower() in suffixes]


def _tiff_stacks(tiffs: list[Path]) -> list[Path]:
    if not tiffs:
        return []
    from pivr.video.tiff_stack import is_stack

    # Opening each of a long series of single pictures would take minutes on a network drive.
    if len(tiffs) > 1 and not any(map(is_stack, tiffs[:_TIFFS_LOOKED_INTO])):
        return []
    return [tiff for tiff in tiffs if is_stack(tiff) is not False]


def _array_stacks(arrays: list[Path]) -> list[Path]:
    if not arrays:
        return []
    from pivr.video.array_stack import may_be_film

    return [a for a in arrays if not _ARRAYS_BESIDE_FILMS.fullmatch(a.stem.lower()) and may_be_film(a)]
