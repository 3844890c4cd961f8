"""Runs, stops, casts and turns, found by the same watchers that trigger an experiment's rules."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd

from pivr.analysis import filters
from pivr.analysis.measures import Series, Values, value_at
from pivr.analysis.settings import DEFAULTS
from pivr.analysis.track import halves, points, require_mm, times_s
from pivr.arrays import Floats
from pivr.experiment.behaviour import Announce, Behaviour, CastWatcher, SpeedWatcher, TurnWatcher, Watcher
from pivr.experiment.triggers import RUNS
from pivr.pose import Pose

BEARING_EDGES_DEG = np.linspace(0, 180, 5)


def running(track: pd.DataFrame, animal: str = "larva", behaviour: Behaviour = DEFAULTS.behaviour) -> Series:
    """1 in a run and 0 in a stop. It is NaN until half a speed window from a gap, and while undecided."""
    require_mm(track, "Runs and stops")
    gait, times, centroids = behaviour.gait(animal), times_s(track), points(track)
    zeros = np.zeros(len(times))
    poses = np.column_stack(
        [times, centroids, centroids, zeros, np.nan_to_num(track.get("height_mm", zeros))]
    )
    # The watcher looks back, so what it sees belongs to the middle of its window.
    lag_s = max(gait.speed_window_s, filters.frame_period_s(times)) / 2
    states = np.full(len(times), np.nan)
    for stretch in filters.stretches(times, centroids):
        end = np.searchsorted(times, times[stretch.stop - 1] - lag_s + 1e-9)
        for time_s, trigger in _watch(lambda announce: SpeedWatcher(gait, announce), poses[stretch]):
            states[np.searchsorted(times, time_s - lag_s - 1e-9) : end] = trigger == RUNS
    return pd.Series(states, track.index, name="running")


def casts(track: pd.DataFrame, behaviour: Behaviour = DEFAULTS.behaviour) -> Series:
    """1 in the frame in which the head swings out to the right, -1 to the left, else 0."""
    return _sides(track, lambda announce: CastWatcher(behaviour.cast_angle_deg, announce)).rename("cast")


def turns(track: pd.DataFrame, animal: str = "larva", behaviour: Behaviour = DEFAULTS.behaviour) -> Series:
    """1 in the frame in which the rear half has swung far enough to the right, -1 to the left, else 0."""
    angle_deg, window_s = behaviour.turn_angle_deg, behaviour.gait(animal).turn_window_s
    return _sides(track, lambda announce: TurnWatcher(angle_deg, window_s, announce)).rename("turn")


def rate_per_min(track: pd.DataFrame, events: Values) -> float:
    """Of the time in which they could have been seen, which is where `events` is not NaN."""
    counts, durations_s = np.abs(np.asarray(events, float)), filters.frame_durations_s(times_s(track))
    return 60 * filters.ratio(np.nansum(counts), durations_s[~np.isnan(counts)].sum())


def turn_rate_by_bearing(
    track: pd.DataFrame,
    turned: Values,
    bearings_deg: Values,
    lead_s: float = 3.0,
    edges_deg: Floats = BEARING_EDGES_DEG,
) -> Series:
    """Turns a minute, by how far off the source lay `lead_s` earlier, before the turn had changed that."""
    times = times_s(track)
    before_deg = value_at(times, np.abs(np.asarray(bearings_deg, float)), times - lead_s)
    bins = pd.cut(before_deg, edges_deg.tolist(), labels=False, include_lowest=True)
    rates = [rate_per_min(track, np.where(bins == i, turned, np.nan)) for i in range(len(edges_deg) - 1)]
    return pd.Series(rates, bin_names(edges_deg), name="turns_per_min")


def bin_names(edges: Floats) -> list[str]:
    return [f"{low:g} to {high:g}" for low, high in pairwise(edges)]


def _sides(track: pd.DataFrame, make_watcher: Callable[[Announce], Watcher]) -> Series:
    times, middles, (rear, front) = times_s(track), points(track, "midpoint"), halves(track)
    # Where an end falls on the midpoint, as in a curled skeleton, that half has no direction.
    has_halves = (np.hypot(*front.T) > 0) & (np.hypot(*rear.T) > 0)
    headings_rad = np.where(has_halves, np.arctan2(front[:, 1], front[:, 0]), np.nan)
    poses = np.column_stack([times, middles, middles - rear, headings_rad, np.zeros(len(times))])
    sides = np.full(len(times), np.nan)
    for stretch in filters.stretches(times, headings_rad):
        sides[stretch] = 0
        for time_s, trigger in _watch(make_watcher, poses[stretch]):
            sides[np.searchsorted(times, time_s)] = 1 if trigger.endswith("right") else -1
    return pd.Series(sides, track.index)


def _watch(make_watcher: Callable[[Announce], Watcher], poses: Floats) -> list[tuple[float, str]]:
    """Each pose is what the watchers look at: its time, the body's middle, its tail, heading and height."""
    seen: list[tuple[float, str]] = []
    watcher = make_watcher(lambda trigger, _is_change: seen.append((time_s, trigger)))
    for time_s, x, y, tail_x, tail_y, heading_rad, height_mm in zip(*poses.T.tolist(), strict=True):
        middle = (x, y)
        watcher.see(Pose(time_s, middle, middle, (tail_x, tail_y), middle, heading_rad, 1.0, height_mm))
    return seen
