"""The trials of an optomotor experiment: each shows a grating that moves to either side."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pivr.analysis import filters
from pivr.analysis.assays.protocol import showings_of
from pivr.analysis.settings import Analysis
from pivr.analysis.track import times_s
from pivr.analysis.trial import Trial
from pivr.analysis.walking import Walking
from pivr.arrays import Floats

PATTERN_COLUMN = "Pattern speed [deg/s]"
SIDES = {1: "right", -1: "left"}
_SIDE_NAMES = {-1: r"\b(left\w*|ccw|(counter|anti)[ -]?clockwise)\b", 1: r"\b(right\w*|cw|clockwise)\b"}
_PROTOCOL_1_S = np.array([0, 5, 15, 20, 30, 35])


class Sweep(NamedTuple):
    """The grating moves to one side, after it stood still from `still_from_s`."""

    still_from_s: float
    start_s: float
    end_s: float
    side: int
    """1 for the animal's right, -1 for its left."""
    speed_deg_per_s: float = 0.0

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


class Pair(NamedTuple):
    """The paper's trial."""

    right: Sweep
    left: Sweep
    walking_percent: float
    is_accepted: bool
    optomotor_index: float
    turning_deg_per_s: float
    """With the grating: half of the difference between the two sweeps."""


def sweeps_of(trial: Trial) -> list[Sweep]:
    """Without those in a phase that its `repeat_if` spoilt."""
    speeds, edges_s = trial.signal(PATTERN_COLUMN), _edges_s(trial)
    if speeds is None:
        return []
    speeds = speeds.copy()
    for showing in showings_of(trial):
        speeds[showing.rows] *= np.nan if showing.is_spoilt else 1
    # A grating that changes its speed every few rows is one sweep, until it turns round.
    holds = filters.spans(np.append(False, speeds[1:] == speeds[:-1]))
    changes = np.sign(speeds) if 2 * np.diff(holds).sum() < np.isfinite(speeds).sum() else speeds
    firsts = np.flatnonzero(np.diff(np.nan_to_num(changes, nan=1e300), prepend=np.inf)).tolist()
    sweeps, still_from_s = [], None
    for first, after in zip(firsts, [*firsts[1:], len(speeds)], strict=True):
        start_s, end_s, speed = (
            float(edges_s[first]),
            float(edges_s[after]),
            float(speeds[first:after].mean()),
        )
        if abs(speed) > 0:
            before_s = start_s if still_from_s is None else still_from_s
            sweeps.append(Sweep(before_s, start_s, end_s, int(np.sign(speed)), float(f"{abs(speed):.3g}")))
        still_from_s = start_s if speed == 0 else None
    return sweeps


def sweeps_by_name(trial: Trial) -> list[Sweep]:
    """For a control whose grating stands still: in the phases that are named after a side."""
    sweeps, still_from_s = [], 0.0
    for showing in showings_of(trial):
        name = showing.name.casefold().replace("_", " ")
        if side := next((side for side, words in _SIDE_NAMES.items() if re.search(words, name)), 0):
            sweeps += [Sweep(still_from_s, showing.start_s, showing.end_s, side)] * showing.counts
        still_from_s = showing.end_s if side else showing.start_s
    return sweeps


def sweeps_by_timetable(trial: Trial) -> list[Sweep]:
    """Or as the paper's first protocol would have had them, shrunk to fit if the grating stood for less."""
    speeds, edges_s, sweeps = trial.signal(PATTERN_COLUMN), _edges_s(trial), []
    for start_s, end_s in edges_s[filters.spans(np.asarray(speeds == 0))].tolist():
        length_s = min(end_s - start_s, _PROTOCOL_1_S[-1])
        for number in range(int((end_s - start_s) / length_s + 0.01)):
            marks_s = (start_s + length_s * (number + _PROTOCOL_1_S / _PROTOCOL_1_S[-1])).tolist()
            sweeps += [
                Sweep(marks_s[0], marks_s[1], marks_s[2], -1),
                Sweep(marks_s[2], marks_s[3], marks_s[4], 1),
            ]
    return sweeps


def pairs_of(sweeps: Sequence[Sweep], walking: Walking, settings: Analysis) -> list[Pair]:
    """Each sweep with the next of the same speed to the other side, if one is not under half as long."""
    pairs = []
    waiting: dict[tuple[int, float], list[Sweep]] = defaultdict(list)
    for sweep in sweeps:
        if not (others := waiting[-sweep.side, sweep.speed_deg_per_s]):
            waiting[sweep.side, sweep.speed_deg_per_s].append(sweep)
            continue
        left, right = sorted((sweep, others.pop()), key=lambda one: one.side)
        if 1 / 2 <= right.duration_s / left.duration_s <= 2:
            pairs.append(_measured(right, left, walking, settings))
    return pairs


def bias_deg_per_s(sweeps: Sequence[Sweep], walking: Walking) -> float:
    """Its mean turning before these sweeps; NaN if the grating never stood still."""
    froms_s, starts_s = np.array([sweep[:2] for sweep in sweeps]).reshape(-1, 2).T
    return filters.mean(walking.turning_deg_per_s.between(froms_s, starts_s), starts_s - froms_s)


def _measured(right: Sweep, left: Sweep, walking: Walking, settings: Analysis) -> Pair:
    """Means stand for the paper's sums, so that a bias also cancels between sweeps of unequal length."""
    # Of a long pause before a trial, only as much is its own as lies between its sweeps.
    still_s = min(filter(None, (one.start_s - one.still_from_s for one in (right, left))), default=0.0)
    both = right, left = [
        one._replace(still_from_s=max(one.still_from_s, one.start_s - still_s)) for one in (right, left)
    ]
    turns = [walking.turning_deg_per_s.in_steps(sweep.start_s, sweep.end_s) for sweep in both]
    net, whole = ([filters.mean(values) for values in some] for some in (turns, map(np.abs, turns)))
    active_s = sum(
        walking.active_s(one.still_from_s, one.end_s, settings.walking_speed_mm_per_s) for one in both
    )
    percent = 100 * active_s / sum(one.end_s - one.still_from_s for one in both)
    index = filters.ratio(net[0] - net[1], sum(whole))
    is_accepted = percent > settings.min_walking_percent and not np.isnan(index)
    return Pair(right, left, percent, is_accepted, index, (net[0] - net[1]) / 2)


def _edges_s(trial: Trial) -> Floats:
    times = times_s(trial.track)
    return np.append(times, times[-1] + (filters.frame_period_s(times) or 1))
