"""How well an animal is led along a figure of eight (Stowers et al. 2017, Fig 3 and 4)."""

import numpy as np

from pivr.analysis import filters
from pivr.analysis.assays.assay import Assay, Curve, Findings
from pivr.analysis.assays.free_path import FreePath
from pivr.analysis.assays.lagged_correlation import STEP_S, lagged_correlations
from pivr.analysis.assays.parts import Numbers
from pivr.analysis.settings import Analysis
from pivr.analysis.trial import Trial
from pivr.angles import wrapped_rad
from pivr.arrays import Floats
from pivr.experiment.free_columns import CYLINDER, DOTS, FIGURE

_LAGS_S: Floats = np.arange(-10.0, 51.0, dtype=np.float64) * STEP_S
_CYLINDER_LAGS, _DOTS_LAGS = np.isclose(_LAGS_S, 0.18), np.abs(_LAGS_S - 0.025) < STEP_S
_DOTS_SEGMENT_S = 1.0


def _measure(trial: Trial, settings: Analysis) -> Findings | None:
    if trial.signal(FIGURE[0]) is None:
        return None
    path = FreePath(trial, settings)
    laps, from_figure_mm = path.signal(FIGURE[2]), path.signal(FIGURE[3])
    with np.errstate(invalid="ignore"):
        courses = path.velocities_mm_per_s / np.abs(path.velocities_mm_per_s)
    turning_rad_per_s = _turning_rad_per_s(path.times_s, np.angle(courses))
    rightward_mm_per_s = (path.point_signal(*DOTS) * courses.conj()).imag
    parts = list(path.parts(np.isfinite(laps)))
    numbers, curves, notes = Numbers(parts), [], []
    for part in parts:
        trials = [rows for rows in path.trials if part.rows[rows].any()]
        led = sum(float(np.ptp(laps[rows][part.rows[rows]])) for rows in trials)
        numbers.add(part, "Distance from figure", "mm", path.mean(from_figure_mm, part.rows))
        numbers.add(part, "Laps a minute", "", 60 * led / path.weights_s[part.rows].sum())
        stimulus, segment_s, lags = path.signal(CYLINDER[0]), None, _CYLINDER_LAGS
        if np.isnan(stimulus[part.rows]).all():
            stimulus, segment_s, lags = rightward_mm_per_s, _DOTS_SEGMENT_S, _DOTS_LAGS
        stimulus = np.where(part.rows, stimulus, np.nan)
        by_lag = lagged_correlations(path.times_s, stimulus, turning_rad_per_s, trials, _LAGS_S, segment_s)
        numbers.add(part, "Lagged correlation", "", float(by_lag[lags].mean()))
        curves.append(Curve("Stimulus and turning", "Lag (s)", "Correlation", _LAGS_S, by_lag, part.phase))
        if not np.nansum(np.abs(stimulus)):
            notes = ["Where its feedback was off, nothing moved, so there is no lagged correlation."]
    return Findings(numbers.values, curves, notes=notes, labels=numbers.labels)


def _turning_rad_per_s(times_s: Floats, courses_rad: Floats) -> Floats:
    """To the right."""
    is_joined = filters.joined(times_s, courses_rad)
    turns_rad = wrapped_rad(np.diff(courses_rad))
    return filters.rate(np.where(is_joined, turns_rad, 0), np.where(is_joined, np.diff(times_s), 0))


PATH_FOLLOWING = Assay(
    "Following a figure of eight",
    "Pearson's correlation of the stimulus with the later turning of the path, as in Stowers et al. (2017). "
    "For the cylinder the stimulus is its turning, each trial gives one value, and the number is for a lag "
    "of 180 ms. For dots it is their speed to the animal's right, each second gives one, and the lag is 20 "
    "to 30 ms. The stimulus depends on the path, so compare with an even grey rather than with 0.",
    {},
    _measure,
)
