"""experiment_settings.json and first_frame_data.json."""

import json
import math
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from pivr import __version__
from pivr.arrays import Floats
from pivr.recording.folder import STAMP_FORMAT, replacing
from pivr.recording.layout import FORMAT_KEY, FORMAT_VERSION
from pivr.recording.trial import Trial
from pivr.rig.arena import Arena
from pivr.tracking.image_pose import AREA, BOX, CENTROID

COLUMNS_KEY = "More columns"
MAP_KEY = "Positions are on a map"

_ORIGINAL_RIG_KEYS = (
    "Camera Shutter Speed [us]",
    "Time delay due to Animal Detection[s]",
    "Search box size",
    "backlight channel",
    "backlight 2 channel",
    *(f"output channel {channel}" for channel in "1234"),
)


def starting_settings(trial: Trial, arena: Arena, start: datetime, *, hindsight: bool) -> dict[str, Any]:
    original = {
        "Framerate": _whole_if_it_is(trial.fps),
        "Pixel per mm": arena.px_per_mm,
        "Resolution": f"{arena.width_px}x{arena.height_px}",
        "Recording time": trial.duration_s and _whole_if_it_is(trial.duration_s),
        "Exp. Group": trial.group,
        "Experiment Date and Time": start.strftime(STAMP_FORMAT),
        "Model Organism": trial.animal,
        "Virtual Reality arena name": "None",
        **dict.fromkeys(_ORIGINAL_RIG_KEYS),
        "PiVR info (recording)": f"pivr {__version__}",
        "PiVR info (tracking)": f"pivr {__version__}",
    }
    ours = {
        FORMAT_KEY: FORMAT_VERSION,
        "Started": start.isoformat(timespec="milliseconds"),
        "Frames from": trial.source,
        "Heads corrected in hindsight": hindsight,
        **({MAP_KEY: True} if arena.is_map else {}),
        "Outcome": "running",
        "Outcome reason": None,
    }
    return original | trial.extra | ours


def first_frame_data(values: Floats) -> dict[str, Any]:
    row_min, row_max, column_min, column_max = map(_whole_if_it_is, values[BOX : BOX + 4])
    return {
        "bounding box col max": column_max,
        "bounding box col min": column_min,
        "bounding box row max": row_max,
        "bounding box row min": row_min,
        "centroid col": values[CENTROID],
        "centroid row": values[CENTROID + 1],
        "filled area": values[AREA],
    }


def write_json(path: Path, content: dict[str, Any]) -> None:
    # Escaped to ASCII, so that a script which names no encoding reads it rightly on any system.
    text = json.dumps(_plain(content), indent=4) + "\n"
    with replacing(path) as file:
        file.write(text.encode())


def _whole_if_it_is(number: float) -> float:
    """Labs' scripts count and index with these, which takes an int."""
    return int(number) if float(number).is_integer() else number


def _plain(value: object) -> object:
    """The value in the types that every JSON reader takes, which leaves out NaN."""
    match value:
        case np.ndarray() | np.generic():
            return _plain(value.tolist())
        case dict():
            return {str(key): _plain(item) for key, item in value.items()}
        case list() | tuple():
            return [_plain(item) for item in value]
        case float():
            return value if math.isfinite(value) else None
        case None | int() | str():
            return value
        case _:
            return str(value)
