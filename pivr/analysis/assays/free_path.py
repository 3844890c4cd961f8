"""A free animal's path, and the part of it that lies in trials that count (Stowers et al. 2017)."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pivr.analysis import filters
from pivr.analysis.assays.assay import Map
from pivr.analysis.assays.parts import MOST_PHASES, Part, in_order
from pivr.analysis.assays.protocol import experiment_of
from pivr.analysis.settings import Analysis
from pivr.analysis.track import points, times_s, tracked_s
from pivr.analysis.trial import Trial
from pivr.arrays import Floats, Mask
from pivr.experiment.free_columns import TRIAL
from pivr.experiment.trials import Trials

Points = NDArray[np.complex128]
"""x + iy."""
_VELOCITY_WINDOW_S = 0.1
_CELLS = 40
_AXES = "x (mm)", "y (mm)"


class FreePath:
    def __init__(self, trial: Trial, settings: Analysis) -> None:
        self._trial, self.times_s = trial, times_s(trial.track)
        self._window_s = (
            _VELOCITY_WINDOW_S if settings.position_window_s is None else settings.position_window_s
        )
        self.places_mm: Points = points(trial.track) @ np.array([1, 1j])
        experiment = experiment_of(trial)
        self.criteria = (experiment and experiment.trials) or Trials.model_validate({})
        self.wall_radius_mm = settings.wall_radius_mm or self.criteria.wall_radius_mm
        width_px, height_px, px_per_mm = trial.recorded.arena[:3]
        self.reach_mm = self.wall_radius_mm or min(width_px, height_px) / 2 / (px_per_mm or 1)
        """Of maps."""
        self._durations_s = tracked_s(trial.track)
        begun = self._begun()
        self.trials = [kept for rows in begun if (kept := self._kept(rows))]
        """The rows of each that counts."""
        self.rejected = len(begun) - len(self.trials)
        self.weights_s: Floats = np.zeros(len(self.times_s))
        """How long each row counts."""
        for rows in self.trials:
            self.weights_s[rows] = self._durations_s[rows]

    @cached_property
    def velocities_mm_per_s(self) -> Points:
        """Seen from above."""
        steps = filters.smooth_steps(self.times_s, points(self._trial.track), self._window_s, "triangle")
        return filters.rate(steps[:, 1], steps[:, 0]) + 1j * filters.rate(steps[:, 2], steps[:, 0])

    def signal(self, name: str) -> Floats:
        """NaN where there is none."""
        values = self._trial.signal(name)
        return np.full(len(self.times_s), np.nan) if values is None else values

    def point_signal(self, x_name: str, y_name: str) -> Points:
        return self.signal(x_name) + 1j * self.signal(y_name)

    def parts(self, where: Mask | bool = True) -> Iterator[Part]:
        """The rows that count, phase by phase. With very many phases, all together."""
        counts, phases = (self.weights_s > 0) & where, self._trial.track["phase"].to_numpy(object)
        names = in_order(set(phases[counts]))
        if len(names) > MOST_PHASES:
            yield Part("", counts)
        else:
            yield from (Part(name, counts & (phases == name)) for name in names)

    def mean(self, values: Floats | Mask, rows: Mask) -> float:
        return filters.mean(values[rows], self.weights_s[rows])

    def percents(self, values: Floats, rows: Mask, edges: Floats) -> Floats:
        """The share of these rows' time in each bin."""
        return filters.percents(values[rows], self.weights_s[rows], edges)

    def occupancy(
        self,
        title: str,
        places_mm: Points,
        rows: Mask,
        axes: tuple[str, str] = _AXES,
        reach_mm: float | None = None,
    ) -> Map:
        """With y downwards."""
        reach_mm, places, weights_s = reach_mm or self.reach_mm, places_mm[rows], self.weights_s[rows]
        edges = np.linspace(-reach_mm, reach_mm, _CELLS + 1)
        spent_s = np.histogram2d(places.imag, places.real, (edges, edges), weights=weights_s)[0]
        extent = -reach_mm, reach_mm, reach_mm, -reach_mm
        return Map(title, *axes, "Time (%)", 100 * spent_s / weights_s.sum(), extent)

    def _begun(self) -> list[slice]:
        """Without [trials], each phase is one."""
        if TRIAL in self._trial.recorded.columns:
            numbers = np.nan_to_num(self.signal(TRIAL))
        else:
            phases = self._trial.track["phase"].to_numpy(object)
            numbers = np.cumsum(np.append(True, phases[1:] != phases[:-1]))
        edges = np.flatnonzero(np.diff(numbers, prepend=0, append=0)).tolist()
        return [slice(first, end) for first, end in pairwise(edges) if numbers[first]]

    def _kept(self, rows: slice) -> slice | None:
        criteria = self.criteria
        if cut_mm_per_s := criteria.cut_at_speed_mm_per_s:
            for landed in np.flatnonzero(np.abs(self.velocities_mm_per_s[rows]) <= cut_mm_per_s)[:1].tolist():
                rows = slice(rows.start, rows.start + landed)
        durations_s = self._durations_s[rows]
        if not len(seen := np.flatnonzero(durations_s)):
            return None
        first_s, last_s = self.times_s[rows][seen[[0, -1]]]
        if last_s + durations_s[seen[-1]] - first_s < criteria.min_duration_s - 1e-5:
            return None
        if slow_mm_per_s := criteria.reject_at_speed_mm_per_s:
            is_slow = np.abs(self.velocities_mm_per_s[rows]) <= slow_mm_per_s
            if durations_s[is_slow].sum() > durations_s.sum() / 2:
                return None
        return rows
