"""A FicTrac track as a result of ours."""

import math
import re
from pathlib import Path

import numpy as np

from pivr.errors import InputError
from pivr.experiment.tethered_columns import FORWARD_COLUMN, SIDEWAYS_COLUMN, TURNING_COLUMN
from pivr.formats import Hints
from pivr.pose import pose_at
from pivr.recording.imported import write_result
from pivr.recording.trial import Trial
from pivr.rig.arena import Arena
from pivr.rig.device_settings import MAP_PX
from pivr.rig.devices import Reading

from . import fictrac
from .fictrac_files import read_track

RADII = "ball radii"
_MAP_RADII = 100
_START_IN_NAME = re.compile(r"(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d)")


def write_track(path: Path, out: Path, hints: Hints) -> Path:
    radius_mm = hints.ball_radius_mm
    if radius_mm is not None and not 0.5 <= radius_mm <= 500:
        raise InputError(f"A ball's radius cannot be {radius_mm:g} mm. Give half its diameter, in mm.")
    track = read_track(path, hints.fps)
    columns = [FORWARD_COLUMN, SIDEWAYS_COLUMN, TURNING_COLUMN, fictrac.ERROR_COLUMN]
    extra: dict[str, object] = {"FicTrac times": track.clock, "Warnings": track.warnings}
    extra["PiVR info (tracking)"] = "FicTrac"
    named = _START_IN_NAME.search(path.name)
    extra["Experiment Date and Time"] = named and named.expand(r"\1.\2.\3_\4-\5-\6")
    if radius_mm:
        arena = Arena(MAP_PX, MAP_PX, MAP_PX / (_MAP_RADII * radius_mm), is_map=True)
        extra["Ball radius [mm]"] = radius_mm
    else:
        arena = Arena(_MAP_RADII, _MAP_RADII, None, is_map=True)
        columns = [column.replace("mm/s", f"{RADII}/s") for column in columns]
        extra["Length unit"] = RADII
    places = track.path[:, :2] * (radius_mm or 1 / arena.working_px_per_mm)
    speeds = track.steps * (radius_mm or 1, radius_mm or 1, math.degrees(1))
    speeds /= np.diff(track.times_s, prepend=np.nan)[:, None]
    speeds[track.is_reset] = np.nan
    readings = (
        Reading(
            int(frame),
            float(time_s),
            None
            if is_reset
            else pose_at(float(time_s), (float(x), float(y)), math.remainder(heading, math.tau)),
            signals=(*speed.tolist(), float(error)),
        )
        for frame, time_s, is_reset, (x, y), heading, speed, error in zip(
            *(track.frames, track.times_s, track.is_reset, places, track.path[:, 2], speeds),
            track.rows[:, fictrac.ERROR],
            strict=True,
        )
    )
    resets = [(float(time_s), "ball reset", "") for time_s in track.times_s[track.is_reset]]
    trial = Trial(hints.group, "fly", track.fps, source=str(path), extra=extra)
    return write_result(out, trial, readings, columns, arena, events=resets)
