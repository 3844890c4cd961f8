"""The one reader of result folders, ours and the original PiVR's."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pivr.array_files import map_array
from pivr.arrays import Floats, Grey, Mask
from pivr.errors import InputError
from pivr.picture_files import open_picture
from pivr.pose import BodyPart, Point
from pivr.recording.csv_files import EVENTS_NAME, LIGHT_CHANGES_NAME, LIGHT_COLUMNS, NUMBER_COLUMNS
from pivr.recording.json_files import COLUMNS_KEY, MAP_KEY
from pivr.recording.layout import FORMAT_KEY, SETTINGS_NAME
from pivr.recording.original import mark_gaps, rows_reached
from pivr.rig.arena import Arena
from pivr.tables import Table, parse_table, read_grid, read_table
from pivr.text_files import read_text
from pivr.video.side_files import (
    files_in,
    find_data_table,
    positive_number,
    read_settings,
    require_known_format,
    resolution_px,
    times_s,
)

MAX_TABLE_BYTES = 2**30
CORRECTIONS_KEY = "Corrections"
"""In the settings of a corrected copy: what was changed, oldest first."""

_REQUIRED_COLUMNS = ("Frame", "X-Centroid", "Y-Centroid")
_FILM_SUFFIXES = (".h264", ".mp4", ".avi", ".mkv", ".mov", ".jpg", ".jpeg", ".png", ".tif", ".tiff")
_OWN_PICTURES = ("Background", "Undistorted_Background", "Overview", "figure", "overlay")
_ORIGINAL_NAMES = {name: f"Stim Ch{channel}" for channel, name in enumerate(LIGHT_COLUMNS, 1)}


@dataclass(frozen=True)
class Result:
    folder: Path
    data_path: Path
    settings: dict[str, Any]
    columns: dict[str, Floats]
    """Every column of numbers in docs/results.md. What is unknown, or absent from the table, is NaN.

    Those that a sense or a display added are here too.
    """
    phases: NDArray[np.object_]
    """Each frame's phase, as text."""
    background: Grey | None
    arena: Arena
    fps: float | None

    @property
    def frame_count(self) -> int:
        return len(self.times_s)

    @property
    def times_s(self) -> Floats:
        return self.columns["Time"]

    @property
    def found(self) -> Mask:
        found: Mask = ~np.isnan(self.columns["X-Centroid"])
        return found

    @property
    def outcome(self) -> str | None:
        """It stays "running" after a kill or a power cut. The original's folders have none."""
        return self.settings.get("Outcome")

    @property
    def is_original(self) -> bool:
        """Whether the original PiVR tracked it."""
        return FORMAT_KEY not in self.settings

    @property
    def source_px(self) -> Point | None:
        x, y = self.number("Source x"), self.number("Source y")
        return None if x is None or y is None else (x, y)

    def landscape_percents(self) -> Floats | None:
        """For each pixel, if the folder holds its main landscape as a table."""
        path = self.folder / (landscape_name(self.settings) or "")
        return read_grid(path) if path.suffix == ".csv" and path.is_file() else None

    def number(self, key: str) -> float | None:
        """A setting, also if it was saved as text; None if it is absent."""
        value = self.settings.get(key)
        if value in (None, "", "None"):
            return None
        with suppress(ValueError):
            if math.isfinite(number := float(str(value))):
                return number
        raise InputError(
            f"{self.folder / SETTINGS_NAME}: '{key}' is {str(value)[:40]}, but must be a number. "
            "Correct it in a text editor."
        )

    def points_px(self, part: BodyPart) -> Floats:
        """Shape (frames, 2), x then y."""
        return np.column_stack([self.columns[f"{axis}-{part.title()}"] for axis in "XY"])

    def table(self) -> Table:
        """The table's cells as text, read again. The original's can have more rows than frames."""
        return parse_table(_read_whole_lines(self.data_path, self.outcome), self.data_path)

    def array(self, name: str) -> NDArray[Any] | None:
        """One of the .npy files, such as "sm_raw", mapped and not loaded; None if it is absent.

        After a kill it can be a few frames shorter than the table.
        """
        path = self.folder / f"{name}.npy"
        if not path.is_file():
            return None
        return map_array(path)

    def crops(self, name: str) -> NDArray[Any] | None:
        """As `array`, in the shape (side, side, frames) whichever way it was saved."""
        crops = self.array(name)
        if crops is None or crops.ndim != 3:
            return None
        return np.moveaxis(crops, 0, -1) if crops.shape[0] != crops.shape[1] == crops.shape[2] else crops

    def light_changes(self) -> tuple[Floats, Floats]:
        """Times, and the four levels that hold from each on. Without a log, those of the frames."""
        path = self.folder / LIGHT_CHANGES_NAME
        if not path.is_file():
            return self.times_s, np.column_stack([self.columns[name] for name in LIGHT_COLUMNS])
        table = parse_table(_read_whole_lines(path, self.outcome), path)
        levels = [table.numbers(table.require(f"Channel {channel}")) for channel in "1234"]
        return times_s(table), np.column_stack(levels)


def read_result(folder: str | Path) -> Result:
    folder = Path(folder)
    data_path = find_data_table(folder) if folder.is_dir() else None
    settings = read_settings(folder) if data_path else {}
    if not (data_path and settings):
        raise InputError(
            f"{folder} is not a result folder: those hold {SETTINGS_NAME} and a table ending in data.csv. "
            "Give the folder of one trial, which is named after its start and group."
        )
    require_known_format(folder, settings)
    columns, phases = _read_data(data_path, settings)
    if FORMAT_KEY not in settings:
        rows = rows_reached(columns["Time"])
        columns, phases = {name: values[:rows] for name, values in columns.items()}, phases[:rows]
        if CORRECTIONS_KEY not in settings:  # a corrected copy has its gaps as empty cells
            mark_gaps(columns)
    background = _read_background(folder)
    size_px = resolution_px(settings) if background is None else background.shape[::-1]
    if size_px is None or not all(size_px):
        raise InputError(f'{folder / SETTINGS_NAME} gives no picture size. Add "Resolution": "640x480".')
    arena = Arena(size_px[0], size_px[1], positive_number(settings, "Pixel per mm", folder))
    arena = arena._replace(is_map=settings.get(MAP_KEY) is True)
    match settings.get("Arena centre"):
        case [int() | float() as x, int() | float() as y]:
            arena = arena._replace(origin_px=(x, y))
    fps = positive_number(settings, "Framerate", folder)
    return Result(folder, data_path, settings, columns, phases, background, arena, fps)


def events_of(result: Result) -> Iterator[tuple[float, str, str]]:
    path = result.folder / EVENTS_NAME
    if path.is_file():
        text = read_text(path)
        table = parse_table(text[: text.rfind("\n") + 1] or text, path, ("Event",))  # a kill can tear a line
        kinds, details = (table.texts(table.require(name)) for name in ("Event", "Detail"))
        details = [detail.removeprefix("'") for detail in details]
        yield from zip(table.numbers(table.require("Time")).tolist(), kinds, details, strict=True)


def is_recording(folder: Path) -> bool:
    """Whether it holds a film or pictures with at most a table of times, and so no tracks."""
    try:
        data_path = find_data_table(folder)
        if data_path and read_table(data_path).find("X-Centroid", "Y-Centroid") is not None:
            return False
        suffixes = [
            path.suffix.lower() for path in files_in(folder) if not path.name.startswith(_OWN_PICTURES)
        ]
    except InputError:
        return False
    return any(suffix in _FILM_SUFFIXES for suffix in suffixes)


def _read_whole_lines(path: Path, outcome: str | None) -> str:
    """Without the last line, if a kill tore it: its last number could be cut short and still look right."""
    text = read_text(path, max_bytes=MAX_TABLE_BYTES)
    return text[: text.rfind("\n") + 1] if outcome in ("running", "failed") else text


def _read_data(path: Path, settings: dict[str, Any]) -> tuple[dict[str, Floats], NDArray[np.object_]]:
    table = parse_table(_read_whole_lines(path, settings.get("Outcome")), path)
    for name in _REQUIRED_COLUMNS:
        table.require(name)
    columns = {name: times_s(table) if name == "Time" else _column(table, name) for name in NUMBER_COLUMNS}
    if isinstance(more := settings.get(COLUMNS_KEY), list):
        columns |= {str(name): _column(table, str(name)) for name in more}
    phase = table.find("Phase")
    cells = [""] * len(table.rows) if phase is None else table.texts(phase)
    return columns, np.array([cell.removeprefix("'") for cell in cells], dtype=object)


def landscape_name(settings: dict[str, Any]) -> str | None:
    """The original may give a whole path, and this splits those of every system."""
    name = PureWindowsPath(str(settings.get("Virtual Reality arena name") or "None")).name
    return None if name == "None" else name


def _column(table: Table, name: str) -> Floats:
    column = table.find(name, _ORIGINAL_NAMES.get(name, name))
    if column is None:
        return np.full(len(table.rows), np.nan)
    return table.numbers(column, allow_missing=name != "Frame")


def _read_background(folder: Path) -> Grey | None:
    for path in (folder / "Background.tiff", folder / "Background.jpg"):
        if path.is_file():
            with open_picture(path, "Copy it again, or move it away.") as image:
                return np.array(image.convert("L"))
    return None
