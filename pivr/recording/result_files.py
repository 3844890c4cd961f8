"""All files of one result folder. Once they are open, only the writer thread calls this."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from PIL import Image, PngImagePlugin, TiffImagePlugin

from pivr.arrays import Grey
from pivr.recording.block import Block, stack
from pivr.recording.csv_files import DataTable, EventTable
from pivr.recording.folder import STAMP_FORMAT, GrowingFile, replacing
from pivr.recording.json_files import COLUMNS_KEY, first_frame_data, starting_settings, write_json
from pivr.recording.layout import SETTINGS_NAME, SYNC_KEY
from pivr.recording.light_changes import LightChanges
from pivr.recording.npy_files import CropStacks, PoseArrays
from pivr.recording.overview import Trail, draw_overview
from pivr.recording.summary import Outcome, Summary, Tally
from pivr.recording.trial import Trial
from pivr.rig.arena import Arena
from pivr.rig.devices import Levels, Reading

# Named through their plugins, or Pillow would import all of its formats in the middle of a run.
_PNG, _TIFF = PngImagePlugin.PngImageFile.format, TiffImagePlugin.TiffImageFile.format
_SYNC_PERIOD_S = 0.75
_RESERVE_BYTES = 2**18


class ResultFiles:
    def __init__(
        self,
        folder: Path,
        arena: Arena,
        trial: Trial,
        start: datetime,
        columns: Sequence[str],
        *,
        hindsight: bool,
    ) -> None:
        self.summary: Summary | None = None
        self._folder = folder
        self._arena = arena
        self._settings = starting_settings(trial, arena, start, hindsight=hindsight)
        self._tally = Tally(1 / trial.fps, arena.px_per_mm)
        self._trail = Trail()
        self._background: Grey | None = None
        self._phase = ""
        self._waiting: list[tuple[Reading, Levels, Grey | None]] = []
        self._devices_files: dict[str, GrowingFile] = {}
        self._animal_seen = False
        self._rows_lost = self._closed = False
        self._synced_at_s = time.monotonic()

        with ExitStack() as opened:
            # Given back at the end, so that even a full disk has room for the reason.
            self._reserve = opened.enter_context(TemporaryFile(dir=folder, buffering=0))
            self._reserve.write(bytes(_RESERVE_BYTES))
            self.note({COLUMNS_KEY: list(columns)} if columns else {})
            self._table = DataTable(folder / f"{start.strftime(STAMP_FORMAT)}_data.csv", columns)
            self.events = EventTable(folder)
            self._light = LightChanges(folder, 1 / trial.fps)
            self._poses = PoseArrays(folder)
            self._crops = CropStacks(folder)
            self._spool = None
            if hindsight:
                from pivr.recording.hindsight_spool import HindsightSpool  # loads the tracker's kernels

                self._spool = HindsightSpool(folder)
                opened.callback(self._spool.close)
            self._tables = (self._table, self.events, self._light)
            for table in self._tables:
                opened.callback(table.close)
            for array in self._poses.arrays + self._crops.arrays:
                opened.callback(array.close)
            self._opened = opened.pop_all()

    def add_reading(self, reading: Reading, levels: Levels, crops: Grey | None) -> None:
        self._waiting.append((reading, levels, crops))
        self._light.tick(reading.time_s, levels, is_edge=False)

    def add_edge(self, time_s: float, levels: Levels) -> None:
        self._light.tick(time_s, levels, is_edge=True)

    def append(self, name: str, content: bytes) -> None:
        if name not in self._devices_files:
            self._devices_files[name] = file = GrowingFile(self._folder / name)
            self._opened.callback(file.close)
        self._devices_files[name].append(content)

    def set_phase(self, name: str) -> None:
        if name != self._phase:
            self.flush()
            self._phase = name

    def note(self, settings: dict[str, Any]) -> None:
        self._settings |= settings
        write_json(self._folder / SETTINGS_NAME, self._settings)

    def set_background(self, background: Grey | None) -> None:
        if background is not None:
            self._background = background
            with replacing(self._folder / "Background.tiff") as file:
                Image.fromarray(background).save(file, _TIFF)

    def flush(self) -> None:
        waiting, self._waiting = self._waiting, []
        # Rows after a failed write would hide the gap, and set the arrays out of step with the table.
        if self._rows_lost or self._closed:
            return
        self._rows_lost = True
        self._light.flush()
        if waiting:
            readings, levels, crops = zip(*waiting, strict=True)
            block = stack(readings, levels, self._phase, self._arena)
            (self._spool.add if self._spool else self._write_rows)(block)
            self._crops.add(crops)
        self._rows_lost = False
        if time.monotonic() - self._synced_at_s > _SYNC_PERIOD_S:
            for file in (*self._tables, *self._devices_files.values()):
                file.sync()
            self._synced_at_s = time.monotonic()

    def end_tables(self) -> None:
        with ExitStack() as steps:  # run last to first, each even if another fails
            if self._spool:
                steps.callback(self._spool.pass_on, self._write_rows)
            steps.callback(self._light.switch_off)
            steps.callback(self.flush)

    def save_overview(self) -> None:
        duration_s = self._tally.summary("running", None, None, None).duration_s
        overview = draw_overview(self._trail, self._background, self._arena, duration_s)
        with replacing(self._folder / "Overview of tracking.png") as file:
            overview.save(file, _PNG, compress_level=1)

    def close(self) -> None:
        self._closed = True
        self._opened.close()

    def save_outcome(self, outcome: Outcome, reason: str | None) -> None:
        light = self._light.mean_and_peak_percent(self._settings.get(SYNC_KEY))
        self.summary = self._tally.summary(outcome, reason, *light)
        recording_time_s = self._settings["Recording time"] or self.summary.duration_s
        self.note({"Recording time": recording_time_s} | self.summary.as_settings())

    def _write_rows(self, block: Block) -> None:
        self._table.add(block)
        self._tally.add(block)
        self._trail.add(block)
        self._poses.add(block)
        if not self._animal_seen and block.found.any():
            self._animal_seen = True
            write_json(self._folder / "first_frame_data.json", first_frame_data(block.values[block.found][0]))
