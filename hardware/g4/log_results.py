"""A G4 log in words, and as a result of ours."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median_high

import numpy as np

from pivr.analysis.filters import frame_period_s
from pivr.analysis.importing import ANIMAL_FOLDER_KEY
from pivr.arrays import Floats
from pivr.checking.report import Report
from pivr.errors import InputError
from pivr.formats import Hints
from pivr.panels.columns import FRAME, FRAME_COUNT, FREQUENCY, LEFT, MODE, RIGHT
from pivr.pose import pose_at
from pivr.recording.imported import write_result
from pivr.recording.trial import Trial
from pivr.rig.devices import Reading
from pivr.video.side_files import readable
from pivr.words import counted, span

from .log_protocol import folders_above, named_trials
from .logs import Log, LoggedTrial, Trace, read_log
from .settings import WingbeatSettings

ROWS_PER_S, MOST_ROWS_PER_S = 100.0, 1000.0
BETWEEN_TRIALS = "dark"
_LEAST_OF_USUAL = 0.9
_USUAL = WingbeatSettings.model_validate({})
_WING_INPUTS = [f"ADC{number}" for number in _USUAL.inputs]


def log_report(path: Path) -> Report:
    log = read_log(path)
    (first_s, last_s), trials = log.span_s, log.trials()
    names, notes = named_trials(path, trials)
    conditions = Counter(names)
    rates_hz = {name: _rate_hz(trace) for name, trace in log.analog.items()}
    report = Report("G4 log")
    report.facts = {
        "duration_s": round(float(last_s - first_s), 6),
        "rates_hz": rates_hz,
        "logged_frames": len(log.frames.values) if log.frames else 0,
        "trials": len(trials),
        "conditions": dict(conditions),
        "flying_percent": _flying_percent(log),
    }
    channels = ", ".join(f"{name} at {rate_hz:g} Hz" for name, rate_hz in rates_hz.items())
    report.lines = [
        f"{span(last_s - first_s)}, with {channels or 'no analog channel'}.",
        f"{counted(len(trials), 'trial')} of {counted(len(conditions), 'condition')}:",
        *(f"  {count} of {name}" for name, count in conditions.items()),
        *log.notes,
        *notes,
    ]
    if flying_percent := report.facts["flying_percent"]:
        report.lines.append(
            "ADC1 to ADC3 are taken for the left wing, the right wing and the frequency. "
            f"The fly then flew {flying_percent:.0f} % of the time."
        )
    return report


def write_log_result(path: Path, out: Path, hints: Hints) -> Path:
    """Each row holds the mean of the samples from its time to the next row's."""
    log, fps = read_log(path), hints.fps or ROWS_PER_S
    if fps > MOST_ROWS_PER_S:
        raise InputError(f"{path}: a result has {MOST_ROWS_PER_S:g} rows a second at most. Lower --fps.")
    (first_s, last_s), trials = log.span_s, log.trials()
    times_s = np.arange(math.floor((last_s - first_s) * fps + 1e-6) + 1) / fps
    columns = {f"{name} [V]": _means(it, first_s, fps, len(times_s)) for name, it in log.analog.items()}
    is_there = np.ones(len(times_s), bool)
    if _flying_percent(log):
        left, right, frequency = (columns.pop(f"{name} [V]") for name in _WING_INPUTS)
        columns = {LEFT: left, RIGHT: right, FREQUENCY: frequency * _USUAL.frequency_per_volt_hz} | columns
        is_there = columns[FREQUENCY] >= _USUAL.min_frequency_hz
    columns |= _pattern_columns(log, trials, first_s + times_s, _pattern_folder(path))
    signals = np.column_stack(list(columns.values()))
    readings = (
        Reading(row, time_s, pose_at(time_s, (0, 0), 0) if is_there[row] else None, None, tuple(signals[row]))
        for row, time_s in enumerate(times_s.tolist())
    )
    names, notes = named_trials(path, trials)
    whole = path.resolve().parent if path.suffix.lower() == ".tdms" else path.resolve()
    extra = {
        "PiVR info (tracking)": "the G4 host",
        ANIMAL_FOLDER_KEY: readable(str(whole.parent)),  # as the Display Tools save a log
        "Warnings": log.notes + notes,
    }
    group = hints.group and readable(whole.parent.parent.name)
    name = readable(whole.name.removesuffix(".mat"))
    trial = Trial(group, "fly", fps, float(times_s[-1]), source=str(path), extra=extra, subfolder=name)
    events = _phases(trials, names, first_s, last_s)
    return write_result(out, trial, readings, list(columns), _USUAL.arena, events=events)


def _rate_hz(trace: Trace) -> float:
    step_s = frame_period_s(trace.times_s)
    return round(1 / step_s, 1) if step_s else 0.0


def _flying_percent(log: Log) -> float | None:
    if not all(name in log.analog for name in _WING_INPUTS):
        return None
    frequencies_hz = log.analog[_WING_INPUTS[-1]].values * _USUAL.frequency_per_volt_hz
    return round(100 * float(np.mean(frequencies_hz >= _USUAL.min_frequency_hz)), 1)


def _means(trace: Trace, first_s: float, fps: float, count: int) -> Floats:
    rows = np.minimum(((trace.times_s - first_s) * fps + 1e-6).astype(np.intp), count - 1)
    samples = np.bincount(rows, minlength=count)
    return np.bincount(rows, trace.values, count) / np.where(samples, samples, np.nan)


def _pattern_columns(
    log: Log, trials: list[LoggedTrial], times_s: Floats, folder: Path | None
) -> dict[str, Floats]:
    modes, frames, counts = np.full((3, len(times_s)), np.nan)
    frame_counts = {number: _frame_count(folder, number) for number in {trial.pattern for trial in trials}}
    for trial in trials:
        rows = slice(*np.searchsorted(times_s + 1e-9, (trial.start_s, trial.end_s)))
        modes[rows], counts[rows] = (
            math.nan if trial.mode is None else trial.mode,
            frame_counts[trial.pattern],
        )
        if log.frames:
            latest = np.searchsorted(log.frames.times_s, times_s[rows] + 1e-9) - 1
            is_own = (latest >= 0) & (log.frames.times_s[latest] >= trial.start_s)
            frames[rows] = np.where(is_own, log.frames.values[latest], np.nan)
    return {MODE: modes, FRAME: frames, FRAME_COUNT: counts}


def _pattern_folder(path: Path) -> Path | None:
    folders = (parent / "Patterns" for parent in folders_above(path))
    return next((folder for folder in folders if folder.is_dir()), None)


def _frame_count(folder: Path | None, number: int | None) -> float:
    from pivr.panels.pattern_files import read_pattern

    if folder is None or number is None or not (path := folder / f"pat{number:04d}.pat").is_file():
        return math.nan
    return len(read_pattern(path).frames)


def _cut_short(trials: list[LoggedTrial], last_s: float) -> set[LoggedTrial]:
    """Against the repeats that ended within the log, since a script may stop every trial before its time."""
    lengths_s = defaultdict(list)
    for trial in trials:
        if trial.end_s < last_s:
            lengths_s[trial.name].append(trial.end_s - trial.start_s)
    usual_s = {name: median_high(own) for name, own in lengths_s.items()}
    return {
        it
        for it in trials
        if it.planned_s and it.end_s - it.start_s < _LEAST_OF_USUAL * usual_s.get(it.name, it.planned_s)
    }


def _phases(
    trials: list[LoggedTrial], names: list[str], first_s: float, last_s: float
) -> Iterator[tuple[float, str, str]]:
    """The pause of a few ms between two trials is not a phase of its own."""
    free_from_s, cut = first_s, _cut_short(trials, last_s)
    for trial, name in zip(trials, names, strict=True):
        if trial.start_s - free_from_s > 1 / ROWS_PER_S:
            yield round(free_from_s - first_s, 6), "phase", BETWEEN_TRIALS
        yield (start_s := round(max(trial.start_s - first_s, 0.0), 6)), "phase", name
        if trial in cut:
            yield start_s, "spoilt", name
        free_from_s = trial.end_s
    if trials and last_s > free_from_s:
        yield round(free_from_s - first_s, 6), "phase", BETWEEN_TRIALS
