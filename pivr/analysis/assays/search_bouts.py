"""Curvature, and local search after a reward at an object (Haberkern et al. 2019)."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pivr.analysis import filters
from pivr.analysis.assays.among_objects import RATE_HZ, Roaming, roaming_of, speeds_mm_per_s
from pivr.analysis.assays.assay import Assay, Curve, Findings
from pivr.analysis.assays.object_visits import find_visits
from pivr.analysis.assays.protocol import experiment_of
from pivr.analysis.settings import Analysis
from pivr.analysis.track import column, times_s
from pivr.analysis.trial import Trial
from pivr.arrays import Floats
from pivr.recording.result import events_of

REWARD_RADIUS_MM = 10.0
BOUT_RADIUS_MM = 55.0
CONTACT_RADIUS_MM = 6.0
TURN_PER_MM = 0.1
LEAST_RUN_MM = 0.5
_WINDOW, _ORDER = 15, 3
_AFTER_S = 20
_PATH_MM = np.arange(-150.0, 151.0, 5.0)
_RUN_EDGES_MM = np.arange(5.0, 56.0, 10.0)


def curvature_per_mm(points_mm: Floats) -> Floats:
    """Of a path without gaps, at each of its points; positive in a turn to the right."""
    from scipy.signal import savgol_filter

    along_mm = _along_mm(points_mm)
    if len(points_mm) < _WINDOW or not along_mm[-1]:
        return np.full(len(points_mm), np.nan)
    even_mm = np.linspace(0, along_mm[-1], len(points_mm))
    dx, dy = (np.gradient(np.interp(even_mm, along_mm, axis), edge_order=2) for axis in points_mm.T)
    bends = dx * np.gradient(dy, edge_order=2) - dy * np.gradient(dx, edge_order=2)
    cubes = np.hypot(dx, dy) ** 3
    curvatures = np.divide(bends, cubes, out=np.zeros(len(bends)), where=cubes > 1e-30)
    return np.asarray(np.interp(along_mm, even_mm, savgol_filter(curvatures, _WINDOW, _ORDER)))


def path_curvature_per_mm(roaming: Roaming) -> Floats:
    """NaN close to an object, whose surface bends the path."""
    curvatures = np.full(len(roaming.points_mm), np.nan)
    for rows in filters.stretches(roaming.clock.times_s, roaming.points_mm):
        curvatures[rows] = curvature_per_mm(roaming.points_mm[rows])
    return np.where(roaming.closest_mm <= CONTACT_RADIUS_MM, np.nan, curvatures)


class Bout(NamedTuple):
    rows: slice
    site_mm: Floats
    is_whole: bool
    """False if the trial's end or a teleport cuts it."""


def find_bouts(points_mm: Floats, rewards: dict[int, Floats]) -> list[Bout]:
    """`rewards` are the sites, by row. One that comes during a bout begins no other."""
    bouts: list[Bout] = []
    for row, site_mm in sorted(rewards.items()):
        if not bouts or row >= bouts[-1].rows.stop:
            distances_mm = np.append(np.hypot(*(points_mm[row:] - site_mm).T), np.nan)
            length = int(np.argmin(distances_mm <= BOUT_RADIUS_MM))
            bouts.append(Bout(slice(row, row + length), site_mm, not np.isnan(distances_mm[length])))
    return bouts


def _along_mm(points_mm: Floats) -> Floats:
    return np.append(0, np.cumsum(np.hypot(*np.diff(points_mm, axis=0).T)))


def _reward_times_s(trial: Trial) -> Floats:
    """When a rule was set off, also in a control without light; in others' recordings, when light came on."""
    if experiment_of(trial):
        fired_s = [time_s for time_s, kind, _ in events_of(trial.recorded) if kind == "rule fired"]
        return np.asarray(np.subtract(fired_s, trial.recorded.times_s[0]))
    light = column(trial.track, "light_percent")
    if len(np.unique(light[light > 0].round())) > 1:  # A graded zone is no reward.
        return np.empty(0)
    return np.asarray(times_s(trial.track)[1:][(light[1:] > 0) & (light[:-1] == 0)])


def _rewards(trial: Trial, roaming: Roaming) -> dict[int, Floats]:
    rewards = {}
    for row in np.searchsorted(roaming.clock.times_s, _reward_times_s(trial) - 1e-6).tolist():
        if row < len(roaming.points_mm) and roaming.closest_mm[row] <= BOUT_RADIUS_MM:
            sites_mm = np.array([nearest_mm[row] for nearest_mm in roaming.nearest_mm.values()])
            rewards[row] = sites_mm[np.nanargmin(np.hypot(*(sites_mm - roaming.points_mm[row]).T))]
    return rewards


def _turns_and_runs(points_mm: Floats, curvatures: Floats, bout: Bout) -> tuple[list[bool], list[Floats]]:
    """Whether each turn is towards the site, and each run's distance from it and length."""
    from_site, own = points_mm[bout.rows] - bout.site_mm, curvatures[bout.rows]
    along_mm, towards, runs = _along_mm(from_site), [], []
    for side in (1, -1):
        for first, _ in filters.spans(side * own > TURN_PER_MM):
            if first and (ahead := from_site[first] - from_site[first - 1]).any():
                towards.append(
                    bool(side * (from_site[first, 0] * ahead[1] - from_site[first, 1] * ahead[0]) > 0)
                )
    for first, end in filters.spans(np.abs(own) <= TURN_PER_MM):
        if (length_mm := along_mm[end - 1] - along_mm[first]) >= LEAST_RUN_MM:
            runs.append(np.array([np.hypot(*from_site[first]), length_mm]))
    return towards, runs


def _free_spans(roaming: Roaming, rows: list[int]) -> Iterator[tuple[int, int, int]]:
    """Each reward's row, between the first and last that no gap or other reward parts from it."""
    stops = np.union1d(rows, [-1, len(roaming.points_mm), *np.flatnonzero(np.isnan(roaming.points_mm[:, 0]))])
    for row in rows:
        at = np.searchsorted(stops, row)
        yield int(stops[at - 1]) + 1, row, int(stops[at + 1])


def _displacements_mm(points_mm: Floats, row: int) -> Floats:
    """From that row's place, along the path before and after it. A side that is too short is NaN."""
    along_mm = _along_mm(points_mm)
    along_mm -= along_mm[row]
    distances_mm = np.interp(_PATH_MM, along_mm, np.hypot(*(points_mm - points_mm[row]).T))
    is_whole = np.where(_PATH_MM < 0, along_mm[0] <= _PATH_MM[0], along_mm[-1] >= _PATH_MM[-1])
    return np.where(is_whole, distances_mm, np.nan)


def _medians(values: NDArray[np.float64] | list[Floats], axis: int = 0) -> Floats:
    with warnings.catch_warnings(action="ignore"):  # of those that are all unknown
        return np.asarray(np.nanmedian(values, axis=axis))


def _measure(trial: Trial, settings: Analysis) -> Findings | None:
    if not (roaming := roaming_of(trial)) or not (rewards := _rewards(trial, roaming)):
        return None
    points_mm, curvatures = roaming.points_mm, path_curvature_per_mm(roaming)
    bouts = find_bouts(points_mm, rewards)
    whole = [bout for bout in bouts if bout.is_whole]
    found = [_turns_and_runs(points_mm, curvatures, bout) for bout in bouts]
    towards = [turn for turns, _ in found for turn in turns]
    run_from_mm, runs_mm = np.array([run for _, runs in found for run in runs]).reshape(-1, 2).T
    revisits = 0
    for rows, site_mm, _ in whole:
        sites_mm = np.broadcast_to(site_mm, points_mm[rows].shape)
        entries = find_visits(points_mm[rows], sites_mm, REWARD_RADIUS_MM).rows
        revisits += int((entries > RATE_HZ / 2).sum())  # At its rim, the first visit itself can come late.
    lengths = np.array([(it.rows.stop - it.rows.start, _along_mm(points_mm[it.rows])[-1]) for it in whole])
    durations, paths_mm = lengths.reshape(-1, 2).T

    spans, count = list(_free_spans(roaming, sorted(rewards))), int(_AFTER_S * RATE_HZ)
    moving = np.where(roaming.is_moving, np.abs(curvatures), np.nan)
    windows = np.array([np.arange(row, row + count) for _, row, end in spans if row + count <= end], int)
    windows = windows.reshape(-1, _AFTER_S, int(RATE_HZ))
    displacements = [_displacements_mm(points_mm[first:end], row - first) for first, row, end in spans]
    numbers = {
        "rewards": float(len(rewards)),
        "search_bouts": float(len(bouts)),
        "search_bout_length_s": filters.quantile(durations / RATE_HZ, 0.5),
        "search_bout_path_mm": filters.quantile(paths_mm, 0.5),
        "revisits_per_search_bout": filters.ratio(revisits, len(whole)),
        "curvature_after_reward_per_mm": filters.quantile(moving[windows].ravel(), 0.5),
        "search_turns_towards_site_percent": 100 * filters.ratio(sum(towards), len(towards)),
        "search_run_length_mm": filters.quantile(runs_mm, 0.5),
    }
    run_means = filters.binned_means(run_from_mm, runs_mm, _RUN_EDGES_MM)
    curves = [
        Curve("Around a reward", "Path (mm)", "Distance from there (mm)", _PATH_MM, _medians(displacements)),
        Curve("Runs in search", "Distance from the site (mm)", "Run (mm)", _RUN_EDGES_MM[1:] - 5, run_means),
    ]
    for what, unit, values in (("Curvature", "1/mm", moving), ("Speed", "mm/s", speeds_mm_per_s(points_mm))):
        if len(windows):
            seconds, medians = np.arange(0.5, _AFTER_S), _medians(_medians(values[windows], axis=2))
            curves.append(Curve(f"{what} after a reward", "Time (s)", f"{what} ({unit})", seconds, medians))
    return Findings(numbers, curves)


SEARCH = Assay(
    "Local search",
    "Curvature and speed are those of the 20 s after a reward. "
    "A search bout lasts from a reward until the animal is 55 mm from that object. A revisit comes within "
    "10 mm again. A turn has a curvature above 0.1/mm; within 6 mm of an object none is measured. Curves are "
    "each animal's medians, over paths that no other reward cuts short (Haberkern et al. 2019).",
    {
        "search_bout_length_s": "Search bout (s)",
        "revisits_per_search_bout": "Revisits per bout",
        "curvature_after_reward_per_mm": "Curvature after reward (1/mm)",
        "search_turns_towards_site_percent": "Turns towards the site (%)",
    },
    _measure,
)
