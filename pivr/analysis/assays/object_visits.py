"""Visits to a world's objects, and which of two shapes is preferred."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pivr.analysis import filters
from pivr.analysis.assays.among_objects import LEAST_MOVING_SHARE, RATE_HZ, Roaming, roaming_of
from pivr.analysis.assays.assay import Assay, Curve, Findings
from pivr.analysis.settings import Analysis
from pivr.analysis.trial import Trial
from pivr.arrays import Floats

VISIT_RADIUS_MM = 15.0
LEAST_VISITS = 5
_RADII_MM = np.arange(10.0, 41.0, 5.0)
_INTERVAL_S = 300.0


class Visits(NamedTuple):
    rows: NDArray[np.intp]
    """At which each begins."""
    lengths_s: Floats
    """NaN for one that the trial's end cuts."""


def find_visits(
    points_mm: Floats, nearest_mm: Floats, radius_mm: float = VISIT_RADIUS_MM, teleports: Floats | None = None
) -> Visits:
    """Of rows at 20 Hz; `teleports` is their running count. To be lost at an object does not end a visit.

    It is no approach to begin there, to be put there, or to stand where the object appears.
    """
    known = np.flatnonzero(~np.isnan(points_mm[:, 0]))
    is_inside = np.hypot(*(points_mm - nearest_mm)[known].T) <= radius_mm
    shifts_mm = np.abs(np.diff(nearest_mm[known], axis=0)).max(axis=1)
    has_walked = ~np.isnan(shifts_mm) & (teleports is None or np.diff(teleports[known]) == 0)
    stays = is_inside[:-1] & is_inside[1:] & has_walked & (shifts_mm < 1e-6)
    entries, exits = known[1:][is_inside[1:] & has_walked & ~stays], known[1:][is_inside[:-1] & ~stays]
    ends = np.append(exits, np.nan)[np.searchsorted(exits, entries, "right")]
    return Visits(entries, (ends - entries) / RATE_HZ)


def _measure(trial: Trial, settings: Analysis) -> Findings | None:
    if not (roaming := roaming_of(trial)):
        return None
    visits = {name: _visits(roaming, name) for name in roaming.nearest_mm}
    pair = ("cone", "cylinder") if {"cone", "cylinder"} <= visits.keys() else tuple(visits)
    numbers, labels, notes = {}, {}, list(roaming.notes)
    for part in roaming.clock.parts():
        counts = {}
        for name, (rows, lengths_s) in visits.items():
            if np.isfinite(roaming.nearest_mm[name][part.rows]).any():
                counts[name] = numbers[key := part.named(f"{name}_visits")] = float(part.rows[rows].sum())
                labels[key] = part.named(f"Visits to '{name}'")
                length_s = filters.quantile(lengths_s[part.rows[rows]], 0.5)
                numbers[part.named(f"{name}_visit_length_s")] = length_s
        if len(pair) == 2 and set(pair) <= counts.keys():
            first, second = (counts[name] for name in pair)
            key = part.named(f"{pair[0]}_minus_{pair[1]}_visits")
            numbers[key] = first - second if first + second >= LEAST_VISITS else math.nan
            labels[key] = part.named(f"'{pair[0]}' minus '{pair[1]}' visits")
            if first + second < LEAST_VISITS:
                notes.append(f"With fewer than {LEAST_VISITS} visits, a shape preference is left empty.")
    share = filters.ratio(roaming.is_moving.sum(), np.isfinite(roaming.points_mm[:, 0]).sum())
    numbers["moving_percent"] = 100 * share
    if not share > LEAST_MOVING_SHARE:
        notes.append("It moved for 20 % of the time or less, which the paper does not count as walking.")
    curves = [_by_radius(roaming, name) for name in visits]
    if len(pair) == 2 and (intervals := int(len(roaming.points_mm) / RATE_HZ / _INTERVAL_S + 0.001)) > 1:
        edges = np.arange(intervals + 1) * _INTERVAL_S * RATE_HZ
        before, after = (np.histogram(visits[name].rows, edges)[0].astype(float) for name in pair)
        title, what = "Shape preference, in 5 min each", f"'{pair[0]}' minus '{pair[1]}' visits"
        curves.append(Curve(title, "Time (min)", what, filters.middles(edges) / RATE_HZ / 60, before - after))
    return Findings(numbers, curves, notes=notes, labels=labels)


def _visits(roaming: Roaming, name: str, radius_mm: float = VISIT_RADIUS_MM) -> Visits:
    return find_visits(roaming.points_mm, roaming.nearest_mm[name], radius_mm, roaming.clock.teleports)


def _by_radius(roaming: Roaming, name: str) -> Curve:
    counts = [len(_visits(roaming, name, mm).rows) for mm in _RADII_MM]
    return Curve("Visits, by their radius", "Radius (mm)", "Visits", _RADII_MM, np.array(counts, float), name)


VISITS = Assay(
    "Visits to objects",
    "A visit is an approach to within 15 mm of an object's centre, visible or not. Shape preference is the "
    "difference of two counts, for animals with at least 5 visits (Haberkern et al. 2019).",
    {},
    _measure,
)
