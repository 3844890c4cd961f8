"""Pearson's correlation of a stimulus with a later response, for trials of any length that have gaps."""

from collections.abc import Sequence

import numpy as np

from pivr.analysis import filters
from pivr.analysis.measures import value_at
from pivr.arrays import Floats

STEP_S = 0.01
_LEAST_PAIRS = 20
_STEADY = 1e-12
"""A variance under this share of the mean square is rounding."""


def lagged_correlations(
    times_s: Floats,
    stimulus: Floats,
    response: Floats,
    trials: Sequence[slice],
    lags_s: Floats,
    segment_s: float | None = None,
) -> Floats:
    """For each lag, the mean over the trials, or over their whole segments of that length.

    Pairs reach across a gap, but never into another trial. Nothing in a gap is made up.
    """
    lags = np.rint(lags_s / STEP_S).astype(int)
    padding = np.full((2, np.abs(lags).max() + 1), np.nan)
    pieces, count = [padding], padding.shape[1]
    starts: list[int] = []
    for rows in trials:
        even = _evenly(times_s[rows], stimulus[rows], response[rows])
        length = round(segment_s / STEP_S) if segment_s else even.shape[1]
        even[0, even.shape[1] // length * length :] = np.nan
        starts += range(count, count + even.shape[1], length)
        pieces += [even, padding]
        count += even.shape[1] + padding.shape[1]
    if not starts:
        return np.full(len(lags), np.nan)
    stimuli, responses = np.concatenate(pieces, axis=1)
    return np.array([_mean_correlation(stimuli, np.roll(responses, -lag), starts) for lag in lags.tolist()])


def _evenly(times_s: Floats, *series: Floats) -> Floats:
    even_s = times_s[0] + STEP_S * np.arange(int((times_s[-1] - times_s[0]) / STEP_S + 1e-3) + 1)
    return np.array([value_at(times_s, values, even_s) for values in series])


def _mean_correlation(x: Floats, y: Floats, starts: list[int]) -> float:
    is_pair = ~np.isnan(x + y)
    x, y = np.where(is_pair, x, 0), np.where(is_pair, y, 0)
    count, sum_x, sum_y, sum_xx, sum_yy, sum_xy = (
        np.add.reduceat(values, starts, dtype=float) for values in (is_pair, x, y, x * x, y * y, x * y)
    )
    spread_x, spread_y = count * sum_xx - sum_x**2, count * sum_yy - sum_y**2
    counts = (
        (count >= _LEAST_PAIRS)
        & (spread_x > _STEADY * count * sum_xx)
        & (spread_y > _STEADY * count * sum_yy)
    )
    correlations = (count * sum_xy - sum_x * sum_y)[counts] / np.sqrt((spread_x * spread_y)[counts])
    return filters.ratio(correlations.sum(), len(correlations))
