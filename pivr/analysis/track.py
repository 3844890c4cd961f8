"""A track is a pandas table with a row for each frame, and its unit in its columns' names."""

from typing import get_args

import numpy as np
import pandas as pd

from pivr.analysis import filters
from pivr.arrays import Floats, Mask
from pivr.errors import InputError
from pivr.experiment.tethered_columns import (
    TELEPORTS_COLUMN,
)
from pivr.pose import BodyPart
from pivr.recording.csv_files import HEIGHT_COLUMN
from pivr.recording.result import Result
from pivr.rig.arena import Arena

BODY_PARTS: tuple[BodyPart, ...] = get_args(BodyPart)
BALL_RADII = "ball_radii"
UNITS = ("mm", "px", BALL_RADII)
_FARTHEST_ON_A_MAP_PX = 1e12


def track_table(result: Result) -> pd.DataFrame:
    """Times count from the first frame. The frame after a teleport is a gap, so nothing reaches across."""
    require_sound(result)
    unit, has_jumped = length_unit(result), jumps(result)
    columns = {"time_s": result.times_s - result.times_s[0]}
    for part in BODY_PARTS:
        x, y = np.where(has_jumped, np.nan, in_unit(result.points_px(part), result.arena).T)
        columns |= {f"{part}_x_{unit}": x, f"{part}_y_{unit}": y}
    if result.arena.is_map:
        is_unknown = has_jumped | (result.columns["Head confidence"] == 0)  # a point that has not yet moved
        columns["heading_deg"] = np.where(is_unknown, np.nan, np.degrees(result.columns["Heading"]))
    if unit == "mm" and np.isfinite(heights_mm := result.columns.get(HEIGHT_COLUMN, np.empty(0))).any():
        columns["height_mm"] = np.where(has_jumped, np.nan, heights_mm)
    return pd.DataFrame({"frame": result.columns["Frame"].astype(int), **columns, "phase": result.phases})


def length_unit(result: Result) -> str:
    if result.settings.get("Length unit") == "ball radii":
        return BALL_RADII
    return "mm" if result.arena.px_per_mm else "px"


def in_words(unit: str) -> str:
    return unit.replace("_", " ")


def jumps(result: Result) -> Mask:
    """The rows at which the animal has been put elsewhere."""
    counts = result.columns.get(TELEPORTS_COLUMN, np.zeros(result.frame_count))
    known, has_jumped = np.flatnonzero(~np.isnan(counts)), np.zeros(result.frame_count, bool)
    has_jumped[known[1:]] = np.diff(counts[known]) != 0
    return has_jumped


def stays_in_place(result: Result) -> bool:
    """As a tethered fly does that flies, or whose steps have a gain of 0."""
    steps_px = np.diff(result.points_px("centroid"), axis=0)[~jumps(result)[1:]]
    return result.arena.is_map and not (np.abs(steps_px) > 0).any()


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
    reach_px = _FARTHEST_ON_A_MAP_PX if result.arena.is_map else size_px.max()
    for part in BODY_PARTS:
        points_px = result.points_px(part)
        # Correcting for a lens can move a point somewhat beyond the picture.
        for row in np.flatnonzero((np.abs(points_px - size_px / 2) > reach_px).any(axis=1)):
            raise InputError(
                f"{path}: in frame {frames[row]:g} the {part} lies far outside the picture of "
                f"{size_px[0]}x{size_px[1]} pixels. {remedy}"
            )
        for row in np.flatnonzero(np.isnan(points_px).sum(axis=1) == 1):
            raise InputError(f"{path}: in frame {frames[row]:g} the {part} has only one of x and y. {remedy}")


def in_unit(points_px: Floats, arena: Arena) -> Floats:
    """Lengths count from the picture's centre, as in experiments; a camera's pixels from its corner."""
    is_centred = arena.px_per_mm or arena.is_map
    return (points_px - arena.centre_px) / (arena.px_per_mm or 1) if is_centred else points_px


def unit_of(track: pd.DataFrame) -> str:
    for unit in UNITS:
        if f"centroid_x_{unit}" in track:
            return unit
    raise InputError("This table has no column centroid_x_mm or centroid_x_px. Make it with read_track.")


def require_mm(track: pd.DataFrame, what: str) -> None:
    if unit_of(track) != "mm":
        remedy = "pixels. Give px_per_mm" if unit_of(track) == "px" else "ball radii. Give the ball's radius"
        raise InputError(f"{what} are found by a speed in mm/s, but this track is in {remedy}.")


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


def points_in_space(track: pd.DataFrame, part: BodyPart = "centroid") -> Floats:
    """With the height as a third column, where there is one."""
    places = points(track, part)
    return np.column_stack([places, column(track, "height_mm")]) if "height_mm" in track else places


def halves(track: pd.DataFrame) -> tuple[Floats, Floats]:
    """The directions of the body's rear and front. An animal that is one point has its heading for both."""
    if "heading_deg" in track:
        headings_rad = np.radians(column(track, "heading_deg"))
        ahead = np.column_stack([np.cos(headings_rad), np.sin(headings_rad)])
        return ahead, ahead
    middles = points(track, "midpoint")
    return middles - points(track, "tail"), points(track, "head") - middles


def tracked_s(track: pd.DataFrame) -> Floats:
    """How long each frame lasts; 0 for those without an animal."""
    return np.where(np.isnan(points(track)[:, 0]), 0.0, filters.frame_durations_s(times_s(track)))
