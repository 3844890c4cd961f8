"""What an experiment will do, worked out by the code that runs it, and off the window's thread."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pivr.arrays import Grey, Mask
from pivr.checking.experiments import checked_stations
from pivr.checking.timeline import Timeline, follow
from pivr.experiment.model import Experiment
from pivr.experiment.placing import pixel_centres_mm, render
from pivr.rig.arena import Arena
from pivr.rig.profile import RigProfile, simulated_profile
from pivr.service.messages import Json

from .scene import as_grey
from .sights import Sight, first_sight
from .words import explained

if TYPE_CHECKING:
    from .window import Window

_PLACES_EACH_WAY = 200


class Sketch(NamedTuple):
    experiment: Experiment
    duration_s: float
    landscape: Grey | None
    """All of them at their first moment, with 255 for the brightest place."""
    peak: str
    """The light at that place, in words."""
    is_fixed: bool
    """Whether they lie where they are drawn, whatever the animal does and whenever."""
    zones: Mask | None
    timeline: Timeline
    units: list[str]
    sight: Sight | None
    arenas: list[Arena]
    """One for each animal, with the centre about which its shapes lie."""


def profile_of(plain: Json) -> RigProfile:
    return RigProfile.model_validate(plain) if plain else simulated_profile()


def sketch_of(experiment: Experiment, profile: RigProfile, visual: int | None = None) -> Sketch:
    """Refuses what the rig would refuse. `visual` is the index of the one to draw."""
    stations, arena = checked_stations(experiment, profile), profile.source.arena
    stimuli = stations[0].stimuli
    xs_mm, ys_mm = pixel_centres_mm(arena, _PLACES_EACH_WAY)
    levels, zones = np.zeros((len(ys_mm), len(xs_mm))), np.zeros((len(ys_mm), len(xs_mm)), bool)
    for station in stations:
        own = station.stimuli.stage.arena
        (xs_mm, ys_mm), reach_mm = pixel_centres_mm(own, _PLACES_EACH_WAY), own.alone.to_mm(-0.5, -0.5)
        rows, columns = abs(ys_mm) < -reach_mm[1], abs(xs_mm) < -reach_mm[0]
        part, places_mm = np.ix_(rows, columns), (xs_mm[columns], ys_mm[rows])
        for one in station.stimuli.landscapes:
            levels[part] = np.maximum(levels[part], render(one.unplaced.sample, *places_mm))
        for zone in station.stimuli.zones.values():
            zones[part] |= render(zone.unplaced.sample, *places_mm) >= zone.unplaced.peak / 2
    landscape, peak = None, ""
    if placed := [one for station in stations for one in station.stimuli.landscapes]:
        brightest = max(placed, key=lambda one: one.unplaced.peak)
        landscape = as_grey(levels / (brightest.unplaced.peak or 1))
        peak = f"{brightest.unplaced.peak:.4g} {brightest.landscape.unit}"
    duration_s = max(station.stimuli.duration_s() for station in stations)
    acts = stimuli.programme.acts
    return Sketch(
        experiment,
        duration_s,
        landscape,
        peak,
        all(one.is_fixed and not one.unplaced.changes for one in placed),
        zones if stimuli.zones else None,
        follow(stimuli, duration_s),
        [output.unit for output in stimuli.outputs],
        first_sight(acts[visual].spectacle, profile, duration_s) if acts and visual is not None else None,
        [station.stimuli.stage.arena for station in stations],
    )


class Sketcher:
    """Keeps the sketch of the newest settings, and skips those that a finger has already dragged past."""

    def __init__(self, window: "Window") -> None:
        self.sketch: Sketch | None = None
        self.problem: str | None = None
        self._window = window
        self._wanted = self._done = ""
        self._is_busy = False

    @property
    def is_current(self) -> bool:
        return self._done == self._wanted

    def follow(self, settings: Json, read: Callable[[Json], Experiment], visual: int | None = None) -> None:
        """`read` gets a copy of `settings`, on another thread."""
        self._wanted = wanted = json.dumps([settings, self._window.link.profile, visual], default=str)
        if self._is_busy or self.is_current:
            return

        def work_out() -> Sketch:
            copy, profile, _ = json.loads(wanted)
            return sketch_of(read(copy), profile_of(profile), visual)

        def finish(sketch: Sketch | None, problem: str | None = None) -> None:
            self.sketch, self.problem, self._done, self._is_busy = sketch, problem, wanted, False

        self._is_busy = True
        self._window.work(work_out, finish, lambda error: finish(None, explained(error)))
