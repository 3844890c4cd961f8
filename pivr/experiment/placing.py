"""Landscapes and zones in a running experiment: placed, switched by the phases and read at the animal."""

import math

import numpy as np

from pivr.arrays import Floats
from pivr.experiment.agenda import Agenda, modulator
from pivr.experiment.behaviour import Announce
from pivr.experiment.landscape import Landscape, Relief, Sampler
from pivr.experiment.stage import Stage
from pivr.experiment.triggers import ENTERS, LEAVES
from pivr.pose import BodyPart, Point, Pose
from pivr.rig.arena import Arena


class Placed:
    """A landscape in the arena's own frame, once the animal has shown where that is."""

    def __init__(
        self, landscape: Landscape, name: str, at: BodyPart, stage: Stage, agenda: Agenda, gain: float
    ) -> None:
        self.landscape, self.name = landscape, name
        self.index = landscape.channel - 1
        self.at = landscape.at or at
        self.body_part = Pose._fields.index(f"{self.at}_mm")
        self.heights_mm = landscape.heights_mm
        self.unplaced = landscape.relief(stage, gain)
        self.modulation = modulator(landscape.modulation, stage, agenda)
        self.is_fixed = landscape.anchor() == "arena"
        self.first: Relief | None = self.unplaced if self.is_fixed else None
        """As it was first presented."""
        self.first_start: tuple[Point, float] | None = None
        """The animal's place and heading then."""
        self.sample: Sampler | None = self.unplaced.sample if self.is_fixed else None
        self.is_shown = self.was_due = False
        self.start_s = 0.0
        self._agenda = agenda

    def start(self) -> None:
        self.is_shown = self.was_due = True
        self.start_s = self._agenda.now_s
        if self.landscape.place_again and not self.is_fixed:
            self.sample = None
        if self.modulation:
            self.modulation.start()

    def stop(self) -> None:
        self.is_shown = False
        if self.modulation:
            self.modulation.stop()

    def place(self, pose: Pose, heading_confidence: float) -> None:
        turns = self.landscape.anchor() == "heading"
        if turns and pose.head_confidence < heading_confidence:
            return  # A wrong guess would put the source behind the animal for the whole trial.
        relief = self.unplaced.moved(pose.centroid_mm, pose.heading_rad if turns else 0.0)
        self.sample = relief.sample
        if self.first is None:
            self.first, self.first_start = relief, (pose.centroid_mm, pose.heading_rad)
        x, y = pose.centroid_mm
        self._agenda.log(
            "placed",
            f"{self.name} at x {x:.3f} mm, y {y:.3f} mm, heading {math.degrees(pose.heading_rad):.2f}°",
        )


class ZoneWatcher:
    def __init__(self, zone: Placed, agenda: Agenda, announce: Announce) -> None:
        self.is_inside: bool | None = None
        self._zone, self._agenda, self._announce = zone, agenda, announce
        self._threshold = zone.unplaced.peak / 2 or math.inf
        self._sample = zone.sample

    def see(self, pose: Pose) -> None:
        zone = self._zone
        sample = zone.sample if zone.is_shown else None
        if sample is not self._sample:
            # The zone appeared, went or was placed anew, which is not the animal's doing.
            if sample is None and self.is_inside:
                self._announce(f"{LEAVES} {zone.name}", False)
            self._sample, self.is_inside = sample, None
        if sample is None:
            return
        point: Point = pose[zone.body_part]  # type: ignore[assignment]
        is_inside = sample(point[0], point[1], self._agenda.now_s - zone.start_s) >= self._threshold
        if heights_mm := zone.heights_mm:
            is_inside = is_inside and heights_mm[0] <= pose.height_mm <= heights_mm[1]
        if is_inside is not self.is_inside:
            is_change, self.is_inside = self.is_inside is not None, is_inside
            self._announce(f"{ENTERS if is_inside else LEAVES} {zone.name}", is_change)

    def forget(self) -> None:
        """Where the animal is needs no history."""

    def start_anew(self) -> None:
        """As for a zone that was placed anew: the next pose crosses no edge."""
        self._sample = lambda x, y, time_s: 0.0


def pixel_centres_mm(arena: Arena, most: int | None = None) -> tuple[Floats, Floats]:
    """The x of each column of the picture and the y of each row; with `most`, of no more than that many."""
    (left, top), (right, bottom) = arena.to_mm(0, 0), arena.to_mm(arena.width_px - 1, arena.height_px - 1)
    columns, rows = (min(count, most or count) for count in (arena.width_px, arena.height_px))
    return np.linspace(left, right, columns), np.linspace(top, bottom, rows)


def render(sample: Sampler, xs_mm: Floats, ys_mm: Floats, time_s: float = 0.0) -> Floats:
    """Shape (rows, columns). It asks the very function that the loop asks, so the two cannot disagree."""
    xs = xs_mm.tolist()
    picture = np.empty((len(ys_mm), len(xs)))
    for row, y in enumerate(ys_mm.tolist()):
        picture[row] = [sample(x, y, time_s) for x in xs]
    return picture
