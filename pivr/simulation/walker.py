"""A tethered fly that walks in bouts. It knows only what it sees and feels, and its own steps."""

import cmath
import math
from collections.abc import Callable

from pivr.arrays import Floats
from pivr.simulation.animal import LightSense
from pivr.simulation.chance import Chance
from pivr.simulation.compound_eye import CompoundEye, Sighting

SPEED_MM_PER_S = 10.0
INERTIA_S = 0.08
BOUT_S = 6.0
STOP_S = 1.3
BIAS_RAD_PER_S = 0.06  # the spread between flies
WANDER_RAD_PER_S = 0.45
WANDER_S = 0.4
SACCADES_PER_S = 0.25
SACCADE_S = 0.07
SIDESLIP_MM_PER_RAD = 0.6

LOOK_EVERY_S = 0.02
LOOK_AT_NOTHING_EVERY_S = 0.1
OPTOMOTOR_RAD_PER_S = 1.3
OPTOMOTOR_S = 0.25
STEERING_PER_S = 3.0
FASTEST_STEERING_RAD_PER_S = 2.5
ARRIVED_WIDTH_RAD = math.radians(50)
STAY_S = 3.0
INDIFFERENCE_S = 5.0

COMPARE_EVERY_S = 0.2
# Changes of the light in that time, as logarithms of the ratio.
NOTICED_CHANGE = 0.02
SUDDEN_CHANGE = 0.8
TURN_BACK_CHANCE = 0.6
HALF_FELT_PERCENT = 10.0
SEARCH_S = 25.0
SEARCH_RADIUS_MM = 12.0


class Walker:
    def __init__(self, seed: int, glance: Callable[[Floats], Floats], *, avoids_light: bool = False) -> None:
        """`glance` gives the brightness along unit vectors, with x ahead of the fly."""
        self._random = Chance(f"Walker {seed}")
        self._glance, self._avoids_light = glance, avoids_light
        self._own_speed_mm_per_s = self._random.around(SPEED_MM_PER_S, 0.15)
        self._bias_rad_per_s = self._random.gauss(0, BIAS_RAD_PER_S)
        self._time_s = 0.0

        self._is_walking = True
        self._bout_ends_s = self._random.around(BOUT_S, 0.7)
        self._vigour = 0.0
        self._wander_rad_per_s = self._saccade_left_rad = 0.0

        self._eye = CompoundEye()
        self._looked_s = -LOOK_AT_NOTHING_EVERY_S
        self._optomotor = 0.0
        self._goal: Sighting | None = None
        self._leaves_s = math.inf
        self._indifferent_until_s = 0.0

        self._light = LightSense()
        self._compared_s = self._compared_percent = self._turns_back_from_s = 0.0
        self._searches_until_s = 0.0
        self._search_radius_mm = SEARCH_RADIUS_MM
        self._reward_mm = 0j  # as the fly has it: real is ahead, imaginary is to its right

    def advance(self, duration_s: float, light_percent: float) -> tuple[float, float, float]:
        """What it walks under this mean light: mm forward, mm to the right, and radians to the right."""
        self._time_s += duration_s
        self._feel(light_percent, duration_s)
        if self._time_s >= self._bout_ends_s:
            self._start_or_stop()
        self._vigour += (self._is_walking - self._vigour) * -math.expm1(-duration_s / INERTIA_S)
        if self._vigour < 0.01:
            return 0.0, 0.0, 0.0
        self._look()
        turn_rad = self._vigour * (self._steer_rad_per_s(duration_s) * duration_s + self._saccade(duration_s))
        forward_mm = self._vigour * self._speed_mm_per_s() * duration_s
        right_mm = SIDESLIP_MM_PER_RAD * turn_rad
        self._reward_mm = (self._reward_mm - complex(forward_mm, right_mm)) * cmath.rect(1, -turn_rad)
        return forward_mm, right_mm, turn_rad

    def _start_or_stop(self) -> None:
        self._is_walking = not self._is_walking
        haste = 1 + 3 * self._felt() * self._avoids_light
        lasts_s = self._random.around(BOUT_S * haste if self._is_walking else STOP_S / haste, 0.7)
        self._bout_ends_s = self._time_s + lasts_s

    def _speed_mm_per_s(self) -> float:
        by_light = 1 + self._felt() * (0.6 if self._avoids_light else -0.4)
        by_search = 0.65 if self._time_s < self._searches_until_s else 1.0
        return self._own_speed_mm_per_s * by_light * by_search / (1 + abs(self._saccade_left_rad))

    def _steer_rad_per_s(self, duration_s: float) -> float:
        kept = math.exp(-duration_s / WANDER_S)
        fresh = self._random.gauss(0, WANDER_RAD_PER_S * math.sqrt(1 - kept * kept))
        self._wander_rad_per_s = kept * self._wander_rad_per_s + fresh
        self._optomotor += (self._eye.motion - self._optomotor) * -math.expm1(-duration_s / OPTOMOTOR_S)
        rad_per_s = self._bias_rad_per_s + self._wander_rad_per_s + OPTOMOTOR_RAD_PER_S * self._optomotor
        if self._goal:
            wanted = self._goal.azimuth_rad * min(STEERING_PER_S, 1 / duration_s)
            rad_per_s += min(max(wanted, -FASTEST_STEERING_RAD_PER_S), FASTEST_STEERING_RAD_PER_S)
        return rad_per_s

    def _saccade(self, duration_s: float) -> float:
        """The part of a quick turn that falls into this time."""
        is_searching = self._time_s < self._searches_until_s
        if abs(self._saccade_left_rad) < 0.05:
            is_astray = abs(self._reward_mm) > self._search_radius_mm and self._reward_mm.real < 0
            if is_searching and is_astray:
                self._saccade_left_rad = cmath.phase(self._reward_mm) + self._random.gauss(0, 0.3)
                self._search_radius_mm = self._random.around(SEARCH_RADIUS_MM, 0.6)
            elif self._random.random() < SACCADES_PER_S * (4 if is_searching else 1) * duration_s:
                self._turn(0.5)
        turn_rad = self._saccade_left_rad * -math.expm1(-duration_s / SACCADE_S)
        self._saccade_left_rad -= turn_rad
        return turn_rad

    def _look(self) -> None:
        since_s = self._time_s - self._looked_s
        if since_s < 0.99 * (LOOK_AT_NOTHING_EVERY_S if self._eye.is_blank else LOOK_EVERY_S):
            return
        self._looked_s = self._time_s
        self._eye.see(self._glance(self._eye.directions), since_s)
        if self._time_s >= self._leaves_s:
            self._leave()
        self._goal = self._eye.prominent_object() if self._time_s >= self._indifferent_until_s else None
        if self._goal and self._goal.width_rad >= ARRIVED_WIDTH_RAD and math.isinf(self._leaves_s):
            self._leaves_s = self._time_s + self._random.around(STAY_S, 0.4)

    def _leave(self) -> None:
        self._turn(2.4, spread=0.2)
        self._goal, self._leaves_s = None, math.inf
        self._indifferent_until_s = self._time_s + self._random.around(INDIFFERENCE_S, 0.3)

    def _feel(self, light_percent: float, duration_s: float) -> None:
        self._light.expose(light_percent, duration_s)
        if self._time_s - self._compared_s < 0.99 * COMPARE_EVERY_S:
            return
        change = self._light.change_from(self._compared_percent)
        self._compared_s, self._compared_percent = self._time_s, self._light.percent
        may_turn = self._time_s >= self._turns_back_from_s
        if self._avoids_light:
            if change > NOTICED_CHANGE and may_turn:
                self._is_walking, self._bout_ends_s = True, self._time_s + self._random.around(BOUT_S, 0.3)
                self._turns_back_from_s = self._time_s + 1.2
                self._leave()
        elif change < -SUDDEN_CHANGE:
            self._searches_until_s, self._reward_mm = self._time_s + self._random.around(SEARCH_S, 0.3), 0j
        elif change < -NOTICED_CHANGE and may_turn and self._random.random() < TURN_BACK_CHANCE:
            self._turns_back_from_s = self._time_s + 0.7
            self._turn(2.0, spread=0.25)

    def _felt(self) -> float:
        return self._light.percent / (self._light.percent + HALF_FELT_PERCENT)

    def _turn(self, size_rad: float, spread: float = 0.5) -> None:
        self._saccade_left_rad = self._random.choice((-1, 1)) * self._random.around(size_rad, spread)
