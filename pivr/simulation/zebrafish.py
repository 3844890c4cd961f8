"""A zebrafish larva: it swims in bouts, and turns widely after one that led into dimmer light."""

import cmath
import math

import numpy as np

from pivr.arrays import Floats
from pivr.simulation.anatomy import ALONG, Disc, both_sides, tabulate
from pivr.simulation.animal import SimulatedAnimal, Steps, ease

BEAT_STEP_S = 0.005
GLIDE_STEP_S = 0.02
BEAT_HZ = 24.0
BEAT_RAD = 0.7  # at the tail's tip
TURN_S = 0.06
BOUT_S = 0.16
BOUT_SPEED_MM_PER_S = 13.0
INERTIA_S = 0.06
GLIDE_S = 0.24
PAUSE_S = 0.4
WALL_REACH_MM = 1.5
SWIM_BLADDER = 5  # the point of the spine about which the fish turns

HALF_DIM_PERCENT = 70.0
FULL_DIMMING = 0.05  # the fall in one bout, as a logarithm, that has the whole effect
DIMMED_TURN_CHANCE = 0.8

# The chances at each bout, in steady light.
REST_CHANCE = 0.01
ROUTINE_TURN_CHANCE = 0.4
LARGE_TURN_CHANCE = 0.03

_FLEXIBILITY = np.clip((ALONG - 0.2) / 0.8, 0, 1)
_BEAT_LAG_RAD = math.tau * 0.9 * ALONG

_BODY = tabulate(
    [
        Disc(along=0.05, radius=0.05, opacity=0.35),
        Disc(along=0.13, radius=0.07, opacity=0.5),
        Disc(along=0.24, radius=0.058, opacity=0.55),
        Disc(along=0.36, radius=0.042, opacity=0.5),
        Disc(along=0.48, radius=0.028, opacity=0.45),
        Disc(along=0.61, radius=0.023, opacity=0.4),
        Disc(along=0.74, radius=0.018, opacity=0.35),
        Disc(along=0.87, radius=0.014, opacity=0.28),
        Disc(along=0.99, radius=0.01, opacity=0.15),
    ],
    [Disc(0.23, 0.033, 0.6), Disc(0.31, 0.03, 0.6)],  # swim bladder
    *both_sides(Disc(0.06, 0.033, 0.92, across=0.043), Disc(0.095, 0.036, 0.92, across=0.05)),  # eyes
)


class Zebrafish(SimulatedAnimal):
    TYPICAL_LENGTH_MM = 4.0
    WALL_CLEARANCE = 0.09

    _speed_mm_per_s = 0.0
    _before_bout_percent = 0.0

    def discs(self) -> Floats:
        return _BODY

    def _behave(self) -> Steps:
        turn_rad = self._choose_turn_rad()
        self._before_bout_percent = self._light.percent
        yield from self._bout(turn_rad)
        yield from self._glide()
        yield from self._keep_still("stop", self._random.around(PAUSE_S, 0.6))
        if self._chance(REST_CHANCE):
            yield from self._keep_still("rest", self._random.uniform(4, 15))

    def _choose_turn_rad(self) -> float:
        """The light sets the size of a turn, never its side."""
        dimming = ease(-self._light.change_from(self._before_bout_percent) / FULL_DIMMING)
        dimness = 1 / (1 + (self._light.percent / HALF_DIM_PERCENT) ** 4)
        if self._chance(DIMMED_TURN_CHANCE * dimming * dimness):
            size_rad = self._random.around(1.5, 0.3)
        elif self._chance(LARGE_TURN_CHANCE):
            size_rad = self._random.uniform(1.7, 3.0)
        elif self._chance(ROUTINE_TURN_CHANCE):
            size_rad = self._random.around(0.55, 0.4)
        else:
            size_rad = self._random.around(0.06, 0.6)
        turn_rad = self._either_side() * size_rad
        off_wall_rad = self._turn_along_wall_rad(self._headings_rad.item(0) + turn_rad, WALL_REACH_MM)
        return turn_rad + off_wall_rad

    def _bout(self, turn_rad: float) -> Steps:
        """Bend into the turn, while waves run down the tail and drive the fish on."""
        self.behaviour = "bout"
        start_rad = self._headings_rad.item(0)
        steps = round(self._random.around(BOUT_S, 0.2) / BEAT_STEP_S)
        top_speed_mm_per_s = self._random.around(BOUT_SPEED_MM_PER_S, 0.3) * (1 + 0.2 * abs(turn_rad))
        beat_rad = math.copysign(BEAT_RAD, turn_rad)
        for step in range(1, steps + 1):
            time_s = step * BEAT_STEP_S
            effort = math.sin(math.pi * step / steps)
            turned = ease(time_s / TURN_S)
            heading_rad = start_rad + turn_rad * turned
            # The tail swings against the head, which makes the C of a large turn.
            bend_rad = -1.2 * turn_rad * math.sin(math.pi * turned)
            wave_rad = beat_rad * effort * np.sin(math.tau * BEAT_HZ * time_s - _BEAT_LAG_RAD)
            self._headings_rad = heading_rad + _FLEXIBILITY * bend_rad + (_FLEXIBILITY + 0.1) * wave_rad
            thrust_mm_per_s = 1.5 * top_speed_mm_per_s * effort * turned
            yield self._swim(heading_rad, thrust_mm_per_s, BEAT_STEP_S)

    def _glide(self) -> Steps:
        self.behaviour = "glide"
        for _ in range(round(GLIDE_S / GLIDE_STEP_S)):
            yield self._swim(self._headings_rad.item(0), 0.0, GLIDE_STEP_S)
        self._speed_mm_per_s = 0.0

    def _swim(self, heading_rad: float, thrust_mm_per_s: float, step_s: float) -> float:
        self._speed_mm_per_s += (thrust_mm_per_s - self._speed_mm_per_s) * -math.expm1(-step_s / INERTIA_S)
        self._lay_spine(SWIM_BLADDER, cmath.rect(self._speed_mm_per_s * step_s, heading_rad))
        return step_s
