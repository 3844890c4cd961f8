"""One result or film: replay it, scrub through it, and correct, export or copy it."""

import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pivr.analysis.replay import rebuilt_frames
from pivr.errors import InputError
from pivr.experiment.light_given import is_light
from pivr.recording.csv_files import LIGHT_COLUMNS
from pivr.recording.layout import animal_folders
from pivr.recording.result import Result
from pivr.recording.summary import DOUBTFUL_BELOW
from pivr.tracking.animals import animal_names

from . import exports
from .boxes import TARGET, Box, stage
from .charts import chart_card, plot_levels, plot_signal
from .choosing import Choice, one_of
from .controls import Item, Ui
from .scene import Scene
from .screen import Screen
from .touch import Phase, Target
from .trial import TrialView, has_film, objects_around
from .words import number, trial_name

if TYPE_CHECKING:
    from .window import Window

_SPEEDS = (1, 4, 16)
_MOST_TRAIL_POINTS = 1500


class ReplayScreen(Screen):
    def __init__(self, window: "Window", path: Path, trial: TrialView | None = None) -> None:
        super().__init__(window)
        self.title = trial_name(path) + f" ({path.parent.name})" * (path.parent.name == exports.CORRECTED)
        self._trial, self._animals = trial or TrialView(self, path), animal_folders(path)
        self._has_film = has_film(path) and not self._animals  # Re-track follows one animal.
        self._row: int | None = None
        self._scene: Scene | None = None
        self._speed, self._played_from = 0, (0.0, 0.0)
        self._stretch: list[int] | None = None
        """The first and last row to swap, while the user is marking them."""

    def leave(self) -> None:
        self._speed = 0

    def draw(self, ui: Ui, box: Box) -> None:
        trial, loaded = self._trial, self._trial.loaded
        result = loaded.result if loaded and loaded.result and loaded.result.frame_count else None
        picture, strip, side = stage(box)
        if result:
            self._play_on(result)
            self._draw_scrubber(ui, strip, result)
            transport, side = side.cut_top(TARGET)
            play = Item(f"▶ {self._speed}×" if self._speed else "Play", partial(self._play_faster, result))
            pause = Item("Pause", self.leave if self._speed else None)
            steps = [Item(sign, partial(self._step, result, by)) for sign, by in (("−1", -1), ("+1", 1))]
            ui.buttons(transport, [steps[0], play, pause, steps[1]], 15)
        elif loaded:
            untracked = "This film has no track yet. Tap Re-track to make one."
            words = "Tap One animal for its replay and its numbers." if self._animals else untracked
            ui.note(strip, trial.review.in_words() or words)
        trial.draw(ui, picture, self._scene)
        if result and self._stretch:
            self._draw_swapping(ui, side, result, self._stretch)
            return
        side = ui.footer(side, self._tools(result), 14)
        if trial.path.is_dir():
            side = ui.footer(side, trial.review_buttons())
        ui.readings(side, loaded.readings if loaded else [])

    def _tools(self, result: Result | None) -> list[Item]:
        loaded, tools = self._trial.loaded, []
        if loaded and result:
            swap = Item("Swap ends", partial(self._begin_swapping, result))
            export = Item("Export mp4", partial(exports.export_video, self, result, loaded.landscape))
            tools += [export] if result.arena.is_map else [swap, export]
        tools += [Item("One animal", self._choose_one)] * bool(self._animals)
        tools += [Item("Re-track", self._choose_animal)] * self._has_film
        return [*tools, Item("Copy to USB", partial(exports.copy_out, self, [self._trial.path]))]

    def _draw_scrubber(self, ui: Ui, box: Box, result: Result) -> None:
        times_s, row = result.times_s, self._row
        levels = np.column_stack([result.columns[name] for name in LIGHT_COLUMNS]) * is_light(result)
        words, value = "Drag here to scrub", f"light {number(levels[row or 0].max(), '%')}"
        if signal := self._trial.loaded and self._trial.loaded.signal:
            words, value = f"{signal} · drag here", number(result.columns[signal][row or 0], digits=2)
        now = "" if row is None else f"{times_s[row]:.2f} s · {value}"
        plot = chart_card(ui, box, self._trial.review.in_words() or words, now)

        def x_of(row: int) -> float:
            return float(plot.x + plot.width * (times_s[row] - times_s[0]) / (times_s[-1] - times_s[0] or 1))

        def scrub(across: float, _down: float, _phase: Phase) -> None:
            share = (across * box.width + box.x - plot.x) / plot.width
            self._speed = 0
            self._show(result, int(np.searchsorted(times_s, times_s[0] + share * (times_s[-1] - times_s[0]))))

        if self._stretch:
            left, right = sorted(map(x_of, self._stretch))
            ui.bar(Box(left, plot.y, max(right - left, 2), plot.height), ui.theme.pressed)
        plot_levels(ui, plot, times_s, levels, (times_s[0], times_s[-1]), 100)
        if signal:
            values, across = result.columns[signal], (times_s - times_s[0]) / (times_s[-1] - times_s[0] or 1)
            plot_signal(ui, plot, across, values, (np.nanmin(values), np.nanmax(values)), ui.theme.faint)
        ui.bar(Box(x_of(row or 0) - 1.5, plot.y, 3, plot.height), ui.theme.accent)
        ui.touch.add(Target("Scrub", box, on_drag=scrub))

    def _draw_swapping(self, ui: Ui, box: Box, result: Result, stretch: list[int]) -> None:
        start_s, end_s = (float(result.times_s[row]) for row in sorted(stretch))
        save = partial(exports.save_swapped, self, result.folder, (start_s, end_s), self._show_instead)
        cancel = partial(setattr, self, "_stretch", None)
        box = ui.footer(box, [Item("Cancel", cancel), Item("Save a copy", save, look="main")])
        marks = [
            Item(
                label,
                partial(stretch.__setitem__, end, self._row or 0),
                f"{result.times_s[stretch[end]]:.2f} s",
            )
            for end, label in enumerate(("From here", "To here"))
        ]
        words = "Scrub to where head and tail change places, and tap From here. Then do the same for To here."
        ui.note(ui.footer(box, marks), words)

    def _begin_swapping(self, result: Result) -> None:
        self._show(result, self._row or 0)
        self._stretch = [self._row or 0, result.frame_count - 1]

    def _show_instead(self, folder: Path) -> None:
        self.open(ReplayScreen(self.window, folder))
        self.close()
        self.window.tell(f"This is the new result, in {folder.parent.name}.")

    def _choose_one(self) -> None:
        def show(folder: Path) -> None:
            self.open(ReplayScreen(self.window, folder))

        items = [Item(folder.name, partial(show, folder)) for folder in self._animals]
        self.open(Choice(self.window, "Which one?", items))

    def _choose_animal(self) -> None:
        items = one_of(
            animal_names(),
            None,
            lambda name: exports.retrack(self, self._trial.path, name, self._show_instead),
        )
        self.open(Choice(self.window, "Which animal is it?", items))

    def _step(self, result: Result, by: int) -> None:
        self._speed = 0
        self._show(result, (self._row or 0) + by)

    def _play_faster(self, result: Result) -> None:
        self._speed = next((speed for speed in _SPEEDS if speed > self._speed), _SPEEDS[0])
        row = 0 if self._row in (None, result.frame_count - 1) else self._row
        self._played_from = time.monotonic(), result.times_s[row]

    def _play_on(self, result: Result) -> None:
        if self._speed:
            clock_s, time_s = self._played_from
            self._show(
                result,
                int(np.searchsorted(result.times_s, time_s + self._speed * (time.monotonic() - clock_s))),
            )
            self._speed *= self._row != result.frame_count - 1
            self.window.draw_soon()

    def _show(self, result: Result, row: int) -> None:
        row = min(max(row, 0), result.frame_count - 1)
        if row == self._row or not self._trial.loaded:
            return
        try:
            grey = next(rebuilt_frames(result, [row]))
        except InputError:  # Without crops, the marks move over the bare background.
            grey = self._trial.loaded.overview.grey
        midline_px = np.array([result.points_px(part)[row] for part in ("head", "midpoint", "tail")])
        trail_px = result.points_px("centroid")[row :: -(row // _MOST_TRAIL_POINTS + 1)]
        self._row = row
        is_doubtful = result.columns["Head confidence"][row] < DOUBTFUL_BELOW
        heading_rad = result.columns["Heading"][row] if result.arena.is_map else 0.0
        worlds = self._trial.loaded.worlds
        objects = objects_around(
            trail_px[:1], worlds.get(None) or worlds.get(result.phases[row], {}), result.arena
        )
        self._scene = Scene(grey, midline_px, is_doubtful, trail_px, None, heading_rad, objects)
