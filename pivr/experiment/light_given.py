"""The light that a result's animal got, as a time course that ends dark."""

from pathlib import Path

import numpy as np

from pivr.arrays import Floats, Mask
from pivr.errors import InputError
from pivr.recording.folder import replacing
from pivr.recording.layout import SYNC_KEY, animal_folders
from pivr.recording.result import Result, is_recording, read_result


def is_light(result: Result) -> Mask:
    """For each channel: whether it is not the one that marked trials for an instrument."""
    return np.asarray(np.arange(1, 5) != result.number(SYNC_KEY))


def read_light_given(folder: Path) -> tuple[Floats, Floats]:
    """Times, and the four levels that hold from each on."""
    if animals := animal_folders(folder):
        raise InputError(f"{folder} holds several animals. Name the folder of one, such as {animals[0]}")
    if is_recording(folder):
        raise InputError(
            f"{folder} is a recording without tracks. Give the time course or experiment that it played, "
            "or the result of `pivr track` on it."
        )
    result = read_result(folder)
    times_s, levels = result.light_changes()
    known = np.isfinite(times_s)
    if not np.isfinite(levels[known]).any():
        raise InputError(f"{folder} does not say what light its animal got. Name the folder of a run.")
    times_s, levels = times_s[known], np.nan_to_num(levels[known]) * is_light(result)
    if (np.diff(times_s, prepend=0.0) < 0).any() or not 0 <= levels.min() <= levels.max() <= 100:
        raise InputError(f"{folder} has times that run backwards, or light beyond 0 to 100 %. Name another.")
    last_frame_s = float(np.nanmax(result.times_s, initial=0.0))
    if levels[-1].any() or times_s[-1] <= last_frame_s:
        # A killed run, and any of the original's, has no last row that switches off.
        end_s = max(times_s[-1], last_frame_s + 1 / (result.fps or 30))
        times_s, levels = np.append(times_s, end_s), np.vstack([levels, np.zeros(4)])
    return times_s, levels


def save_light_given(folder: Path, target: Path) -> None:
    rows = np.column_stack(read_light_given(folder))
    with replacing(target) as file:
        file.write(b"Time [s],Channel 1,Channel 2,Channel 3,Channel 4\n")
        file.writelines(f"{','.join(map(repr, row.tolist()))}\n".encode() for row in rows)
