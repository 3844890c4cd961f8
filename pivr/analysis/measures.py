"""Measures of place, speed and light on a track. They are NaN wherever the track is unknown."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from pivr.analysis import filters
from pivr.analysis.track import column, halves, points, points_in_space, times_s, tracked_s, unit_of
from pivr.arrays import Floats
from pivr.pose import BodyPart, Point

Series: TypeAlias = "pd.Series[float]"
Values: TypeAlias = "pd.Series[float] | Floats"
_ROUNDING_S = 1e-5
"""Tables round their times. Beside a gap, that must not lose the frame itself."""


def speed(
    track: pd.DataFrame,
    part: BodyPart = "centroid",
    position_window_s: float = 0.3,
    speed_window_s: float = 1.0,
    trailing: bool = False,
) -> Series:
    """Positions are smoothed by a triangle, or with `trailing` a half triangle; the speed by a triangle."""
    times = times_s(track)
    steps = filters.smooth_steps(times, points_in_space(track, part), position_window_s, _shape(trailing))
    speeds = filters.rate(np.linalg.norm(steps[:, 1:], axis=1), steps[:, 0])
    name = f"{part}_speed_{unit_of(track)}_per_s"
    return pd.Series(filters.smooth(times, speeds, speed_window_s), track.index, name=name)


def distance(
    track: pd.DataFrame,
    source: Point,
    radius: float = 0.0,
    part: BodyPart = "centroid",
    position_window_s: float = 0.0,
    trailing: bool = False,
) -> Series:
    """To a point, or with a radius to the nearest point of the rim around it."""
    places = filters.smooth(times_s(track), points(track, part), position_window_s, _shape(trailing))
    distances = np.abs(np.hypot(*(places - source).T) - radius)
    return pd.Series(distances, track.index, name=f"distance_{unit_of(track)}")


def bearing(track: pd.DataFrame, source: Point, radius: float = 0.0) -> Series:
    """From the rear half's direction to the source: 0 is straight ahead, positive to the animal's right."""
    bearings_deg = angle_deg(halves(track)[0], towards(points(track, "midpoint"), source, radius))
    return pd.Series(bearings_deg, track.index, name="bearing_deg")


def path_steps(track: pd.DataFrame, min_step: float = 1.0) -> Series:
    """What each frame adds to the centroid's path, which grows in steps too long for jitter."""
    places, steps = points_in_space(track), np.zeros(len(track))
    for stretch in filters.stretches(times_s(track), places):
        last = places[stretch.start].tolist()
        for row, place in enumerate(places[stretch].tolist(), stretch.start):
            if (step := math.dist(place, last)) >= min_step:
                steps[row], last = step, place
    return pd.Series(steps, track.index, name=f"path_step_{unit_of(track)}")


def sensory_experience(track: pd.DataFrame, window_s: float = 1.0) -> Series:
    """(1 / I) dI/dt of the light, smoothed by a boxcar. In the dark it has no value."""
    times = times_s(track)
    light = np.where(np.isnan(points(track)[:, 0]), np.nan, column(track, "light_percent"))
    window_s *= bool((light > 0).any())  # smoothing is slow at a high rate
    steps = filters.smooth_steps(times, light, window_s, "boxcar")
    level = filters.smooth(times, light, window_s, "boxcar")
    relative = filters.rate(steps[:, 1], steps[:, 0]) / np.where(level > 0, level, np.nan)
    return pd.Series(relative, track.index, name="sensory_experience_per_s")


def preference_index(track: pd.DataFrame, lit: Values) -> float:
    """(T on - T off) / (T on + T off). `lit` is 1, 0 or NaN for each frame."""
    return 2 * filters.mean(np.asarray(lit, float), tracked_s(track)) - 1


def ethogram(track: pd.DataFrame, state: Values) -> pd.DataFrame:
    """A row for each spell of one state. It is `whole` if another state, not a gap, lies on both sides."""
    times = times_s(track)
    states = np.where(np.isnan(points(track)[:, 0]), np.nan, np.asarray(state, float))
    joined = filters.joined(times, states)
    goes_on = joined & (states[1:] == states[:-1])
    known = ~np.isnan(states)
    first = np.flatnonzero(known & np.append(True, ~goes_on))
    last = np.flatnonzero(known & np.append(~goes_on, True))
    spells = {
        "start_s": times[first],
        "duration_s": times[last] + filters.frame_durations_s(times)[last] - times[first],
        "state": states[first],
        "whole": np.append(False, joined)[first] & np.append(joined, False)[last],
    }
    return pd.DataFrame(spells, track.index[first])


def speed_by_light(speeds: Values, lit: Values) -> Series:
    """The median speed in the dark and in the light."""
    values, states = np.asarray(speeds, float), np.asarray(lit, float)
    return pd.Series([filters.quantile(values[states == state], 0.5) for state in (0, 1)], ["dark", "light"])


def occupancy(track: pd.DataFrame, x_edges: Floats, y_edges: Floats) -> pd.DataFrame:
    """The percent of its tracked time that the centroid spent in each cell. Rows are y, columns x."""
    (x, y), durations_s = points(track).T, tracked_s(track)
    seen = durations_s > 0
    cells_s = np.histogram2d(y[seen], x[seen], (y_edges, x_edges), weights=durations_s[seen])[0]
    y_centres, x_centres = map(filters.middles, (y_edges, x_edges))
    return pd.DataFrame(cells_s * filters.ratio(100, durations_s.sum()), y_centres, x_centres)


def onsets_s(light_times_s: Values, light_percent: Values, min_dark_s: float = 1.0) -> Floats:
    """When the light rose from its lowest level, after at least this long at it. A train counts once."""
    times, light = np.asarray(light_times_s, float), np.asarray(light_percent, float)
    first, after = filters.spans(light == filters.quantile(light, 0)).T
    first, after = first[after < len(light)], after[after < len(light)]
    rises = ~np.isnan(light[after]) & (times[after] - times[first] >= min_dark_s - 1e-6)
    moments_s: Floats = times[after[rises]]
    return moments_s


def around(
    track: pd.DataFrame, values: Values, moments_s: Sequence[float] | Floats, lags_s: Floats
) -> Series:
    """The mean over the moments of what the values were at each lag from them."""
    wanted_s = np.add.outer(np.asarray(moments_s, float), lags_s)
    found = value_at(times_s(track), np.asarray(values, float), wanted_s)
    return pd.Series(filters.means(found), pd.Index(lags_s, name="lag_s"))


def value_at(times: Floats, values: Floats, wanted_s: Floats) -> Floats:
    """Between the two frames around each time; NaN in a gap and beyond the track."""
    before = np.maximum(np.searchsorted(times, wanted_s + _ROUNDING_S, "right") - 1, 0)
    on_frame = np.abs(times[before] - wanted_s) <= _ROUNDING_S
    bridged = np.append(filters.joined(times, values), False)[before] & (wanted_s > times[0])
    return np.where(on_frame, values[before], np.where(bridged, np.interp(wanted_s, times, values), np.nan))


def towards(places: Floats, source: Point, radius: float) -> Floats:
    """The way to the source. From inside a rim, it leads outwards."""
    inwards = source - places
    ways: Floats = inwards * np.where(np.hypot(*inwards.T) < radius, -1, 1)[:, None]
    return ways


def angle_deg(directions: Floats, others: Floats) -> Floats:
    """From each direction to the other, clockwise in the picture; NaN where one has no length."""
    (x, y), (other_x, other_y) = directions.T, others.T
    across, along = x * other_y - y * other_x, x * other_x + y * other_y
    return np.where((across == 0) & (along == 0), np.nan, np.degrees(np.arctan2(across, along)))


def _shape(trailing: bool) -> filters.Shape:
    return "half triangle" if trailing else "triangle"
