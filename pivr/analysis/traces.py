"""What the figures need of a trial, small enough to keep for thousands."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pivr.analysis import filters, measures
from pivr.analysis.assays.among_objects import roaming_of
from pivr.analysis.numbers import Selection
from pivr.analysis.track import column, in_unit, points, times_s, unit_of
from pivr.analysis.trial import Source, Trial
from pivr.arrays import Floats, Floats32
from pivr.errors import InputError

COURSE_BINS = 300
PATH_POINTS = 1500
OCCUPANCY_CELLS = 32
"""Across the picture's longer side."""
ONSET_LAGS = np.linspace(-2, 4, 121)
"""In onset windows."""
_BACKDROP_SIDE = 320
_MOST_FRAMED_CELLS = 48
_LEAST_ASPECT = 0.7


@dataclass(frozen=True)
class Courses:
    """Means over equal bins from time 0."""

    bin_s: float
    values: dict[str, Floats32]

    def at(self, name: str, wanted_s: Floats) -> Floats:
        padded = np.append(self.values[name], np.nan).astype(float)
        values: Floats = padded[np.minimum(wanted_s / self.bin_s, len(padded) - 1).astype(int)]
        return values

    @property
    def duration_s(self) -> float:
        return self.bin_s * len(next(iter(self.values.values())))


@dataclass(frozen=True)
class Scene:
    """A trial's picture in the frame that it shares with others: about its arena, or a placed source."""

    origin: Floats
    corners: Floats
    """Top left and bottom right, from the origin."""
    source: Source | None
    is_placed: bool
    cell: float | None = None
    """For a scene that is framed to paths, the side of its squares: a power of 2, so that they can merge."""


def courses_of(trial: Trial) -> Courses:
    track, unit, times = trial.track, unit_of(trial.track), times_s(trial.track)
    duration_s = times[-1] + (filters.frame_period_s(times) or 1)
    # At least two frames to a bin, or uneven times would leave some empty.
    edges_s = np.linspace(0, duration_s, min(COURSE_BINS, max(1, len(times) // 2)) + 1)
    names = (f"centroid_speed_{unit}_per_s", f"distance_{unit}", "light_percent", "on_lit_place", "running")
    values = {
        name: filters.binned_means(times, column(track, name), edges_s).astype(np.float32)
        for name in names
        if name in track and (name == names[0] or track[name].notna().any())
    }
    return Courses(float(edges_s[1]), values)


def scene_of(trial: Trial) -> Scene:
    arena, source, landscape = trial.recorded.arena, trial.source, trial.landscape
    corners, origin = in_unit(np.array([(0, 0), arena[:2]]) - 0.5, arena), np.zeros(2)
    match trial.recorded.settings.get("Arena box"):
        case [int() as left, int() as top, int() as width, int() as height] if min(width, height) > 0:
            corners = in_unit(np.array([(left, top), (left + width, top + height)]) - 0.5, arena)
            origin = corners.mean(axis=0)
    anchor = landscape.anchor if landscape else trial.design.anchor if trial.design else "arena"
    if anchor == "arena" or source is None:
        moved = source and Source((source.centre[0] - origin[0], source.centre[1] - origin[1]), source.radius)
        return Scene(origin, corners - origin, moved, anchor != "arena")
    return Scene(np.array(source.centre), corners - corners.mean(axis=0), Source((0, 0), source.radius), True)


def framed(scene: Scene, places: Floats) -> Scene:
    """Around these places, and around all that it was framed to before."""
    marks = [places[np.isfinite(places).all(axis=1)]]
    if scene.source:
        marks.append(np.add.outer([-scene.source.radius, scene.source.radius], scene.source.centre))
    low, high = (end(np.concatenate(marks), axis=0) for end in (np.min, np.max))
    longer = float((high - low).max()) or 1.0
    margins = np.maximum(_LEAST_ASPECT * longer - (high - low), 0.02 * longer) / 2
    low, high = low - margins, high + margins
    return widened(scene, np.array([low, high]), 2.0 ** math.floor(math.log2(longer / _MOST_FRAMED_CELLS)))


def widened(scene: Scene, corners: Floats, least_cell: float) -> Scene:
    low, high = corners
    if scene.cell:
        low, high = np.minimum(low, scene.corners[0]), np.maximum(high, scene.corners[1])
    cell = max(least_cell, scene.cell or 0)
    while (np.ceil(high / cell) - np.floor(low / cell)).max() > _MOST_FRAMED_CELLS:
        cell *= 2
    return replace(scene, corners=cell * np.array([np.floor(low / cell), np.ceil(high / cell)]), cell=cell)


def merged_cells(cells: Floats, old: Scene, new: Scene) -> Floats:
    """An occupancy in the squares of a scene that has been widened."""
    x, y = np.meshgrid(*map(filters.middles, cell_edges(old, OCCUPANCY_CELLS)))
    edges = cell_edges(new, OCCUPANCY_CELLS)[::-1]
    merged: Floats = np.histogram2d(y.ravel(), x.ravel(), edges, weights=cells.ravel())[0]
    return merged


def path_of(trial: Trial, scene: Scene) -> Floats32:
    """Thinned, with every gap still in it."""
    times, places = times_s(trial.track), points(trial.track) - scene.origin
    stride = -(-len(places) // PATH_POINTS)
    kept = np.arange(0, len(places), stride)
    gaps_before = np.append(0, np.cumsum(~filters.joined(times, places)))[kept]
    return np.insert(places[kept], np.flatnonzero(np.diff(gaps_before)) + 1, np.nan, axis=0).astype(
        np.float32
    )


def objects_of(trial: Trial, scene: Scene) -> dict[str, Floats]:
    """By name, those of its world that were at some time the nearest. A world can be endless."""
    try:
        roaming = roaming_of(trial)
    except InputError:  # the assays report it
        return {}
    return {
        name: np.unique(places[~np.isnan(places[:, 0])].round(3), axis=0) - scene.origin
        for name, places in (roaming.nearest_mm if roaming else {}).items()
    }


def backdrop_of(trial: Trial, scene: Scene) -> Floats | None:
    """The landscape over the scene's corners, in percent; None if the paths do not share one."""
    if trial.landscape is None or (scene.is_placed and scene.source is None):
        return None
    arena = trial.recorded.arena
    x, y = map(filters.middles, cell_edges(scene, _BACKDROP_SIDE))
    places = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2) + scene.origin
    places_px = places * arena.px_per_mm + arena.centre_px if arena.px_per_mm else places
    return trial.landscape.percent_at(places_px).reshape(len(y), len(x))


def cell_edges(scene: Scene, cells: int) -> tuple[Floats, Floats]:
    sides = np.ptp(scene.corners, axis=0)
    counts = np.maximum(1, np.round(sides / (scene.cell or sides.max() / cells))).astype(int)
    x_edges, y_edges = (
        np.linspace(low, high, count + 1) for low, high, count in zip(*scene.corners, counts, strict=True)
    )
    return x_edges, y_edges


def occupancy_of(some: Selection, own: Scene, shared: Scene) -> Floats:
    x_edges, y_edges = cell_edges(shared, OCCUPANCY_CELLS)
    cells = measures.occupancy(some.track[some.frames], x_edges + own.origin[0], y_edges + own.origin[1])
    return cells.to_numpy()


def onset_average(some: Selection, window_s: float) -> Floats32 | None:
    if not len(moments_s := some.onsets_s()) or np.isnan(some[some.speed_name]).all():
        return None
    speeds = column(some.track, some.speed_name)
    return measures.around(some.track, speeds, moments_s, ONSET_LAGS * window_s).to_numpy(np.float32)
