"""The result's three tables: frames, changes of light and events."""

import math
import re
from pathlib import Path
from typing import cast

import numpy as np

from pivr.recording.block import UNKNOWN_LIGHT, Block
from pivr.recording.folder import GrowingFile
from pivr.rig.devices import DARK, Levels
from pivr.tracking import image_pose as place

LIGHT_CHANGES_NAME = "light_changes.csv"
EVENTS_NAME = "events.csv"
LIGHT_COLUMNS = ("stimulation", "Channel 2", "Channel 3", "Channel 4")

_LEVELS = place.VALUE_COUNT
_FRAME = _LEVELS + len(LIGHT_COLUMNS)
_TIME = _FRAME + 1
_POINTS = {"Centroid": place.CENTROID, "Head": place.HEAD, "Tail": place.TAIL, "Midpoint": place.MIDPOINT}

# Each column's place among a frame's numbers, and its format. Up to `stimulation` they are the original's.
# Six decimals of a pixel are for recomputing the light at a landscape's sharp edge.
_COLUMNS = {
    "Frame": (_FRAME, "%d"),
    "Time": (_TIME, "%.6f"),
    **{f"{axis}-{part}": (x + i, "%.6f") for part, x in _POINTS.items() for i, axis in enumerate("XY")},
    **{f"{edge}-bbox": (place.BOX + i, "%g") for i, edge in enumerate(("Ymin", "Ymax", "Xmin", "Xmax"))},
    "local threshold": (place.THRESHOLD, "%.2f"),
    **{name: (_LEVELS + i, "%.10g") for i, name in enumerate(LIGHT_COLUMNS)},
    "Heading": (place.HEADING, "%.5f"),
    "Head confidence": (place.CONFIDENCE, "%.4f"),
    "Area": (place.AREA, "%.1f"),
    "Length": (place.LENGTH, "%.2f"),
}
NUMBER_COLUMNS = tuple(_COLUMNS)
_PLACES = [place for place, _ in _COLUMNS.values()]
_ROW_FORMAT = ",".join(form for _, form in _COLUMNS.values()) + ",\n"
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def text_cell(text: str) -> str:
    """Text on one line, which a spreadsheet will not run as a formula."""
    text = re.sub(r"[\x00-\x1f\x85\u2028\u2029]", " ", text).strip()
    if text.startswith(_FORMULA_STARTS):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"]', text) else text


class CsvFile(GrowingFile):
    def __init__(self, path: Path, *header: str) -> None:
        super().__init__(path)
        self.append_text(",".join(header) + "\n")

    def append_text(self, text: str) -> None:
        self.append(text.encode(errors="replace"))


class DataTable(CsvFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path, *NUMBER_COLUMNS, "Phase")

    def add(self, block: Block) -> None:
        numbers = np.column_stack([block.values, block.levels, block.frame_numbers, block.times_s])
        rows = _ROW_FORMAT * len(numbers) % tuple(numbers[:, _PLACES].ravel().tolist())
        self.append_text(rows.replace("nan", "").replace("\n", f"{text_cell(block.phase)}\n"))


class EventTable(CsvFile):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder / EVENTS_NAME, "Time", "Event", "Detail")

    def add(self, time_s: float, kind: str, detail: str) -> None:
        self.append_text(f"{time_s:.6f},{text_cell(kind)},{text_cell(detail)}\n")


class LightChanges(CsvFile):
    """Every change of light, as one of the original's time courses."""

    def __init__(self, folder: Path, frame_period_s: float) -> None:
        super().__init__(folder / LIGHT_CHANGES_NAME, "", "Time [s]", *(f"Channel {n}" for n in "1234"))
        self._frame_period_s = frame_period_s
        self._tick_s, self._tick_levels = -math.inf, UNKNOWN_LIGHT
        self._tick_was_edge = False
        self._changes: list[tuple[float, Levels]] = []
        self._lit = UNKNOWN_LIGHT
        self._lit_since_s = self._start_s = math.nan
        self._row_count = 0
        self._dose_percent_s = np.zeros(4)
        self._peak_percent = np.zeros(4)

    def tick(self, time_s: float, levels: Levels, *, is_edge: bool) -> None:
        # A level counts once time has moved on: an edge and a frame can fall on the same instant.
        if self._tick_levels != self._lit and time_s > self._tick_s and not math.isnan(self._tick_levels[0]):
            self._change(self._tick_s, self._tick_levels)
        self._tick_s, self._tick_levels, self._tick_was_edge = time_s, levels, is_edge

    def flush(self) -> None:
        changes, self._changes = self._changes, []
        rows = (
            ",".join([str(index), *(repr(float(number)) for number in (time_s, *levels))]) + "\n"
            for index, (time_s, levels) in enumerate(changes, self._row_count)
        )
        self.append_text("".join(rows))
        self._row_count += len(changes)

    def switch_off(self) -> None:
        """End with a dark row: at the last tick if that was a switch-off, else one frame after it."""
        if math.isnan(self._tick_levels[0]):
            return
        if not (self._tick_was_edge and self._tick_levels == DARK):
            self.tick(self._tick_s + self._frame_period_s, DARK, is_edge=True)
        self._change(self._tick_s, DARK)
        self.flush()

    def mean_and_peak_percent(self) -> tuple[Levels, Levels] | tuple[None, None]:
        """Over time, so a pulse between two frames counts. None if the light is unknown."""
        span_s = self._lit_since_s - self._start_s
        if not span_s > 0:
            return None, None
        mean_percent = self._dose_percent_s / span_s
        return cast(Levels, tuple(mean_percent.tolist())), cast(Levels, tuple(self._peak_percent.tolist()))

    def _change(self, time_s: float, levels: Levels) -> None:
        if math.isnan(self._start_s):
            self._start_s = time_s
        else:
            self._dose_percent_s += np.multiply(self._lit, time_s - self._lit_since_s)
        np.maximum(self._peak_percent, levels, out=self._peak_percent)
        self._lit, self._lit_since_s = levels, time_s
        self._changes.append((time_s, levels))
