"""Quantities worked out from a result's track, in pixels. They are NaN wherever the track is unknown."""

import numpy as np

from pivr.arrays import Floats
from pivr.pose import Point


def distance_px(points_px: Floats, source_px: Point) -> Floats:
    distances_px: Floats = np.hypot(*(points_px - source_px).T)
    return distances_px


def speed_px_per_s(times_s: Floats, points_px: Floats, window_s: float) -> Floats:
    """The straight way across a window around each frame, over its time. Jitter then hardly counts.

    The window holds at least both neighbours, and is cut short at the track's ends.
    """
    rows = np.arange(len(times_s))
    first = np.minimum(np.searchsorted(times_s, times_s - window_s / 2), rows - 1).clip(0)
    last = np.maximum(np.searchsorted(times_s, times_s + window_s / 2, "right") - 1, rows + 1)
    last = last.clip(max=len(rows) - 1)
    lost_before = np.append(0, np.cumsum(np.isnan(points_px[:, 0])))
    span_s = times_s[last] - times_s[first]
    known = (lost_before[last + 1] == lost_before[first]) & (span_s > 0)
    way_px = np.hypot(*(points_px[last] - points_px[first]).T)
    speeds: Floats = np.divide(way_px, span_s, out=np.full(len(rows), np.nan), where=known)
    return speeds
