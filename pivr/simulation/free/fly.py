"""A fly in free flight. It turns with what it sees, swerves from what looms, and lands on the wall."""

import cmath
import math
from collections import deque

from pivr.rig.senses import Occasion
from pivr.simulation.free.animal import FreeAnimal, approach
from pivr.simulation.free.retina import Flow, Patch, Retina

SPEED_MM_PER_S = 220.0
INERTIA_S = 0.08
FIRST_STRAIGHT_S, FLIGHT_S, SIT_S = 2.0, 16.0, 2.5
SACCADES_PER_S, SACCADE_S = 0.6, 0.04
WALL_AHEAD_S = 0.45
"""It swerves when it would meet the wall this soon."""
CLEARANCE_MM = 3.0

LOOK_EVERY_S, LOOK_AT_NOTHING_EVERY_S = 0.03, 0.2
OPTOMOTOR_S = 0.05
TURN_RAD_PER_S, DRIFT_RAD_PER_S, CLIMB_MM_PER_S = 8.0, 14.0, 1500.0
"""For a flow of 1."""
LEVELLING_PER_S = 0.15
COMPARE_LIGHT_EVERY_S = 0.1


class Looming:
    """Notices a plain surface ahead that has grown wide."""

    WIDE_RAD = math.radians(24)
    ASIDE_RAD = math.radians(15)

    def __init__(self, looks_kept: int) -> None:
        self._earlier: deque[Patch | None] = deque(maxlen=looks_kept)

    def threat(self, eye: Retina, heading_rad: float) -> Patch | None:
        ahead = (eye.surface_towards(heading_rad + side * self.ASIDE_RAD) for side in (0, -1, 1))
        patch = None if eye.is_blank else max(filter(None, ahead), key=lambda it: it.width_rad, default=None)
        earlier = self._earlier[0] if self._earlier else None
        self._earlier.append(patch)
        if not (patch and earlier) or patch.width_rad < self.WIDE_RAD:
            return None
        is_same = abs(math.remainder(patch.azimuth_rad - earlier.azimuth_rad, math.tau)) < patch.width_rad / 2
        return patch if is_same and patch.width_rad - earlier.width_rad > 1.5 * eye.spacing_rad else None


class FlyingFly(FreeAnimal):
    LENGTH_MM = 2.5

    def __init__(self, occasion: Occasion, radius_mm: float, height_mm: float) -> None:
        """It is let go towards the axis, so that even a short run meets what is there."""
        super().__init__(occasion)
        self._room_mm, self._ceiling_mm = radius_mm - CLEARANCE_MM, height_mm - CLEARANCE_MM
        self.place_mm = cmath.rect(-0.6 * radius_mm, self.heading_rad)
        self.height_mm = self._liked_height_mm = height_mm / 2
        self._speed_mm_per_s = self._own_speed_mm_per_s = self._random.around(SPEED_MM_PER_S, 0.1)
        self._climb_mm_per_s = self._turn_rad_per_s = self._saccade_left_rad = 0.0
        self._eye, self._looming, self._flow = Retina(120, range(-18, 19, 6)), Looming(10), Flow()
        self._looked_s, self._compared_s, self._swerved_s = -math.inf, 0.0, 0.0
        self._begin("fly", FLIGHT_S)

    def _begin(self, behaviour: str, usual_s: float) -> None:
        self.behaviour, self._until_s = behaviour, self.time_s + self._random.around(usual_s, 0.4)

    def _step(self, step_s: float) -> None:
        if self.behaviour == "sit":
            if self.time_s >= self._until_s:
                self._begin("fly", FLIGHT_S)
                self.heading_rad = cmath.phase(-self.place_mm) + self._random.uniform(-0.6, 0.6)
            return
        if self.time_s >= self._until_s:
            self.behaviour = "land"
        speed_mm_per_s = self._land() if self.behaviour == "land" else self._cruise(step_s)
        turn_rad = self._saccade_left_rad * -math.expm1(-step_s / SACCADE_S)
        self._saccade_left_rad -= turn_rad
        self.heading_rad += turn_rad + self._turn_rad_per_s * step_s
        self._speed_mm_per_s = approach(self._speed_mm_per_s, speed_mm_per_s, step_s, INERTIA_S)
        self.place_mm += cmath.rect(self._speed_mm_per_s * step_s, self.heading_rad)
        self.height_mm = min(max(self.height_mm + self._climb_mm_per_s * step_s, 0.0), self._ceiling_mm)
        if abs(self.place_mm) >= self._room_mm:
            self.place_mm *= self._room_mm / abs(self.place_mm)
            self._speed_mm_per_s = self._saccade_left_rad = 0.0
            self._begin("sit", SIT_S)

    def _land(self) -> float:
        self._saccade_left_rad = self._turn_to_rad(cmath.phase(self.place_mm))
        self._turn_rad_per_s = self._climb_mm_per_s = 0.0
        return min(self._own_speed_mm_per_s, 30 + 4 * (self._room_mm - abs(self.place_mm)))

    def _cruise(self, step_s: float) -> float:
        self._look()
        turn, drift, rise = self._flow
        # A view that turns is never quite even, which is no drift.
        sideways = (drift * cmath.rect(1, -self.heading_rad)).imag if abs(drift) > abs(turn) else 0.0
        wanted_rad_per_s = TURN_RAD_PER_S * turn + DRIFT_RAD_PER_S * sideways
        self._turn_rad_per_s = approach(self._turn_rad_per_s, wanted_rad_per_s, step_s, OPTOMOTOR_S)
        climb_mm_per_s = CLIMB_MM_PER_S * rise + LEVELLING_PER_S * (self._liked_height_mm - self.height_mm)
        self._climb_mm_per_s = approach(self._climb_mm_per_s, climb_mm_per_s, step_s, 3 * INERTIA_S)

        if self.time_s - self._compared_s >= COMPARE_LIGHT_EVERY_S:
            self._compared_s = self.time_s
            if self._light_got_worse():
                self._swerve(self._either_side() * self._random.around(2.6, 0.15), not_within_s=0.6)
        ahead_mm = self.place_mm + cmath.rect(WALL_AHEAD_S * self._speed_mm_per_s, self.heading_rad)
        if abs(ahead_mm) > max(self._room_mm, abs(self.place_mm)):
            self._swerve(self._turn_to_rad(cmath.phase(-self.place_mm)) * self._random.uniform(0.5, 1))
        elif self.time_s > FIRST_STRAIGHT_S and self._random.random() < SACCADES_PER_S * step_s:
            self._swerve(self._either_side() * self._random.around(0.8, 0.4), not_within_s=0.4)
            self._liked_height_mm = self._ceiling_mm * self._random.uniform(0.3, 0.75)
        return self._own_speed_mm_per_s * self._haste() / (1 + 0.5 * abs(self._saccade_left_rad))

    def _look(self) -> None:
        was_blank = self._eye.is_blank
        if self.time_s - self._looked_s < 0.99 * (LOOK_AT_NOTHING_EVERY_S if was_blank else LOOK_EVERY_S):
            return
        self._looked_s = self.time_s
        self._eye.see(self._glance(self._eye.directions))
        self._flow = Flow() if was_blank else self._eye.flow()
        if threat := self._looming.threat(self._eye, self.heading_rad):
            self._swerve(math.copysign(self._random.around(1.4, 0.2), -self._turn_to_rad(threat.azimuth_rad)))

    def _swerve(self, turn_rad: float, not_within_s: float = 0.15) -> None:
        if self.time_s - self._swerved_s >= not_within_s:
            self._saccade_left_rad, self._swerved_s = turn_rad, self.time_s
