"""What the original PiVR keeps beside a film: its settings and its table of times."""

import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from pivr.arrays import Floats
from pivr.errors import InputError, refuse_newer
from pivr.recording.layout import FORMAT_KEY, FORMAT_VERSION, SETTINGS_NAME, animal_folders
from pivr.table_layout import fold
from pivr.tables import Table, read_table
from pivr.text_files import read_json

UPDATED_SETTINGS_NAME = "experiment_settings_updated.json"
MAX_SETTINGS_BYTES = 16 * 2**20
_PER_SECOND = {"": 1, "s": 1, "sec": 1, "seconds": 1, "ms": 1e3, "us": 1e6, "μs": 1e6, "min": 1 / 60}


class SideFiles:
    """The side files in a film's folder. Those of a recording of another size count as absent."""

    def __init__(self, film: Path, width_px: int, height_px: int, warnings: list[str]) -> None:
        self._folder = film if film.is_dir() else film.parent
        self._settings = read_settings(self._folder) or _common_settings(self._folder)
        require_known_format(self._folder, self._settings)
        size_px = resolution_px(self._settings)
        # The Pi's encoder rounds sizes up to whole blocks of 32 pixels.
        self._belong = size_px is None or all(
            0 <= actual - stated < 32
            for actual, stated in zip(sorted((width_px, height_px)), sorted(size_px), strict=True)
        )
        if not self._belong:
            warnings.append(
                f"{SETTINGS_NAME} describes a film of {self._settings['Resolution']} pixels, but {film.name} "
                f"is {width_px}x{height_px}. Its scale and rate were not used."
            )
            self._settings = {}

    @property
    def px_per_mm(self) -> float | None:
        return positive_number(self._settings, "Pixel per mm", self._folder)

    @property
    def fps(self) -> float | None:
        return positive_number(self._settings, "Framerate", self._folder)

    def text(self, key: str) -> str | None:
        value = self._settings.get(key)
        text = str(value).strip() if isinstance(value, str | int) else ""
        return None if text in ("", "None") else text

    def frame_times_s(self) -> Floats | None:
        """Each frame's time from the first, if one table lists them."""
        path = find_data_table(self._folder) if self._belong else None
        return _frame_times_s(read_table(path)) if path else None


def files_in(folder: Path, endings: tuple[str, ...] = ("",)) -> list[Path]:
    """Without hidden files, such as the `._` twins that a Mac leaves on a memory stick."""
    try:
        with os.scandir(folder) as entries:
            named = (
                entry for entry in entries if entry.name.endswith(endings) and not entry.name.startswith(".")
            )
            return sorted(folder / entry.name for entry in named if entry.is_file())
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}. Check its name and rights.") from error


def readable(name: str) -> str:
    """A file's name as text. Under a locale without UTF-8, Python holds its letters as escaped bytes."""
    try:
        return name.encode(errors="surrogateescape").decode(errors="replace")
    except UnicodeEncodeError:
        return name.encode(errors="replace").decode()


def find_data_table(folder: Path) -> Path | None:
    """The raw table, and not a corrected copy beside it. The oldest is the recording's own."""
    tables = [path for path in files_in(folder) if path.name.lower().endswith("data.csv")]
    dated = [path for path in tables if re.fullmatch(r"[\d._-]+data\.csv", path.name)]
    if not dated and len(tables) > 1:
        raise InputError(
            f"{folder} holds both {tables[0].name} and {tables[1].name}. Move away the one that is a copy."
        )
    return next(iter(dated or tables), None)


def require_known_format(folder: Path, settings: dict[str, Any]) -> None:
    refuse_newer(folder, positive_number(settings, FORMAT_KEY, folder) or 0, FORMAT_VERSION)


def read_own_settings(folder: Path) -> dict[str, Any]:
    """As that one file holds them; empty if there is none."""
    return _read_json(folder / SETTINGS_NAME)


def read_settings(folder: Path) -> dict[str, Any]:
    """The settings, with a scale that was corrected afterwards; empty if there are none."""
    settings = read_own_settings(folder)
    corrected = positive_number(_read_json(folder / UPDATED_SETTINGS_NAME), "Pixel per mm", folder)
    return settings if corrected is None else settings | {"Pixel per mm": corrected}


def _common_settings(folder: Path) -> dict[str, Any]:
    """A run of several arenas keeps its video beside their folders. This is what they all say."""
    first, *others = [read_settings(own) for own in animal_folders(folder)] or [{}]
    return {key: value for key, value in first.items() if all(it.get(key) == value for it in others)}


def positive_number(settings: dict[str, Any], key: str, folder: Path) -> float | None:
    """None where the setting is absent or was never set, which the original writes as 0."""
    value = settings.get(key)
    if value in (None, "", "None"):
        return None
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not (number == 0 or 1e-9 < number < 1e12):
        raise InputError(
            f"{folder / SETTINGS_NAME} (or its _updated copy): '{key}' is {str(value)[:40]}, but must be "
            "a positive number of a usual size, such as 4.5. Correct it in a text editor."
        )
    return number or None


def resolution_px(settings: dict[str, Any]) -> tuple[int, int] | None:
    """Width and height, from "640x480" or [640, 480]."""
    sides = re.findall(r"\d{1,6}", str(settings.get("Resolution")))
    return (int(sides[0]), int(sides[1])) if len(sides) == 2 else None


def times_s(table: Table) -> Floats:
    """The time column, whose exact header differs between versions of the original."""
    names = [fold(table.name(column)) for column in range(len(table.header))]
    column = next((i for i, name in enumerate(names) if name.startswith("time")), None)
    if column is None:
        column = table.require("Time")
    unit = fold(table.unit(column)) or names[column].removeprefix("time").removeprefix("stamp")
    if unit not in _PER_SECOND:
        raise InputError(
            f"{table.path}: the unit of column '{table.header[column]}' is unclear. "
            "Give its times in seconds and call it 'Time'."
        )
    return table.numbers(column, unit="" if unit else "s") / _PER_SECOND[unit]


def _frame_times_s(table: Table) -> Floats | None:
    # The original allots rows beforehand, and those that it never reached hold zeros.
    listed_s = np.trim_zeros(times_s(table), "b")
    if len(listed_s) < 2:
        return None
    in_order = np.diff(listed_s) > 0
    if (frame_column := table.find("Frame")) is not None:
        in_order &= np.diff(table.numbers(frame_column)[: len(listed_s)]) == 1
    if not in_order.all():
        line = table.lines[int(in_order.argmin()) + 1]
        raise InputError(
            f"{table.path}, line {line}: this row does not follow the one before it in frame and time. "
            "Restore the table as it was recorded, or give the rate with --fps."
        )
    from_first_s: Floats = listed_s - listed_s[0]
    return from_first_s


def _read_json(path: Path) -> dict[str, Any]:
    if not path.exists():
        return {}
    if not isinstance(settings := read_json(path, MAX_SETTINGS_BYTES), dict):
        raise InputError(f"{path} does not hold settings with names. Copy it again from the rig.")
    return settings
