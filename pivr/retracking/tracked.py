"""What tracking a film gave, and the receipt by which a batch knows it again."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from pivr import __version__
from pivr.errors import InputError
from pivr.recording.json_files import write_json
from pivr.recording.layout import SETTINGS_NAME
from pivr.recording.quality import Quality
from pivr.recording.summary import Summary
from pivr.retracking.settings import TrackSettings
from pivr.text_files import read_text
from pivr.video.contents import contents_of
from pivr.video.side_files import UPDATED_SETTINGS_NAME, files_in, find_data_table

RECEIPT_NAME = "retracking.json"
RECEIPT_VERSION = 1
OVERLAY_NAME = "overlay.mp4"

OnProgress: TypeAlias = Callable[[str, float | None], None]
"""Takes what is being done, and its share so far if that is known."""


class Track(NamedTuple):
    subfolder: str
    """Of the film's folder; empty where that is itself the result folder of the only animal."""
    summary: Summary
    quality: Quality


class TrackedFilm(NamedTuple):
    folder: Path
    tracks: list[Track]
    warnings: list[str]
    fault: str | None = None
    """What in the film ended the tracking early, such as a cut."""

    @property
    def was_stopped(self) -> bool:
        return any(track.summary.outcome == "stopped" for track in self.tracks)


def fingerprint(film: Path, settings: TrackSettings) -> str:
    """It changes with the film, its side files, the settings and our version."""
    folder = film if film.is_dir() else film.parent
    if film.is_dir():
        contents = contents_of(film)
        files = contents.files + contents.pictures
    else:
        files = [film]
    side_names = (SETTINGS_NAME, UPDATED_SETTINGS_NAME, "data.csv", "undistort_matrices.npz")
    files += files_in(folder, side_names)
    states = [(file.name, (state := file.stat()).st_size, int(state.st_mtime)) for file in files]
    text = json.dumps([__version__, str(film.resolve()), states, settings._asdict()], default=_describe)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def write_receipt(tracked: TrackedFilm, film_fingerprint: str) -> None:
    tracks = [
        {"Subfolder": track.subfolder, "Summary": asdict(track.summary), "Quality": asdict(track.quality)}
        for track in tracked.tracks
    ]
    receipt = {
        "Version": RECEIPT_VERSION,
        "Fingerprint": None if tracked.was_stopped else film_fingerprint,
        "Fault": tracked.fault,
        "Warnings": tracked.warnings,
        "Tracks": tracks,
    }
    write_json(tracked.folder / RECEIPT_NAME, receipt)


def read_receipt(folder: Path) -> tuple[str, TrackedFilm] | None:
    """The fingerprint and the result, or None unless the folder holds a whole one that we understand."""
    try:
        receipt = json.loads(read_text(folder / RECEIPT_NAME))
        tracks = [
            Track(track["Subfolder"], Summary(**track["Summary"]), Quality(**track["Quality"]))
            for track in receipt["Tracks"]
        ]
        is_whole = tracks and all(find_data_table(folder / track.subfolder) for track in tracks)
        if not (
            receipt["Version"] == RECEIPT_VERSION and isinstance(receipt["Fingerprint"], str) and is_whole
        ):
            return None
        return receipt["Fingerprint"], TrackedFilm(folder, tracks, receipt["Warnings"], receipt["Fault"])
    except (InputError, OSError, ValueError, KeyError, TypeError, RecursionError):
        return None


def _describe(setting: object) -> object:
    """For the settings that JSON has no form for. Anything else must have a `repr` that shows all of it."""
    if isinstance(setting, np.ndarray):
        return [setting.shape, hashlib.sha256(setting.tobytes()).hexdigest()]
    return hashlib.sha256(setting.read_bytes()).hexdigest() if isinstance(setting, Path) else repr(setting)
