"""What the freely moving animals share. Each knows its arena's walls, the display and the light: no more."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from pivr.arrays import Floats
from pivr.pose import Point3
from pivr.rig.senses import Occasion
from pivr.simulation.animal import LightSense
from pivr.simulation.chance import Chance

LONGEST_STEP_S = 0.02
HALF_FELT_PERCENT = 10.0
NOTICED_CHANGE = 0.05
"""Of the light, as the logarithm of the ratio."""


class FreeAnimal(ABC):
    LENGTH_MM: ClassVar[float]

    def __init__(self, occasion: Occasion) -> None:
        self._random = Chance(f"{type(self).__name__} {occasion.seed}")
        self._display, self._lights = occasion.display, occasion.lights
        self._liking = -1 if occasion.avoids_light else 1
        self._light, self._compared_percent = LightSense(), 0.0
        self.time_s = 0.0
        self.place_mm = 0j
        """x + iy."""
        self.height_mm = 0.0
        self.heading_rad = self._random.uniform(-math.pi, math.pi)
        self.behaviour = "rest"

    @property
    def at_mm(self) -> Point3:
        return self.place_mm.real, self.place_mm.imag, self.height_mm

    def live_until(self, time_s: float) -> None:
        light_percent = self._lights.take_mean_percent(time_s)
        steps = math.ceil((time_s - self.time_s) / LONGEST_STEP_S - 1e-6)
        for left in range(steps, 0, -1):
            step_s = (time_s - self.time_s) / left
            self.time_s += step_s
            self._light.expose(light_percent, step_s)
            self._step(step_s)

    @abstractmethod
    def _step(self, step_s: float) -> None: ...

    def _glance(self, directions: Floats) -> Floats:
        return self._display.glance(directions, self.at_mm)

    def _light_got_worse(self) -> bool:
        """Since it last asked."""
        change = self._light.change_from(self._compared_percent)
        self._compared_percent = self._light.percent
        return self._liking * change < -NOTICED_CHANGE

    def _haste(self) -> float:
        """It lingers in a light that it likes, and hurries through one that it avoids."""
        return 1 - 0.5 * self._liking * self._light.percent / (self._light.percent + HALF_FELT_PERCENT)

    def _turn_to_rad(self, direction_rad: float) -> float:
        return math.remainder(direction_rad - self.heading_rad, math.tau)

    def _either_side(self) -> int:
        return self._random.choice((-1, 1))


def approach(value: float, goal: float, step_s: float, lag_s: float) -> float:
    return goal + (value - goal) * math.exp(-step_s / lag_s)
