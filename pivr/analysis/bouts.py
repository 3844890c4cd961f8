"""A fish's swim bouts, and its turns from one to the next (the paper's Fig 4)."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.signal import find_peaks

from pivr.analysis import filters
from pivr.analysis.gait import bin_names
from pivr.analysis.measures import Series, Values, angle_deg, speed, towards
from pivr.analysis.settings import DEFAULTS, Analysis
from pivr.analysis.track import column, points, require_mm, times_s
from pivr.arrays import Floats
from pivr.pose import Point

LIGHT_EDGES_PERCENT = np.linspace(0, 100, 5)


def find_bouts(
    track: pd.DataFrame,
    light_percent: "Values | None" = None,
    source: Point | None = None,
    radius: float = 0.0,
    settings: Analysis = DEFAULTS,
) -> pd.DataFrame:
    """A row for each bout, under the index of the frame in which its speed peaks.

    `turn_deg` and `light_change_percent` look back to the bout before, and are NaN after a gap.
    """
    require_mm(track, "Bouts")
    method, times, places = settings.method("zebrafish"), times_s(track), points(track)
    filtered = speed(track, "centroid", method.position_window_s, method.speed_window_s, method.trailing)
    speeds = np.asarray(filtered, np.float64)
    spacing = max(
        1, math.ceil(filters.ratio(settings.bout_spacing_s, filters.frame_period_s(times) or 1) - 1e-6)
    )
    rows = [np.empty((0, 4), int)]
    for stretch in filters.stretches(times, speeds):
        found = find_peaks(speeds[stretch], height=settings.bout_speed_mm_per_s, distance=spacing)[0]
        rows.append(_extents(times, speeds, stretch, (found + stretch.start).tolist(), settings.bout_reach_s))
    first, peak, last, follows = np.concatenate(rows).T

    ways = places[last] - places[first]
    turns_deg = np.where(follows, angle_deg(np.roll(ways, 1, axis=0), ways), np.nan)
    light = np.full(len(times), np.nan) if light_percent is None else np.asarray(light_percent, float)
    to_source = towards(places[first], source or (np.nan, np.nan), radius)
    bouts = {
        "time_s": times[peak],
        "peak_speed_mm_per_s": speeds[peak],
        "length_mm": np.hypot(*ways.T),
        "turn_deg": np.where(np.abs(turns_deg) < settings.max_turn_deg, turns_deg, np.nan),
        "light_percent": light[first],
        "light_change_percent": np.where(follows, np.roll(light[last] - light[first], 1), np.nan),
        "bearing_deg": angle_deg(ways, to_source),
    }
    return pd.DataFrame(bouts, track.index[peak])


def turn_angle_by_light(bouts: pd.DataFrame, edges_percent: Floats = LIGHT_EDGES_PERCENT) -> Series:
    """The mean size of the turns, by the light in which they began."""
    return _by_light(bouts, np.abs(column(bouts, "turn_deg")), edges_percent)


def turn_angle_by_change(bouts: pd.DataFrame, edges_percent: Floats = LIGHT_EDGES_PERCENT) -> pd.DataFrame:
    """The same, apart for bouts after one that went down the gradient and one that went up."""
    change = column(bouts, "light_change_percent")
    sides = {"down": bouts[change < 0], "up": bouts[change > 0]}
    return pd.DataFrame({name: turn_angle_by_light(some, edges_percent) for name, some in sides.items()})


def turn_index(bouts: pd.DataFrame) -> float:
    """(Bouts towards the source - bouts away from it) / all bouts."""
    return filters.mean(_towards_or_away(bouts))


def turn_index_by_light(bouts: pd.DataFrame, edges_percent: Floats = LIGHT_EDGES_PERCENT) -> Series:
    return _by_light(bouts, _towards_or_away(bouts), edges_percent)


def _towards_or_away(bouts: pd.DataFrame) -> Floats:
    signs: Floats = np.sign(90 - np.abs(column(bouts, "bearing_deg")))
    return signs


def _by_light(bouts: pd.DataFrame, values: Floats, edges_percent: Floats) -> Series:
    light = column(bouts, "light_percent")
    means = filters.binned_means(light, np.where(np.isnan(light), np.nan, values), edges_percent)
    return pd.Series(means, bin_names(edges_percent))


def _extents(
    times: Floats, speeds: Floats, stretch: slice, peaks: list[int], reach_s: float
) -> NDArray[np.intp]:
    """First row, peak, last row, and whether a bout came before. Neighbours meet where speed is lowest."""
    troughs = [one + int(speeds[one:other].argmin()) for one, other in pairwise(peaks)]
    bounds = [stretch.start, *troughs, stretch.stop - 1]
    extents = [
        (
            max(bounds[number], min(peak - 1, np.searchsorted(times, times[peak] - reach_s))),
            peak,
            min(bounds[number + 1], max(peak + 1, np.searchsorted(times, times[peak] + reach_s) - 1)),
            number > 0,
        )
        for number, peak in enumerate(peaks)
    ]
    return np.array(extents, int).reshape(-1, 4)
