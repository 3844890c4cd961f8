"""The side files of a recording: its settings, each frame's time and light, and every change of light."""

import os
import time
from collections import deque
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Any

from pivr.errors import PivrError
from pivr.recording.csv_files import CsvFile, EventTable
from pivr.recording.folder import STAMP_FORMAT
from pivr.recording.json_files import starting_settings, write_json
from pivr.recording.layout import SETTINGS_NAME, SYNC_KEY
from pivr.recording.light_changes import LightChanges
from pivr.recording.summary import Outcome, Summary
from pivr.recording.trial import Trial
from pivr.recording.writer_thread import WriterThread
from pivr.rig.arena import Arena
from pivr.rig.devices import DARK, Levels, Reading

_COLUMNS = ("Frame", "Time", "Channel 1", "Channel 2", "Channel 3", "Channel 4", "Camera frame")
_SYNC_PERIOD_S = 1.0


class FootageLog:
    """An observer of the loop. It goes before the footage, so that it knows a frame's light first."""

    def __init__(self, folder: Path, arena: Arena, trial: Trial, start: datetime, camera_fps: float) -> None:
        self._folder = folder
        self._settings = starting_settings(trial, arena, start, hindsight=False) | {
            "PiVR info (tracking)": None,
            "Model Organism": None,
        }
        write_json(folder / SETTINGS_NAME, self._settings)
        self._table = CsvFile(folder / f"{start.strftime(STAMP_FORMAT)}_data.csv", *_COLUMNS)
        self._light = LightChanges(folder, 1 / camera_fps)
        self._events = EventTable(folder)
        self._frame_period_s = 1 / camera_fps
        self._changes: deque[tuple[float, Levels]] = deque([(0.0, DARK)])
        """Since the frame that was saved last."""
        self._rows: list[str] = []
        self._row_count = 0
        self._end_s = 0.0
        self._synced_at_s = time.monotonic()
        self._writer = WriterThread(after_batch=self._flush)

    def on_reading(self, reading: Reading, levels: Levels) -> None:
        self._writer.submit(self._add_light, reading.time_s, levels, False)
        self._raise_failure()

    def on_edge(self, time_s: float, levels: Levels) -> None:
        self._writer.submit(self._add_light, time_s, levels, True)

    def on_event(self, time_s: float, kind: str, detail: str = "") -> None:
        self._writer.submit(self._events.add, time_s, kind, detail)

    def on_saved(self, camera_number: int, time_s: float) -> None:
        """Only saved frames get a row, since pictures are matched to their times by counting."""
        self._writer.submit(self._add_row, camera_number, time_s)

    def close(self, outcome: Outcome, reason: str | None, more_settings: dict[str, Any]) -> Summary:
        self._writer.submit(self._light.switch_off)
        self._writer.finish()
        if self._writer.failure and outcome != "failed":
            outcome, reason = "failed", self._failure_message()
        light = self._light.mean_and_peak_percent(self._settings.get(SYNC_KEY))
        summary = Summary(
            outcome, reason, self._row_count, round(self._end_s, 6), None, None, None, None, *light
        )
        with ExitStack() as files:
            for file in (self._table, self._light, self._events):
                files.callback(file.close)
            write_json(self._folder / SETTINGS_NAME, self._settings | more_settings | summary.as_settings())
        return summary

    def _add_light(self, time_s: float, levels: Levels, is_edge: bool) -> None:
        self._light.tick(time_s, levels, is_edge=is_edge)
        self._end_s = time_s if is_edge else time_s + self._frame_period_s
        if levels != self._changes[-1][1]:
            self._changes.append((time_s, levels))

    def _add_row(self, camera_number: int, time_s: float) -> None:
        while len(self._changes) > 1 and self._changes[1][0] <= time_s:
            self._changes.popleft()
        percents = ",".join(f"{percent:.10g}" for percent in self._changes[0][1])
        self._rows.append(f"{self._row_count},{time_s:.6f},{percents},{camera_number}\n")
        self._row_count += 1

    def _flush(self) -> None:
        self._light.flush()
        self._table.append_text("".join(self._rows))
        self._rows.clear()
        if time.monotonic() - self._synced_at_s > _SYNC_PERIOD_S:
            self._synced_at_s = time.monotonic()
            self._table.sync()
            self._light.sync()
            os.utime(self._folder)  # so that `pivr fetch` can tell a slow time lapse from a dead one

    def _raise_failure(self) -> None:
        if self._writer.failure:
            raise PivrError(self._failure_message()) from self._writer.failure

    def _failure_message(self) -> str:
        failure = self._writer.failure
        return f"Writing to {self._folder} failed: {getattr(failure, 'strerror', None) or failure}."
