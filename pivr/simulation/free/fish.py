"""A young zebrafish in a bowl. It bursts and glides, and looks about at the end of each glide."""

import cmath
import math

import numpy as np

from pivr.rig.senses import Occasion
from pivr.simulation.free.animal import FreeAnimal, approach
from pivr.simulation.free.retina import Retina

BURST_MM_PER_S, BURST_S, GLIDE_S = 70.0, 0.03, 0.25
BOUT_S, REST_S, REST_CHANCE = 0.5, 2.5, 0.03
TURN_S = 0.03
DEPTHS_MM = (4.0, 20.0)
WALL_AHEAD_MM, CLEARANCE_MM = 35.0, 6.0

LOOKS_A_BOUT, LOOK_EVERY_S = 3, 0.04
_ELEVATIONS_DEG = [*np.arange(-60, -20, 4.0), *np.arange(-20, 0.1, 2.0)]
_HORIZON = slice(-6, -1)
NEAR_OBSTACLE_RAD = math.radians(40)
CLEAR_DRIFT = 0.03
MOST_COMPANIONS = 12
"""More are a texture."""
WIDEST_COMPANION_RAD, NEAR_COMPANION_RAD = math.radians(60), math.radians(25)


class SwimmingFish(FreeAnimal):
    LENGTH_MM = 9.5

    def __init__(self, occasion: Occasion, radius_mm: float, depth_mm: float) -> None:
        """The bowl is the part of a sphere that has this radius at the surface, and this depth."""
        super().__init__(occasion)
        self._sphere_mm = (radius_mm**2 + depth_mm**2) / (2 * depth_mm)
        self._depth_mm = depth_mm
        self.place_mm = cmath.rect(0.35 * radius_mm, self._random.uniform(0, math.tau))
        self.height_mm = self._liked_height_mm = self._some_height_mm()
        self._speed_mm_per_s = self._thrust_mm_per_s = self._turn_left_rad = 0.0
        self._eye = Retina(144, _ELEVATIONS_DEG)
        self._bursts_s, self._looks_left, self._drift = 0.2, LOOKS_A_BOUT, 0j

    def _step(self, step_s: float) -> None:
        if self._looks_left and self.time_s >= self._bursts_s - (self._looks_left - 1) * LOOK_EVERY_S:
            self._look()
        if self.time_s >= self._bursts_s and not self._looks_left:
            self._burst()
        turn_rad = self._turn_left_rad * -math.expm1(-step_s / TURN_S)
        gained_mm_per_s = self._thrust_mm_per_s * -math.expm1(-step_s / BURST_S)
        self._turn_left_rad -= turn_rad
        self._thrust_mm_per_s -= gained_mm_per_s
        self.heading_rad += turn_rad
        self._speed_mm_per_s = approach(self._speed_mm_per_s + gained_mm_per_s, 0, step_s, GLIDE_S)
        swum_mm = self._speed_mm_per_s * step_s
        self.place_mm += cmath.rect(swum_mm, self.heading_rad)
        self.height_mm += min(max(0.02 * (self._liked_height_mm - self.height_mm), -0.2), 0.2) * swum_mm
        if abs(self.place_mm) > (room_mm := self._room_mm()):
            self.place_mm *= room_mm / abs(self.place_mm)

    def _look(self) -> None:
        self._eye.see(self._glance(self._eye.directions))
        self._drift = 0j if self._looks_left == LOOKS_A_BOUT else self._drift + self._eye.flow().drift
        self._looks_left = 0 if self._eye.is_blank else self._looks_left - 1

    def _burst(self) -> None:
        turn_rad, vigour = self._choose()
        obstacle = self._eye.surface_towards(self.heading_rad + turn_rad, _HORIZON)
        if obstacle and obstacle.width_rad > NEAR_OBSTACLE_RAD:
            self.behaviour, towards_rad = "avoid", self._turn_to_rad(obstacle.azimuth_rad)
            turn_rad = towards_rad - math.copysign(
                obstacle.width_rad / 2 + self._random.around(0.7, 0.3), towards_rad
            )
        ahead_mm = self.place_mm + cmath.rect(WALL_AHEAD_MM, self.heading_rad + turn_rad)
        if abs(ahead_mm) > self._room_mm():
            inward_rad = self._turn_to_rad(cmath.phase(-self.place_mm))
            turn_rad = inward_rad - math.copysign(self._random.uniform(0.3, 1.3), inward_rad)
        self._turn_left_rad = turn_rad
        self._thrust_mm_per_s = vigour * self._haste() * self._random.around(BURST_MM_PER_S, 0.2)
        rests = self.behaviour == "swim" and self._random.random() < REST_CHANCE
        if rests:
            self.behaviour, self._liked_height_mm = "rest", self._some_height_mm()
        self._bursts_s = self.time_s + self._random.around(REST_S if rests else BOUT_S, 0.2)
        self._looks_left = LOOKS_A_BOUT

    def _choose(self) -> tuple[float, float]:
        """The next turn, and how hard it swims."""
        scatter_rad, got_worse = self._random.gauss(0, 0.2), self._light_got_worse()
        # What passes backwards is explained by its own glide.
        drift = self._drift / (LOOKS_A_BOUT - 1)
        is_carried = abs(drift) > CLEAR_DRIFT and abs(self._turn_to_rad(cmath.phase(-drift))) > 0.35
        things = self._eye.small_things(WIDEST_COMPANION_RAD)
        if 0 < len(things) <= MOST_COMPANIONS:
            self.behaviour, nearest = "approach", max(things, key=lambda it: it.width_rad)
            vigour = 0.6 if nearest.width_rad > NEAR_COMPANION_RAD else 1.5
            return self._turn_to_rad(nearest.azimuth_rad) + scatter_rad, vigour
        if is_carried:
            self.behaviour = "follow"
            return self._turn_to_rad(cmath.phase(drift)) + scatter_rad, 1.0
        self.behaviour = "swim"
        return (self._either_side() * self._random.around(2.3, 0.2) if got_worse else 3 * scatter_rad), 1.0

    def _room_mm(self) -> float:
        below_centre_mm = self._sphere_mm - self._depth_mm - self.height_mm
        return math.sqrt(self._sphere_mm**2 - below_centre_mm**2) - CLEARANCE_MM

    def _some_height_mm(self) -> float:
        return -min(self._random.uniform(*DEPTHS_MM), self._depth_mm / 2)
