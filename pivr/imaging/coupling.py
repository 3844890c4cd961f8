"""How a region's calcium goes with the fly's own movement (Seelig et al. 2010, Fig 4g and h)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from pivr.analysis import gratings
from pivr.analysis.gratings import Pair, Sweep
from pivr.analysis.walking import STEP_S, Rate, Walking
from pivr.arrays import Floats
from pivr.imaging.responses import Trace

LAGS_S: Floats = np.linspace(-10, 10, 401).round(2)
ONSET_DEVIATIONS = 3
_ONSET_FRAMES = 3
_LEAST_FRAMES = 5


class Coupling(NamedTuple):
    """In one sweep in the preferred direction."""

    correlation: float
    lag_s: float
    """From the calcium's onset to the turn's; NaN if either has none, or they go opposite ways."""


def cross_correlation(trace: Trace, rate: Rate) -> Floats:
    """Pearson's r of the fluorescence with the speed each of `LAGS_S` later, over the whole recording."""
    window_s = max(trace.period_s, STEP_S)
    return np.array(
        [_pearson(trace.values, rate.around(trace.times_s + lag_s, window_s)) for lag_s in LAGS_S]
    )


def couplings(trace: Trace, pairs: Sequence[Pair], side: int, walking: Walking) -> list[Coupling]:
    """As in the paper, of the trials in which the fly walked enough and followed the grating."""
    accepted = [pair for pair in pairs if pair.is_accepted]
    bias = np.nan_to_num(
        gratings.bias_deg_per_s([one for it in accepted for one in (it.right, it.left)], walking)
    )
    seen = {stimulus.start_s: stimulus for stimulus in trace.stimuli}
    sweeps = (pair.right if side > 0 else pair.left for pair in accepted if pair.optomotor_index > 0)
    return [
        _coupling(
            trace.times_s, trace.change_for(seen[sweep.start_s]), sweep, walking.turning_deg_per_s, bias
        )
        for sweep in sweeps
        if sweep.start_s in seen
    ]


def onset_s(times_s: Floats, values: Floats, start_s: float) -> float:
    """When they first stay, for 3 frames, 3 standard deviations above what they were before the start."""
    before = values[(times_s < start_s) & np.isfinite(values)]
    after = times_s >= start_s
    if len(before) < _ONSET_FRAMES or after.sum() < _ONSET_FRAMES:
        return math.nan
    is_above = values[after] > before.mean() + ONSET_DEVIATIONS * before.std(ddof=1) + 1e-9
    stays = sliding_window_view(is_above, _ONSET_FRAMES).all(axis=1)
    return float(times_s[after][stays.argmax()]) if stays.any() else math.nan


def _coupling(
    times_s: Floats, change: Floats, sweep: Sweep, turning: Rate, bias_deg_per_s: float
) -> Coupling:
    rows = slice(*np.searchsorted(times_s, (sweep.still_from_s, sweep.end_s)))
    times_s, change = times_s[rows], change[rows]
    speeds = sweep.side * (turning.between(times_s[:-1], times_s[1:]) - bias_deg_per_s)
    rotation = np.append(0, np.nancumsum(speeds * np.diff(times_s)))
    during = (times_s >= sweep.start_s) & np.isfinite(change)
    if math.isnan(at_once := _pearson(change[during], rotation[during])):
        return Coupling(math.nan, math.nan)
    calcium, turn = (one[during] - one[during].mean() for one in (change, rotation))
    correlations = signal.correlate(turn, calcium) / math.sqrt((calcium @ calcium) * (turn @ turn))
    if at_once < 0:
        return Coupling(float(correlations.min()), math.nan)
    lag_s = onset_s(times_s, rotation, sweep.start_s) - onset_s(times_s, change, sweep.start_s)
    return Coupling(float(correlations.max()), lag_s)


def _pearson(first: Floats, second: Floats) -> float:
    known = np.isfinite(first) & np.isfinite(second)
    if known.sum() < _LEAST_FRAMES or min(np.ptp(first[known]), np.ptp(second[known])) < 1e-6:
        return math.nan
    return float(np.corrcoef(first[known], second[known])[0, 1])
