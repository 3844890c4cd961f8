"""One region's ΔF/F, and its responses to the stimuli."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pivr.analysis import filters
from pivr.analysis.measures import value_at
from pivr.arrays import Floats
from pivr.imaging.stimuli import Condition, Stimulus

LAST_S = 1.0
"""A response is the mean over the end of its stimulus, this long (Seelig et al. 2010)."""
LEAST_DIRECTIONS = 3
_PEAK_AFTER_S = 2.0
_DRAWN_S = 5.0
_LEAST_SEEN = 0.8
_RESTING_QUANTILE = 0.1
_NICE_STEPS_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5)


class Response(NamedTuple):
    """To all showings of one condition, in percent."""

    lags_s: Floats
    mean: Floats
    at_end: float
    peak: float
    """Of the mean, from the start until 2 s after the end (Isaacson et al. 2022)."""


class Trace:
    def __init__(self, times_s: Floats, values: Floats, stimuli: Sequence[Stimulus]) -> None:
        """`values` are free of background."""
        self.times_s, self.values = times_s, values
        self.period_s = filters.frame_period_s(times_s)
        self.stimuli = [one for one in stimuli if self._was_seen(one)]
        own = {one.start_s: self._mean(values, *one.baseline_s) for one in self.stimuli}
        known = {start_s: level for start_s, level in own.items() if not math.isnan(level)}
        self.lacks_baselines = len(known) < len(own)
        self._starts_s = np.array(list(known) or [0.0])
        self._levels = np.array(list(known.values()) or [filters.quantile(values, _RESTING_QUANTILE)])
        self.has_baselines, self.is_dark = bool(known), not (self._levels > 0).all()

    @property
    def change_percent(self) -> Floats:
        """Each frame against the baseline of the latest stimulus, or of the one whose baseline it is in."""
        switches_s = np.array(
            [one.baseline_s[0] for one in self.stimuli if one.start_s in self._starts_s] or [0]
        )
        return self._against(
            self._levels[np.maximum(np.searchsorted(switches_s, self.times_s, "right") - 1, 0)]
        )

    def change_for(self, stimulus: Stimulus) -> Floats:
        """Every frame against this one's baseline; without one of its own, against the last before."""
        return self._against(
            self._levels[max(int(np.searchsorted(self._starts_s, stimulus.start_s, "right")) - 1, 0)]
        )

    def at_end(self, stimulus: Stimulus) -> float:
        """At a low frame rate, the last frame."""
        from_s = max(stimulus.start_s, stimulus.end_s - max(LAST_S, self.period_s))
        return self._mean(self.change_for(stimulus), from_s, stimulus.end_s)

    def responses(self) -> dict[Condition, Response]:
        shown = defaultdict(list)
        for stimulus in self.stimuli:
            shown[stimulus.condition].append(stimulus)
        in_order = sorted(shown, key=lambda one: (one.family, one.direction_deg or 0))
        return {condition: self._response(shown[condition]) for condition in in_order}

    def _response(self, stimuli: list[Stimulus]) -> Response:
        """Lags are round numbers, so that animals imaged at different rates share them."""
        step_s = max(
            step_s for step_s in _NICE_STEPS_S if step_s <= max(self.period_s * 1.01, _NICE_STEPS_S[0])
        )
        spans_s = np.diff([(one.rest_from_s, one.start_s, one.end_s, one.rest_until_s) for one in stimuli])
        before_s, lasts_s, after_s = np.median(np.minimum(spans_s, (_DRAWN_S, np.inf, _DRAWN_S)), axis=0)
        # Within a frame of its neighbours, their responses would show.
        before_s, after_s = (max(span_s - self.period_s, 0) for span_s in (before_s, after_s))
        lags_s = step_s * np.arange(-round(before_s / step_s), round((lasts_s + after_s) / step_s) + 1)
        rows = np.array(
            [value_at(self.times_s, self.change_for(one), one.start_s + lags_s) for one in stimuli]
        )
        mean = filters.means(rows)
        at_end = filters.mean([self.at_end(one) for one in stimuli])
        peak = filters.quantile(mean[(lags_s >= 0) & (lags_s <= lasts_s + _PEAK_AFTER_S)], 1)
        return Response(lags_s, mean, at_end, peak)

    def _was_seen(self, stimulus: Stimulus) -> bool:
        seen = np.isfinite(
            self.values[slice(*np.searchsorted(self.times_s, (stimulus.start_s, stimulus.end_s)))]
        )
        if (due := math.floor((stimulus.end_s - stimulus.start_s) / self.period_s)) < 1:
            return bool(self.times_s[0] <= stimulus.start_s and stimulus.end_s <= self.times_s[-1])
        return bool(seen.sum() >= _LEAST_SEEN * due)

    def _against(self, level: Floats) -> Floats:
        return np.asarray(100 * (self.values / np.where(level > 0, level, np.nan) - 1))

    def _mean(self, values: Floats, from_s: float, until_s: float) -> float:
        return filters.mean(values[slice(*np.searchsorted(self.times_s, (from_s, until_s)))])


class Tuning(NamedTuple):
    family: str
    directions_deg: Floats
    peaks: Floats

    @property
    def vector_sum(self) -> complex:
        """Of each direction's peak, pointing its way."""
        return sum(map(cmath.rect, self.peaks, np.radians(self.directions_deg)), 0j)

    @property
    def is_even(self) -> bool:
        """Otherwise a cell that answers all directions alike has a vector too."""
        return bool(abs(np.exp(1j * np.radians(self.directions_deg)).sum()) < 1e-2)


def tunings(responses: dict[Condition, Response]) -> Iterator[Tuning]:
    families: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for condition, response in responses.items():
        if condition.direction_deg is not None:
            families[condition.family][condition.direction_deg].append(response.peak)
    for family, peaks in families.items():
        if len(peaks) >= LEAST_DIRECTIONS:
            yield Tuning(family, np.array(list(peaks)), np.array([np.mean(some) for some in peaks.values()]))
