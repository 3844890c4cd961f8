"""A path and the objects of its world, at the 20 Hz of Haberkern et al. (2019)."""

import weakref
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pivr.analysis import filters
from pivr.analysis.assays.parts import MOST_PHASES, Part
from pivr.analysis.assays.protocol import experiment_of, stage_of
from pivr.analysis.track import halves, jumps, points, times_s, unit_of
from pivr.analysis.trial import Trial
from pivr.angles import wrapped_rad
from pivr.arrays import Floats, Mask
from pivr.errors import InputError
from pivr.experiment.phases import plan_phases
from pivr.experiment.programme import Programme
from pivr.experiment.tethered_columns import TELEPORTS_COLUMN
from pivr.vision.layout import Layout, placements_at
from pivr.vision.scenery import WORLD_KIND, Scenery

RATE_HZ = 20.0
OBJECTS_KEY = "Objects [mm]"
"""In the settings of another program's recording: by name, the x and y of each object."""
COLLAPSE_RADIUS_MM = 60.0
MOVING_MM_PER_S = 2.0
FREELY_MOVING_MM_PER_S = 5.0
LEAST_MOVING_SHARE = 0.2
MOST_NAMES = 8


class Clock:
    """Even times, on which a track is interpolated. Nothing is interpolated across a gap or a teleport."""

    def __init__(self, trial: Trial) -> None:
        self._own_s = own_s = times_s(trial.track)
        self.times_s: Floats = (
            own_s[0] + np.arange(int((own_s[-1] - own_s[0]) * RATE_HZ + 1e-6) + 1) / RATE_HZ
        )
        self._before = np.searchsorted(own_s, self.times_s + 1e-6, "right") - 1
        # A gap between two of our times must show too, or a teleport would count as a step.
        breaks = np.cumsum(np.append(0, ~filters.joined(own_s, points(trial.track))))
        is_on_row = np.abs(own_s[self._before] - self.times_s) <= 1e-6
        after = np.minimum(self._before + ~is_on_row, len(own_s) - 1)
        self._is_gap = breaks[after] != breaks[np.append(0, self._before[:-1])]
        self.phases: NDArray[np.object_] = trial.track["phase"].to_numpy(object)[self._before]
        self.teleports: Floats = np.cumsum(jumps(trial.recorded), dtype=float)[self._before]
        """How many there have been."""

    def at(self, values: Floats) -> Floats:
        return np.where(self._is_gap, np.nan, np.interp(self.times_s, self._own_s, values))

    def parts(self) -> list[Part]:
        names = [name for name in dict.fromkeys(self.phases) if name]
        phases = [Part(name, self.phases == name) for name in names] if 1 < len(names) <= MOST_PHASES else []
        return [Part("", np.ones(len(self.phases), bool)), *phases]


@dataclass
class Roaming:
    clock: Clock
    points_mm: Floats
    headings_rad: Floats
    is_moving: Mask
    nearest_mm: dict[str, Floats]
    """By name, where the nearest such object stands; NaN while there is none."""
    layouts: dict[str, Layout]
    notes: list[str]

    def collapsed_mm(self, name: str) -> Floats:
        """The path as seen from the nearest such object, not turned."""
        return self.points_mm - self.nearest_mm[name]

    def distances_mm(self, name: str) -> Floats:
        return np.asarray(np.hypot(*self.collapsed_mm(name).T))

    def azimuths_rad(self, name: str) -> Floats:
        """The paper's relative heading: where the object lies for the animal, positive to its right."""
        x, y = self.collapsed_mm(name).T
        return wrapped_rad(np.arctan2(-y, -x) - self.headings_rad)

    @cached_property
    def closest_mm(self) -> Floats:
        """The distance to the nearest object of any name."""
        return np.asarray(np.fmin.reduce([self.distances_mm(name) for name in self.nearest_mm]))


def speeds_mm_per_s(points_mm: Floats) -> Floats:
    return np.append(np.nan, np.hypot(*np.diff(points_mm, axis=0).T) * RATE_HZ)


def min_speed_mm_per_s(trial: Trial) -> float:
    """Above which an animal counts as moving. The paper's figures are for flies."""
    if trial.signal(TELEPORTS_COLUMN) is not None:
        return MOVING_MM_PER_S
    return FREELY_MOVING_MM_PER_S if trial.species == "fly" else -1.0


def objects_by_phase(trial: Trial) -> dict[str | None, Mapping[str, Layout]]:
    """Those under None hold for every phase."""
    if stated := trial.recorded.settings.get(OBJECTS_KEY):
        try:
            places = {str(name): np.array(own, float).reshape(len(own), 2) for name, own in stated.items()}
            if not all(len(own) and (np.abs(own) < 1e12).all() for own in places.values()):
                raise ValueError
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                f"{trial.recorded.folder}: '{OBJECTS_KEY}' is damaged. Convert it again."
            ) from None
        return {None: {name: Layout(placements_at(*own)) for name, own in places.items()}}
    experiment = experiment_of(trial)
    if not (experiment and any(visual.kind == WORLD_KIND for visual in experiment.visual)):
        return {}
    stage = stage_of(trial, experiment)
    plan = plan_phases(experiment.phase, stage.within("phases").chance())
    programme = Programme(experiment.visual, plan, stage)
    shown: dict[str | None, set[object]] = defaultdict(set)
    for phase in plan:
        act = programme.act_in(phase)
        shown[phase.name].add(act and act.spectacle)
    if not plan:
        shown[None] = {programme.acts[0].spectacle}
    for name, spectacles in shown.items():
        if len(spectacles) > 1 and any(isinstance(one, Scenery) for one in spectacles):
            raise InputError(f"Its phases called '{name}' show different worlds. Name them apart in future.")
    return {name: one.objects for name, (one, *_) in shown.items() if isinstance(one, Scenery)}


_last: "tuple[weakref.ref[Trial], Roaming | None] | None" = None


def roaming_of(trial: Trial) -> Roaming | None:
    """None without objects. Several assays ask in turn, and a scene file is read once for them all."""
    global _last
    last = _last
    if last is None or last[0]() is not trial:
        last = _last = weakref.ref(trial), _roaming(trial) if unit_of(trial.track) == "mm" else None
    return last[1]


def _roaming(trial: Trial) -> Roaming | None:
    worlds = objects_by_phase(trial)
    layouts = {name: layout for objects in worlds.values() for name, layout in objects.items()}
    if not layouts:
        return None
    notes = []
    if len(layouts) > MOST_NAMES:
        notes.append(f"Its objects have over {MOST_NAMES} names. Only the most frequent are measured.")
    names = sorted(sorted(layouts, key=lambda name: -len(layouts[name].placements))[:MOST_NAMES])
    clock, ahead = Clock(trial), halves(trial.track)[1]
    points_mm = np.column_stack([clock.at(axis) for axis in points(trial.track).T])
    headings_rad = np.arctan2(clock.at(ahead[:, 1]), clock.at(ahead[:, 0]))
    nearest_mm = {name: np.full(points_mm.shape, np.nan) for name in names}
    for name, rows, layout in _shown(worlds, clock, names):
        nearest_mm[name][rows] = layout.nearest(points_mm[rows])
    is_moving = speeds_mm_per_s(points_mm) > min_speed_mm_per_s(trial)
    return Roaming(clock, points_mm, headings_rad, is_moving, nearest_mm, layouts, notes)


def _shown(
    worlds: Mapping[str | None, Mapping[str, Layout]], clock: Clock, names: list[str]
) -> Iterator[tuple[str, Mask, Layout]]:
    for phase, objects in worlds.items():
        rows = np.ones(len(clock.phases), bool) if phase is None else clock.phases == phase
        yield from ((name, rows, objects[name]) for name in names if name in objects)
