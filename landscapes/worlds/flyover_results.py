"""From FlyoVeR's log to a result of ours, and back."""

import math
import re
from pathlib import Path

import numpy as np

from pivr import __version__
from pivr.analysis.assays.among_objects import OBJECTS_KEY, objects_by_phase
from pivr.analysis.track import halves, in_unit, require_mm, stays_in_place
from pivr.analysis.trial import Trial as LoadedTrial
from pivr.analysis.trial import load_trial
from pivr.angles import wrapped_deg
from pivr.arrays import Floats
from pivr.errors import InputError
from pivr.experiment.tethered_columns import STRIPE_AZIMUTH, TELEPORTS_COLUMN
from pivr.experiment.walk import WALK_COLUMNS
from pivr.formats import Hints
from pivr.new_files import drafting
from pivr.pose import pose_at
from pivr.recording.csv_files import HEIGHT_COLUMN
from pivr.recording.imported import write_result
from pivr.recording.result import read_result
from pivr.recording.trial import Trial
from pivr.rig.arena import Arena
from pivr.rig.device_settings import MAP_PX
from pivr.rig.devices import Reading

from .flyover_files import (
    DX1,
    DY2,
    HEADING,
    REINFORCEMENT,
    TIME,
    Log,
    X,
    Y,
    coords_beside,
    read_coords,
    read_log,
    steps_of,
)

USUAL_FPS = 60.0
_MAP = Arena(MAP_PX, MAP_PX, MAP_PX / 240, is_map=True)
_NOMINAL_RADIUS_MM, _NOMINAL_TICS = 5.0, 10_000
_OBJECTS_WITHIN_MM = 200.0
_HEADER = """\
# FlyOver simulation log file
# FlyOver version none: converted by pivr {version}. Its tics are made from speeds, for the ball below.
# Scene file: {scene}
# Treadmill ball radius = {radius:g} mm
# X rotation coefficient = {tics} tics/semicircle
# Y rotation coefficient = {tics} tics/semicircle
# Z rotation coefficient = {tics} tics/semicircle
# Frame packing OFF
# Column Headings:
# Time(sec)  X(mm)  Y(mm)  Z(mm)  velocity(mm/sec)  heading(degrees)  \
dx1(tics)  dy1(tics)  dx2(tics)  dy2(tics)  collision(mm) reinforcement(?)"""
_FORMATS = ["%.5f", *["%.9g"] * 5, *["%.0f"] * 4, "%g", "%.0f"]


def notes_on(path: Path, log: Log) -> list[str]:
    notes = list(log.notes)
    if not np.ptp(log.rows[:, [X, Y]], axis=0).any():
        notes.append("The fly only turned. A stripe is taken to stand along x; the log does not say where.")
    elif not coords_beside(path, log):
        wanted = Path(log.scene or path.name).stem
        notes.append(f"There is no {wanted}.coords beside it, so its objects are unknown. Copy that there.")
    if not _is_in_percent(log):
        notes.append("Its reinforcement is not from 0 to 100, so the light counts as unknown.")
    return notes


def _is_in_percent(log: Log) -> bool:
    return bool(log.rows[:, REINFORCEMENT].min() >= 0 and log.rows[:, REINFORCEMENT].max() <= 100)


def import_log(path: Path, out: Path, hints: Hints) -> list[Path]:
    """Keeps every so-many-th line, for about 60 a second."""
    log = read_log(path)
    every = max(round(log.rate_hz / (hints.fps or USUAL_FPS)), 1)
    kept = np.arange(0, len(log.rows), min(every, len(log.rows) - 1))
    rows = log.rows[kept]
    times_s, headings_rad = rows[:, TIME] - rows[0, TIME], -np.radians(wrapped_deg(rows[:, HEADING]))
    columns = {TELEPORTS_COLUMN: np.cumsum(log.has_jumped)[kept], "Reinforcement": rows[:, REINFORCEMENT]}
    radius_mm = log.number("Treadmill ball radius") or hints.ball_radius_mm
    forward, yaw, side = (log.number(f"{axis} rotation coefficient") for axis in "XYZ")
    if radius_mm and forward and yaw and side:
        tics = np.add.reduceat(log.rows[: kept[-1] + 1, DX1 : DY2 + 1], kept[:-1] + 1)
        speeds = steps_of(tics, radius_mm, (forward, yaw, side)) / np.diff(times_s)[:, None]
        speeds = np.vstack([np.full(3, np.nan), speeds * (1, 1, 180 / math.pi)])
        columns |= dict(zip(WALK_COLUMNS, speeds.T, strict=False))
    extra: dict[str, object] = {"Warnings": notes_on(path, log), "Scene": log.scene}
    extra["PiVR info (tracking)"] = "FlyoVeR"
    if not np.ptp(log.rows[:, [X, Y]], axis=0).any():
        columns[STRIPE_AZIMUTH] = -np.degrees(headings_rad)
    elif coords := coords_beside(path, log):
        extra[OBJECTS_KEY] = read_coords(coords)
    table = np.column_stack([times_s, rows[:, X], -rows[:, Y], headings_rad, *columns.values()]).tolist()
    readings = (
        Reading(number, time_s, pose_at(time_s, (x, y), heading_rad), None, tuple(signals))
        for number, (time_s, x, y, heading_rad, *signals) in enumerate(table)
    )
    levels = [(level, 0.0, 0.0, 0.0) for level in rows[:, REINFORCEMENT].tolist()]
    fps = float(f"{(len(rows) - 1) / times_s[-1]:.5g}")
    trial = Trial(hints.group, "fly", fps, float(times_s[-1]), source=str(path), extra=extra)
    return [write_result(out, trial, readings, list(columns), _MAP, levels if _is_in_percent(log) else None)]


def export_log(folder: Path, target: Path) -> list[Path]:
    """With a .coords file if its world had objects."""
    if target.suffix.lower() != ".txt":
        target = target.with_name(f"{target.name}.txt")
    if target.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{target} lies in the result itself, which is never changed. Write it beside it.")
    trial = load_trial(read_result(folder))
    require_mm(trial.track, "FlyoVeR's places")
    rows = _rows(trial)
    scene = target.with_suffix(".dae").name
    header = _HEADER.format(version=__version__, scene=scene, radius=_NOMINAL_RADIUS_MM, tics=_NOMINAL_TICS)
    with drafting(target) as draft:
        np.savetxt(draft, rows, _FORMATS, ",", header=header, comments="", encoding="utf-8")
        if not (coords := _coords(trial, rows[:, [X, Y]] * (1, -1))):
            return [target]
        with drafting(target.with_suffix(".coords")) as coords_draft:
            coords_draft.write_text(coords, "utf-8")
    return [target, target.with_suffix(".coords")]


def _rows(trial: LoadedTrial) -> Floats:
    result, track = trial.recorded, trial.track
    unknown = np.full(result.frame_count, np.nan)
    times_s, (x, y) = (
        result.times_s - result.times_s[0],
        in_unit(result.points_px("centroid"), result.arena).T,
    )
    ahead = halves(track)[1].T
    headings_rad = result.columns["Heading"] if result.arena.is_map else np.arctan2(ahead[1], ahead[0])
    if stays_in_place(result) and (stripe_deg := trial.signal(STRIPE_AZIMUTH)) is not None:
        headings_rad = np.where(np.isnan(stripe_deg), headings_rad, -np.radians(stripe_deg))
    steps_s = np.diff(times_s, prepend=-np.inf)
    speeds = np.hypot(*np.diff([x, y], prepend=0)) / steps_s
    speeds[np.diff(result.columns.get(TELEPORTS_COLUMN, unknown), prepend=0) > 0] = 0
    tics = np.full((len(x), 4), np.nan)
    if all(name in result.columns for name in WALK_COLUMNS):
        own = np.nan_to_num([result.columns[name] for name in WALK_COLUMNS[:3]]).T * (1, 1, math.pi / 180)
        per_tic = steps_of(np.eye(4), _NOMINAL_RADIUS_MM, (_NOMINAL_TICS,) * 3)
        walked = np.cumsum(own * np.diff(times_s, prepend=0)[:, None], axis=0)
        tics = np.diff(np.rint(walked @ np.linalg.pinv(per_tic)), axis=0, prepend=0) + 0.0
    heights_mm = np.nan_to_num(result.columns.get(HEIGHT_COLUMN, unknown))
    light = np.nan_to_num(track["light_percent"].to_numpy(float))
    rows = np.column_stack(
        [times_s, x, 0 - y, heights_mm, speeds, 0 - np.degrees(headings_rad), tics, unknown, np.rint(light)]
    )
    return np.asarray(rows[np.isfinite(rows[:, [X, HEADING]]).all(axis=1)])


def _coords(trial: LoadedTrial, path_mm: Floats) -> str:
    """Of an endless grid, the objects around the path."""
    worlds = objects_by_phase(trial).values()
    squares_mm = np.unique(np.rint(path_mm / _OBJECTS_WITHIN_MM), axis=0) * _OBJECTS_WITHIN_MM
    places: dict[str, dict[tuple[float, float], None]] = {}
    for name, layout in (item for objects in worlds for item in objects.items()):
        copies = layout.placements
        if layout.lattice_mm:
            copies = np.concatenate([layout.near(x, y, 2 * _OBJECTS_WITHIN_MM) for x, y in squares_mm])
        own = places.setdefault(re.sub(r"\s+", "_", name).strip("_") or "object", {})
        own |= dict.fromkeys((x, 0 - y) for x, y in (copies[:, :2].round(4) + 0.0).tolist())
    if not (every := [place for own in places.values() for place in own]):
        return ""
    lines = [
        f"{name}{number:03d} - {x:.9g} {y:.9g} 0"
        for name, own in places.items()
        for number, (x, y) in enumerate(own, 1)
    ]
    least_x, least_y = np.min(every, axis=0)
    return "\n".join([*lines, "", f"Origin - {least_x:.9g} {least_y:.9g} 0", ""])
