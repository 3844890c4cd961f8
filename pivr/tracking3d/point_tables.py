"""Tables of 2D points: a result's points.csv, Braid's data2d_distorted.csv, or another detector's."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pivr.arrays import Floats
from pivr.errors import InputError, suggest
from pivr.settings.units import TIME
from pivr.table_layout import fold
from pivr.tables import Table, parse_table
from pivr.text_files import read_text
from pivr.tracking3d.pinhole import MAX_CAMERAS, CalibratedCamera
from pivr.tracking3d.points import MAX_POINTS, Points
from pivr.video.limits import MAX_FPS, check_fps

MAX_FRAMES = 5_000_000
MAX_TABLE_BYTES = 128 * 2**20
_MARGIN_PX = 2


def read_points(path: Path, calibration: Sequence[CalibratedCamera] = (), fps: float | None = None) -> Points:
    """With a calibration, the cameras are its own. `fps` replaces the table's times."""
    table = parse_table(read_text(path, max_bytes=MAX_TABLE_BYTES), path)
    frame_column, x_column, y_column = map(table.require, ("Frame", "X", "Y"))
    frames = table.numbers(frame_column)
    table.refuse((frames % 1 != 0) | (frames < 0) | (frames > 2**50), frame_column, "is no frame's number.")
    if len(set(frames)) < 2:
        raise InputError(f"{path} has fewer than two frames. Check that it is the file you meant.")
    first = int(frames.min())
    frames -= first
    why = f"lies over {MAX_FRAMES} frames after frame {first}. Correct it, or split the table."
    table.refuse(frames >= MAX_FRAMES, frame_column, why)
    names, cameras = _cameras(table, [camera.name for camera in calibration])
    x, y = (_pixels(table, column) for column in (x_column, y_column))
    table.refuse(np.isnan(x) != np.isnan(y), frame_column, "has only one of X and Y. Give both or neither.")
    for index, camera in enumerate(calibration):
        for column, pixels, side_px in (x_column, x, camera.width_px), (y_column, y, camera.height_px):
            why = (
                f"lies outside the picture of camera '{camera.name}', which was calibrated at "
                f"{camera.width_px}x{camera.height_px}. Use the calibration for this resolution."
            )
            table.refuse(
                (cameras == index) & (abs(pixels - side_px / 2) > side_px / 2 + _MARGIN_PX), column, why
            )
    area = table.find("Area")
    areas = np.ones(len(x)) if area is None else np.nan_to_num(table.numbers(area, allow_missing=True))
    _, which, counts = np.unique(frames * MAX_CAMERAS + cameras, return_inverse=True, return_counts=True)
    why = f"has over {MAX_POINTS} points of one camera. Keep only those that can be animals."
    table.refuse(counts[which] > MAX_POINTS, frame_column, why)
    times_s, lags_s = _times_s(table, frames, fps)
    rows = np.column_stack([frames, lags_s, cameras, x, y, areas])[~np.isnan(x)]
    return Points(str(path), names, rows[np.argsort(rows[:, 0], kind="stable")], times_s, first)


def seconds_in(table: Table, column: int, *, allow_missing: bool = False) -> Floats:
    return table.quantities(column, TIME, most=1e16, allow_missing=allow_missing)


def _pixels(table: Table, column: int) -> Floats:
    if fold(table.unit(column)) not in ("", "px", "pixel", "pixels"):
        raise InputError(f"{table.path}: column '{table.header[column]}' must be in the camera's pixels.")
    pixels = table.numbers(column, unit="px", allow_missing=True)
    table.refuse(abs(pixels) > 1e6, column, "is too large for a pixel. Correct it.")
    return pixels


def _cameras(table: Table, known: list[str]) -> tuple[list[str], Floats]:
    """Their names, and each row's index among those."""
    column = table.require("Camera", "camn", "cam_id")
    cells = [re.sub(r"^(\d+)[.,]0+$", r"\1", cell) for cell in table.texts(column)]
    is_braids = fold(table.name(column)) == "camn"
    listed = _braids_names(table.path.with_name("cam_info.csv")) if is_braids else {}
    names = {cell: listed.get(cell, cell) for cell in cells}
    if len(names) > MAX_CAMERAS:
        raise InputError(f"{table.path} names more than the limit of {MAX_CAMERAS} cameras.")
    known = known or sorted(set(names.values()), key=lambda name: (len(name), name))
    indices = {name: index for index, name in enumerate(known)}
    if not is_braids and indices.keys().isdisjoint(names):
        indices = {str(index + 1): index for index in range(len(known))}
    for cell, name in names.items():
        if not (name and name.isprintable()):
            raise InputError(
                f"{table.place(cells.index(cell), column)}: {name[:40]!r} is no name. "
                "Give the camera's name or number."
            )
        if name not in indices:
            raise InputError(
                f"{table.place(cells.index(cell), column)}: there is no camera {name[:40]!r}. "
                f"{suggest(name, known)} Or count them from 1, in that order."
            )
    return known, np.array([indices[names[cell]] for cell in cells], float)


def _braids_names(path: Path) -> dict[str, str]:
    if not path.exists():
        raise InputError(f"Braid's camn needs {path}, which names the cameras. Copy it from the recording.")
    table = parse_table(read_text(path), path, ["cam_id"])
    return dict(zip(table.texts(table.require("camn")), table.texts(table.require("cam_id")), strict=True))


def _times_s(table: Table, frames: Floats, fps: float | None) -> tuple[Floats, Floats]:
    """Of every frame from the first; and how long after its frame's time each row's picture was taken."""
    every, no_lags_s = np.arange(frames.max() + 1), np.zeros(len(frames))
    if fps is not None:
        check_fps(table.path, fps)
        return every / fps, no_lags_s
    column = table.find("Time", "timestamp")
    own_s = no_lags_s * np.nan if column is None else seconds_in(table, column, allow_missing=True)
    order = np.lexsort((own_s, frames))
    order = order[~np.isnan(own_s[order])]
    timed, starts, counts = np.unique(frames[order], return_index=True, return_counts=True)
    if column is None or len(timed) < 2:
        return every * np.nan, no_lags_s
    middles = order[starts + (counts - 1) // 2]
    is_early = np.zeros(len(frames), bool)
    is_early[middles[1:]] = np.diff(own_s[middles]) < 1 / MAX_FPS
    table.refuse(is_early, column, "is not later than the frame before. Correct it, or give --fps.")
    own_s = own_s - own_s[middles[0]]
    period_s = own_s[middles[-1]] / (timed[-1] - timed[0])
    times_s = np.interp(every, timed, own_s[middles]) + period_s * (every - every.clip(timed[0], timed[-1]))
    return times_s - times_s[0], np.nan_to_num(own_s - times_s[frames.astype(int)])
