"""Filters in seconds, for uneven times. None of them reaches across a gap.

A gap is a frame without a value, or a pause of several frame periods between two rows.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pivr.arrays import Floats, Mask

Shape: TypeAlias = Literal["triangle", "half triangle", "boxcar"]
PAUSE_PERIODS = 3.5


def frame_period_s(times_s: Floats) -> float:
    return float(np.median(np.diff(times_s))) if len(times_s) > 1 else 0.0


def frame_durations_s(times_s: Floats) -> Floats:
    """Each frame lasts until the next. The last, and one before a pause, last one period."""
    period_s = frame_period_s(times_s)
    steps_s = np.diff(times_s, append=np.inf)
    return np.where(steps_s > PAUSE_PERIODS * period_s, period_s, steps_s)


def joined(times_s: Floats, values: Floats) -> Mask:
    """For each row but the last, whether it leads to the next without a gap."""
    known = ~np.isnan(values.reshape(len(times_s), -1).sum(axis=1)) if len(times_s) else np.zeros(0, bool)
    unbroken: Mask = known[1:] & known[:-1] & (np.diff(times_s) <= PAUSE_PERIODS * frame_period_s(times_s))
    return unbroken


def spans(mask: Mask) -> NDArray[np.intp]:
    """The first row of each run of True, and one past its last: shape (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def stretches(times_s: Floats, values: Floats) -> list[slice]:
    """The rows between the gaps, where there are at least two."""
    return [slice(first, last + 1) for first, last in spans(joined(times_s, values)).tolist()]


def smooth(times_s: Floats, values: Floats, window_s: float, shape: Shape = "triangle") -> Floats:
    """A weighted mean over a window of this whole width. The half triangle looks back only."""
    stretch = np.append(0, np.cumsum(~joined(times_s, values)))
    rows = values.reshape(len(times_s), -1).T
    sums, known = rows.copy(), np.nan_to_num(rows)
    weights = np.ones(len(times_s))
    reach_s = window_s if shape == "half triangle" else window_s / 2
    for lag in range(1, len(times_s) if reach_s else 0):
        share = (times_s[lag:] - times_s[:-lag]) / reach_s
        if share.min() > 1.001:
            break
        weight = (share <= 1.001) * 1.0 if shape == "boxcar" else np.maximum(1 - share, 0)
        weight *= stretch[lag:] == stretch[:-lag]
        sums[:, lag:] += weight * known[:, :-lag]
        weights[lag:] += weight
        if shape != "half triangle":
            sums[:, :-lag] += weight * known[:, lag:]
            weights[:-lag] += weight
    return np.asarray((sums / weights).T.reshape(values.shape))


def smooth_steps(times_s: Floats, values: Floats, window_s: float, shape: Shape) -> Floats:
    """From each smoothed row to the next: the time, then each value's change. All are 0 across a gap.

    The times are smoothed like the values. A steady rate then stays exact, also where times are uneven
    or a gap cuts the window short.
    """
    steps = np.diff(smooth(times_s, np.column_stack([times_s, values]), window_s, shape), axis=0)
    steps[~joined(times_s, values)] = 0
    return steps


def rate(changes: Floats, steps_s: Floats) -> Floats:
    """At each row, the change per second over the steps to its neighbours; NaN if it has none."""
    change, span_s = (np.append(0, steps) + np.append(steps, 0) for steps in (changes, steps_s))
    rates: Floats = np.divide(change, span_s, out=np.full(len(change), np.nan), where=span_s > 1e-9)
    return rates


def mean(values: Floats | Mask | Sequence[float], weights: Floats | None = None) -> float:
    """Of the known values; NaN if there are none."""
    values = np.asarray(values, float)
    known, weights = ~np.isnan(values), np.ones(len(values)) if weights is None else weights
    return ratio(float(values[known] @ weights[known]), weights[known].sum())


def means(values: Floats, axis: int = 0) -> Floats:
    """As `np.nanmean`, but without its warning where nothing is known."""
    counts = (~np.isnan(values)).sum(axis)
    return np.asarray(np.nansum(values, axis) / np.where(counts, counts, np.nan))


def quantile(values: Floats, share: float) -> float:
    known = values[~np.isnan(values)]
    return float(np.quantile(known, share)) if len(known) else np.nan


def ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole > 0 else np.nan


def middles(edges: Floats) -> Floats:
    return np.asarray((edges[1:] + edges[:-1]) / 2)


def percents(values: Floats, weights: Floats, edges: Floats) -> Floats:
    """The share of all weight in each bin."""
    return np.asarray(np.histogram(values, edges, weights=weights)[0] * ratio(100, weights.sum()))


def binned_means(places: Floats, values: Floats, edges: Floats) -> Floats:
    known = ~np.isnan(values)
    sums, counts = (np.histogram(places[known], edges, weights=w)[0] for w in (values[known], None))
    return np.asarray(sums / np.where(counts, counts, np.nan))
