"""What was done to a trial's animal: its stored experiment, and each showing of each phase."""

from typing import NamedTuple

import numpy as np

from pivr.analysis import filters
from pivr.analysis.design import stored_experiment
from pivr.analysis.track import times_s
from pivr.analysis.trial import Trial
from pivr.experiment.model import Experiment
from pivr.experiment.stage import Stage
from pivr.recording.result import events_of
from pivr.settings.toml_files import read_settings

_ROUNDING_S = 2e-6


class Showing(NamedTuple):
    """One run of one phase. Its times are on the track's `time_s`."""

    name: str
    start_s: float
    end_s: float
    rows: slice
    """Of the track, and of `Trial.signal`. A very short phase can have none."""
    is_repeated: bool = False
    """Whether it was given up and run again, so that a later showing stands in for it."""
    is_spoilt: bool = False
    """Whether its `repeat_if` happened, also if no repeat was left."""
    is_whole: bool = True
    """False if the run was stopped in it, or `end` cuts it."""

    @property
    def counts(self) -> bool:
        return self.is_whole and not self.is_spoilt


def experiment_of(trial: Trial) -> Experiment | None:
    """None unless `pivr run` made the result."""
    path, arena_name = stored_experiment(trial.recorded.folder, trial.recorded.settings)
    return read_settings(Experiment, path).in_arena(arena_name) if path.is_file() else None


def stage_of(trial: Trial, experiment: Experiment) -> Stage:
    """As the run had it: `Programme(experiment.visual, (), stage)` prepares the visuals that it showed."""
    result = trial.recorded
    fps = result.fps or 1 / (filters.frame_period_s(result.times_s) or 1)
    return Stage(result.arena, fps, experiment.seed or 0)


def showings_of(trial: Trial) -> list[Showing]:
    """In their order. From events.csv; without phases there, from the table's column."""
    result, times = trial.recorded, times_s(trial.track)
    period_s, first_s = filters.frame_period_s(times), float(result.times_s[0])
    begun: list[Showing] = []
    ended_s = float(result.times_s[-1]) - first_s + period_s
    for time_s, kind, detail in events_of(result):
        if kind == "phase":
            begun.append(Showing(detail, time_s - first_s, 0, slice(0)))
        elif kind in ("repeat", "spoilt") and begun:
            begun[-1] = begun[-1]._replace(is_spoilt=True, is_repeated=kind == "repeat")
        elif kind == "end":
            ended_s = time_s - first_s
    if not begun:
        starts = np.flatnonzero(np.append(True, result.phases[1:] != result.phases[:-1]))
        begun = [Showing(result.phases[row], result.times_s[row] - first_s, 0, slice(0)) for row in starts]

    kept_s = float(times[-1]) + period_s
    is_cut, showings = len(times) < result.frame_count, []
    for showing, end_s in zip(begun, [*(one.start_s for one in begun[1:]), ended_s], strict=True):
        if showing.name and showing.start_s <= times[-1] + _ROUNDING_S:
            was_stopped = showing is begun[-1] and result.outcome not in (None, "finished")
            is_whole = not was_stopped and end_s <= kept_s + (_ROUNDING_S if is_cut else period_s)
            end_s = end_s if is_whole else min(end_s, kept_s)
            rows = slice(*np.searchsorted(times, np.array([showing.start_s, end_s]) - _ROUNDING_S).tolist())
            showings.append(showing._replace(end_s=end_s, rows=rows, is_whole=is_whole))
    return showings
