"""A walking fruit fly to which light tastes bitter: it hurries while lit, and stops on relief."""

import cmath
import math

from pivr.arrays import Floats
from pivr.simulation.anatomy import MIDDLE, Disc, both_sides, tabulate
from pivr.simulation.animal import STILL_STEP_S, SimulatedAnimal, Steps, ease

STEP_S = 0.015
DARK_SPEED_MM_PER_S = 7.5
LIT_SPEED_MM_PER_S = 15.0
TOP_SPEED_MM_PER_S = 20.0
INERTIA_S = 0.08
STRIDE_MM = 1.6
WANDER_RAD_PER_S = 0.7
WALL_REACH_MM = 1.0
WALL_STEERING_PER_S = 12.0

HALF_BITTER_PERCENT = 5.0
RELIEF_PER_S = -1.0  # the trend of the light below which the fly feels relief
RELIEF_STOPS_PER_S = 5.0
DARK_STOPS_PER_S = 0.35
LIT_STARTS_PER_S = 4.0

# The chances after each stop.
REST_CHANCE = 0.04
SIDESTEP_CHANCE = 0.12
BACKING_CHANCE = 0.1
PIVOT_CHANCE = 0.4


def _body(leg_swing: float) -> Floats:
    """The legs move as two tripods, so neighbours swing against each other."""
    legs = [
        [Disc(hip, 0.016, 0.6, side * 0.1), Disc(foot + side * tripod * leg_swing, 0.008, 0.45, side * reach)]
        for hip, foot, reach, tripod in ((0.25, 0.02, 0.28, 1), (0.35, 0.38, 0.44, -1), (0.45, 0.8, 0.36, 1))
        for side in (-1, 1)
    ]
    head = [Disc(0.09, 0.09, 0.8, across=-0.055), Disc(0.09, 0.09, 0.8, across=0.055)]
    thorax = [Disc(0.31, 0.145, 0.9), Disc(0.41, 0.14, 0.9)]
    abdomen = [Disc(0.6, 0.135, 0.72), Disc(0.74, 0.15, 0.76), Disc(0.93, 0.07, 0.8)]
    wings = both_sides(Disc(0.42, 0.04, 0.2, 0.08), Disc(0.85, 0.14, 0.17, 0.1), Disc(1.08, 0.11, 0.15, 0.1))
    return tabulate(head, thorax, abdomen, *wings, *legs)


_STANDING = _body(leg_swing=0.0)
_SWING = _body(leg_swing=0.12) - _STANDING


class Fly(SimulatedAnimal):
    TYPICAL_LENGTH_MM = 2.75
    WALL_CLEARANCE = 0.25

    _velocity_mm_per_s = 0j  # as the fly has it: real is ahead, imaginary is sideways
    _walked_mm = 0.0

    def discs(self) -> Floats:
        return _STANDING + _SWING * math.sin(math.tau * self._walked_mm / STRIDE_MM)

    def _behave(self) -> Steps:
        yield from self._walk()
        yield from self._move("stop", 0j, 3 * INERTIA_S)
        if self._chance(REST_CHANCE):
            yield from self._stand("rest", self._random.uniform(8, 25))
        else:
            yield from self._stand("stop", self._random.around(3.0 if self._relieved() else 0.8, 0.7))
        if self._chance(SIDESTEP_CHANCE):
            yield from self._move("sidestep", 4j * self._either_side(), self._random.around(0.3, 0.3))
        elif self._chance(BACKING_CHANCE):
            yield from self._move("reverse", -4 + 0j, self._random.around(0.4, 0.3))
        if self._chance(PIVOT_CHANCE):
            yield from self._saccade(0j, self._random.around(1.3, 0.45))

    def _walk(self) -> Steps:
        """Stretches that curve gently, with a saccade between them."""
        vigour = self._random.around(1.0, 0.25)
        patience = self._random.expovariate(1)
        while True:
            self.behaviour = "walk"
            wander_rad_per_s = self._random.gauss(0, WANDER_RAD_PER_S)
            for _ in range(math.ceil(self._random.around(0.6, 0.6) / STEP_S)):
                bitterness = self._bitterness()
                speed = DARK_SPEED_MM_PER_S + bitterness * (LIT_SPEED_MM_PER_S - DARK_SPEED_MM_PER_S)
                off_wall_rad = self._turn_along_wall_rad(self._headings_rad.item(0), WALL_REACH_MM)
                turn_rad = (wander_rad_per_s + WALL_STEERING_PER_S * off_wall_rad) * STEP_S
                yield self._step(min(vigour * speed, TOP_SPEED_MM_PER_S), turn_rad)
                stops_per_s = RELIEF_STOPS_PER_S if self._relieved() else DARK_STOPS_PER_S * (1 - bitterness)
                patience -= stops_per_s * STEP_S
                if patience < 0:
                    return
            yield from self._saccade(0.6 * self._velocity_mm_per_s, self._random.around(0.6, 0.55))

    def _stand(self, behaviour: str, duration_s: float) -> Steps:
        """Keep still, unless the light drives the fly on."""
        self._velocity_mm_per_s = 0j
        patience = self._random.expovariate(1)
        for step_s in self._keep_still(behaviour, duration_s):
            yield step_s
            patience -= LIT_STARTS_PER_S * self._bitterness() * STILL_STEP_S
            if patience < 0:
                return

    def _saccade(self, velocity_mm_per_s: complex, size_rad: float) -> Steps:
        turn_rad = self._either_side() * size_rad
        yield from self._move("saccade", velocity_mm_per_s, 0.08 + 0.1 * size_rad, turn_rad)

    def _move(
        self, behaviour: str, velocity_mm_per_s: complex, duration_s: float, turn_rad: float = 0.0
    ) -> Steps:
        self.behaviour = behaviour
        steps = math.ceil(duration_s / STEP_S)
        for step in range(steps):
            yield self._step(velocity_mm_per_s, turn_rad * (ease((step + 1) / steps) - ease(step / steps)))

    def _step(self, wanted_mm_per_s: complex, turn_rad: float) -> float:
        self._velocity_mm_per_s += (wanted_mm_per_s - self._velocity_mm_per_s) * STEP_S / INERTIA_S
        self._walked_mm += abs(self._velocity_mm_per_s) * STEP_S
        self._headings_rad += turn_rad
        self._lay_spine(MIDDLE, self._velocity_mm_per_s * cmath.rect(STEP_S, self._headings_rad.item(0)))
        return STEP_S

    def _bitterness(self) -> float:
        return self._light.percent / (self._light.percent + HALF_BITTER_PERCENT)

    def _relieved(self) -> bool:
        return self._light.trend_per_s < RELIEF_PER_S
