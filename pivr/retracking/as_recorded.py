"""What a recording's folder knows beyond its frames: the light that was given, and the lens."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pivr.arrays import Floats
from pivr.errors import InputError
from pivr.recording.block import UNKNOWN_LIGHT
from pivr.recording.csv_files import LIGHT_CHANGES_NAME
from pivr.recording.layout import SYNC_KEY
from pivr.rig.arena import Arena
from pivr.rig.devices import Levels
from pivr.tables import Table, read_table
from pivr.video.film import Film
from pivr.video.side_files import find_data_table, read_own_settings, times_s

_ROUNDING_S = 2e-6


class RecordedLight:
    """Matched by frame number, so that it stays with its pictures whatever their times are taken to be."""

    def __init__(self, frames: Table, changes: Table | None, settings: dict[str, Any]) -> None:
        self.settings = {SYNC_KEY: settings[SYNC_KEY]} if SYNC_KEY in settings else {}
        """What a result needs to make sense of these levels."""
        self._times_s = np.trim_zeros(times_s(frames), "b")
        self._levels = _levels(frames)[: len(self._times_s)]
        self._change_s = times_s(changes) if changes else np.empty(0)
        self._changes = _levels(changes) if changes else np.empty((0, 4))

    def at(self, frame_number: int) -> Levels:
        return _as_levels(self._levels[frame_number]) if frame_number < len(self._levels) else UNKNOWN_LIGHT

    def between(self, earlier: int, later: int) -> Iterator[tuple[float, Levels]]:
        """Each change between two frames, with the share of the way at which it came."""
        if later < len(self._times_s):
            start_s, end_s = self._times_s[earlier], self._times_s[later]
            for row in range(*np.searchsorted(self._change_s, (start_s + _ROUNDING_S, end_s - _ROUNDING_S))):
                yield (
                    float((self._change_s[row] - start_s) / (end_s - start_s)),
                    _as_levels(self._changes[row]),
                )


def recorded_light(film: Film) -> RecordedLight | None:
    """Not that of a closed-loop trial, whose table has a row also for the frames that its film dropped."""
    if (folder := _recording_folder(film)) is None:
        return None
    try:
        path = find_data_table(folder)
        table = read_table(path) if path else None
        if table is None or table.find("X-Centroid") is not None or np.isnan(_levels(table)).all():
            return None
        log, settings = folder / LIGHT_CHANGES_NAME, read_own_settings(folder)
        # A kill can tear the log's last number, which would still look right.
        is_whole = log.is_file() and settings.get("Outcome") in ("finished", "stopped")
        return RecordedLight(table, read_table(log) if is_whole else None, settings)
    except InputError as error:
        film.warnings.append(f"The recording's light was not copied. {error}")
        return None


def recorded_lens(film: Film) -> Path | None:
    """The rig's calibration, if the film is sure to be as the camera saw it."""
    if (folder := _recording_folder(film)) is None:
        return None
    try:
        if (lens := _lens_file(film, folder)) is not None:
            from pivr.calibration.lens import read_lens

            read_lens(lens, film.width_px, film.height_px)
    except InputError as error:
        film.warnings.append(f"The recording's lens calibration was not used. {error}")
        return None
    return lens


def keep_lens(lens: Path, film: Film, result_folder: Path) -> None:
    from pivr.experiment.archive import save_lens

    save_lens(lens, Arena(film.width_px, film.height_px, None), result_folder)


def _lens_file(film: Film, folder: Path) -> Path | None:
    if (profile := folder / "rig.toml").is_file():
        from pivr.settings.toml_files import read_toml

        match read_toml(profile):
            case {"camera": {"lens": str() as name}}:
                return folder / name
        return None
    # The original can undistort a video while it converts it, and keeps its name.
    matrices = folder / "undistort_matrices.npz"
    return matrices if matrices.is_file() and (film.is_raw_h264 or film.source_path.is_dir()) else None


def _recording_folder(film: Film) -> Path | None:
    """None for another film in that folder, which may be cut or straightened."""
    source = film.source_path
    if source.is_dir():
        return source
    return source.parent if film.is_raw_h264 or source.stem.endswith("VIDEO") else None


def _levels(table: Table) -> Floats:
    """A channel that the table lacks was dark, unless it lacks them all."""
    columns = [table.find(f"Channel {n}", f"Stim Ch{n}", *["stimulation"] * (n == "1")) for n in "1234"]
    levels = np.full((len(table.rows), 4), np.nan if columns == [None] * 4 else 0.0)
    for channel, column in enumerate(columns):
        if column is not None:
            levels[:, channel] = table.numbers(column)
    return levels


def _as_levels(row: Floats) -> Levels:
    first, second, third, fourth = row.tolist()
    return first, second, third, fourth
