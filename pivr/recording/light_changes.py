"""light_changes.csv: every change of light, as one of the original's time courses."""

import math
from pathlib import Path
from typing import cast

import numpy as np

from pivr.recording.block import UNKNOWN_LIGHT
from pivr.recording.csv_files import LIGHT_CHANGES_NAME, CsvFile
from pivr.rig.devices import DARK, Levels


class LightChanges(CsvFile):
    def __init__(self, folder: Path, frame_period_s: float) -> None:
        super().__init__(folder / LIGHT_CHANGES_NAME, "", "Time [s]", *(f"Channel {n}" for n in "1234"))
        self._frame_period_s = frame_period_s
        self._tick_s, self._tick_levels = -math.inf, UNKNOWN_LIGHT
        self._tick_was_edge = False
        self._lit = UNKNOWN_LIGHT
        self._changes: list[tuple[float, ...]] = []
        self._last_row = np.empty((0, 5))
        self._row_count = 0
        self._span_s = 0.0
        self._dose_percent_s = np.zeros(4)
        self._peak_percent = np.zeros(4)

    def tick(self, time_s: float, levels: Levels, *, is_edge: bool) -> None:
        # A level counts once time has moved on: an edge and a frame can fall on the same instant.
        if self._tick_levels != self._lit and time_s > self._tick_s and not math.isnan(self._tick_levels[0]):
            self._lit = self._tick_levels
            self._changes.append((self._tick_s, *self._lit))
        self._tick_s, self._tick_levels, self._tick_was_edge = time_s, levels, is_edge

    def flush(self) -> None:
        if not self._changes:
            return
        rows, self._changes = np.array(self._changes, np.float64), []
        numbered = enumerate(rows.tolist(), self._row_count)
        self.append_text("".join(",".join(map(repr, (index, *row))) + "\n" for index, row in numbered))
        self._row_count += len(rows)

        steps = np.concatenate([self._last_row, rows])
        held_s = np.diff(steps[:, 0])
        self._span_s += held_s.sum()
        self._dose_percent_s += (held_s[:, None] * steps[:-1, 1:]).sum(axis=0)
        self._peak_percent = np.maximum(self._peak_percent, rows[:, 1:].max(axis=0))
        self._last_row = rows[-1:]

    def switch_off(self) -> None:
        """End with a dark row: at the last tick if that was a switch-off, else one frame after it."""
        if math.isnan(self._tick_levels[0]):
            return
        if not (self._tick_was_edge and self._tick_levels == DARK):
            self.tick(round(self._tick_s + self._frame_period_s, 9), DARK, is_edge=True)
        self._changes.append((self._tick_s, *DARK))
        self.flush()

    def mean_and_peak_percent(self, sync_channel: int | None) -> tuple[Levels, Levels] | tuple[None, None]:
        """Over time, so a pulse between two frames counts. None if the light is unknown."""
        if not self._span_s:
            return None, None
        is_light = np.arange(1, 5) != sync_channel
        mean_percent, peak_percent = (
            self._dose_percent_s / self._span_s * is_light,
            self._peak_percent * is_light,
        )
        return cast(Levels, tuple(mean_percent.tolist())), cast(Levels, tuple(peak_percent.tolist()))
