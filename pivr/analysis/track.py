"""A track is a pandas table with a row for each frame, and its unit in its columns' names."""

from typing import get_args

import numpy as np
import pandas as pd

from pivr.analysis import filters
from pivr.arrays import Floats
from pivr.errors import InputError
from pivr.pose import BodyPart
from pivr.recording.result import Result
from pivr.rig.arena import Arena

BODY_PARTS: tuple[BodyPart, ...] = get_args(BodyPart)


def track_table(result: Result) -> pd.DataFrame:
    """Times count from the first frame."""
    require_sound(result)
    unit = "mm" if result.arena.px_per_mm else "px"
    columns = {"time_s": result.times_s - result.times_s[0]}
    for part in BODY_PARTS:
        x, y = in_unit(result.points_px(part), result.arena).T
        columns |= {f"{part}_x_{unit}": x, f"{part}_y_{unit}": y}
    return pd.DataFrame({"frame": result.columns["Frame"].astype(int), **columns, "phase": result.phases})


def require_sound(result: Result) -> None:
    """Refuse a table that reads well but cannot be a track."""
    path, frames = result.data_path, result.columns["Frame"]
    remedy = "Restore the table as it was recorded."
    if not result.found.any():
        raise InputError(f"{result.folder} holds no frame with an animal.")
    for row in np.flatnonzero((np.diff(result.times_s) <= 0) | (np.diff(frames) <= 0)):
        raise InputError(
            f"{path}: frame {frames[row + 1]:g} does not follow frame {frames[row]:g} in number and time. "
            f"{remedy}"
        )
    size_px = np.array(result.arena[:2])
    for part in BODY_PARTS:
        points_px = result.points_px(part)
        # Correcting for a lens can move a point somewhat beyond the picture.
        for row in np.flatnonzero((np.abs(points_px - size_px / 2) > size_px.max()).any(axis=1)):
            raise InputError(
                f"{path}: in frame {frames[row]:g} the {part} lies far outside the picture of "
                f"{size_px[0]}x{size_px[1]} pixels. {remedy}"
            )
        for row in np.flatnonzero(np.isnan(points_px).sum(axis=1) == 1):
            raise InputError(f"{path}: in frame {frames[row]:g} the {part} has only one of x and y. {remedy}")


def in_unit(points_px: Floats, arena: Arena) -> Floats:
    """Millimetres count from the picture's centre, as in experiments; pixels from its corner."""
    return (points_px - arena.centre_px) / arena.px_per_mm if arena.px_per_mm else points_px


def unit_of(track: pd.DataFrame) -> str:
    for unit in ("mm", "px"):
        if f"centroid_x_{unit}" in track:
            return unit
    raise InputError("This table has no column centroid_x_mm or centroid_x_px. Make it with read_track.")


def require_mm(track: pd.DataFrame, what: str) -> None:
    if unit_of(track) != "mm":
        raise InputError(f"{what} are found by a speed in mm/s, but this track is in pixels. Give px_per_mm.")


def column(table: pd.DataFrame, name: str) -> Floats:
    if name not in table:
        raise InputError(f"This table has no column {name}. It has: {', '.join(map(str, table.columns))}.")
    return table[name].to_numpy(dtype=np.float64)


def times_s(track: pd.DataFrame) -> Floats:
    times = column(track, "time_s")
    if not len(times) or not (np.diff(times) > 0).all():
        raise InputError(
            "A track needs rows whose time_s rises from each to the next. Give one trial at a time."
        )
    return times


def points(track: pd.DataFrame, part: BodyPart = "centroid") -> Floats:
    unit = unit_of(track)
    return np.column_stack([column(track, f"{part}_{axis}_{unit}") for axis in "xy"])


def tracked_s(track: pd.DataFrame) -> Floats:
    """How long each frame lasts; 0 for those without an animal."""
    return np.where(np.isnan(points(track)[:, 0]), 0.0, filters.frame_durations_s(times_s(track)))
