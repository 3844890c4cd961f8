"""What the original PiVR writes where it has nothing to say: zeros, or the last row again."""

import numpy as np

from pivr.arrays import Floats, Mask
from pivr.recording.csv_files import LIGHT_COLUMNS, NUMBER_COLUMNS

POSE_COLUMNS = NUMBER_COLUMNS[2 : NUMBER_COLUMNS.index(LIGHT_COLUMNS[0])]
_LEAST_JUMP_PX = 3.0


def rows_reached(times_s: Floats) -> int:
    """It allots rows beforehand, and those that it never reached hold zeros."""
    return max(len(np.trim_zeros(times_s, "b")), min(len(times_s), 1))


def mark_gaps(columns: dict[str, Floats]) -> None:
    """Make the poses of frames without an animal NaN, in place."""
    absent = (columns["X-Centroid"] == 0) & (columns["Y-Centroid"] == 0)
    for name in POSE_COLUMNS:
        columns[name][absent] = np.nan
    for part in ("Head", "Tail", "Midpoint"):
        x, y = columns[f"X-{part}"], columns[f"Y-{part}"]
        unknown = (x == 0) & (y == 0)
        x[unknown] = y[unknown] = np.nan
    held = _held_rows(columns)
    for name in POSE_COLUMNS:
        columns[name][held] = np.nan


def _held_rows(columns: dict[str, Floats]) -> Mask:
    """In whole pixels a resting animal repeats its row too, so a repeat needs a second sign of absence."""
    rows = np.flatnonzero(~np.isnan(columns["X-Centroid"]))
    held = np.zeros(len(columns["Time"]), bool)
    poses = np.nan_to_num(np.column_stack([columns[name][rows] for name in POSE_COLUMNS]), nan=-1.0)
    repeats = (poses[1:] == poses[:-1]).all(axis=1)
    if not repeats.any():
        return held
    steps_px = np.hypot(*np.diff(poses[:, :2], axis=0).T)
    in_motion = ~repeats & ~np.roll(repeats, 1)
    usual_px = np.percentile(steps_px[in_motion], 99) if in_motion.any() else 0.0
    # A threshold with decimals follows the sensor's noise, so no two frames that were measured share it.
    thresholds = columns["local threshold"][rows]
    never_repeats = np.mean(thresholds % 1 > 0) > 0.5 and np.mean(np.diff(thresholds)[~repeats] == 0) < 0.01
    edges = np.flatnonzero(np.diff(repeats, prepend=False, append=False))
    for first, last in edges.reshape(-1, 2).tolist():
        if first == 0:  # filled in backwards from the first sighting
            held[rows[:last]] = True
        elif never_repeats or last == len(repeats) or steps_px[last] > max(_LEAST_JUMP_PX, 2 * usual_px):
            held[rows[first + 1 : last + 1]] = True
    return held
