"""What the simulated species share: a clock, a sense of light, a spine and a wall.

A species writes its behaviour as a generator that moves the spine and yields how long that took.
It thus keeps its own pace, and a camera at any frame rate films the same life.
"""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar, TypeAlias

import numpy as np

from pivr.arrays import Floats
from pivr.pose import Point
from pivr.simulation.anatomy import MIDDLE, SEGMENTS, Spine
from pivr.simulation.chance import Chance

Steps: TypeAlias = Iterator[float]
"""The seconds that each step of a behaviour takes."""

STILL_STEP_S = 0.05
STARTS_AT_REST = 0.3
SIZE_SPREAD = 0.1


def ease(progress: float) -> float:
    """From 0 to 1 with a soft start and end, and level beyond them."""
    progress = min(max(progress, 0.0), 1.0)
    return progress * progress * (3 - 2 * progress)


class LightSense:
    """Follows the light quickly, and adapts to it slowly."""

    RESPONSE_S = 0.08
    ADAPTATION_S = 0.8
    THRESHOLD_PERCENT = 0.2

    def __init__(self) -> None:
        self.percent = 0.0
        self._adapted_percent = 0.0

    def expose(self, light_percent: float, duration_s: float) -> None:
        self.percent += (light_percent - self.percent) * -math.expm1(-duration_s / self.RESPONSE_S)
        adaptation = -math.expm1(-duration_s / self.ADAPTATION_S)
        self._adapted_percent += (light_percent - self._adapted_percent) * adaptation

    def change_from(self, earlier_percent: float) -> float:
        """The logarithm of the ratio to an earlier light: positive if it is brighter now."""
        return math.log((self.percent + self.THRESHOLD_PERCENT) / (earlier_percent + self.THRESHOLD_PERCENT))

    @property
    def trend_per_s(self) -> float:
        """Close to (1/I) dI/dt while the light changes slowly."""
        return self.change_from(self._adapted_percent) / (self.ADAPTATION_S - self.RESPONSE_S)


class SimulatedAnimal(ABC):
    """An animal in a round dish, in millimetres from its centre. It needs no camera: call `advance`."""

    TYPICAL_LENGTH_MM: ClassVar[float]
    WALL_CLEARANCE: ClassVar[float]
    """How near the spine can come to the wall, in body lengths."""

    def __init__(self, seed: int, dish_radius_mm: float) -> None:
        self._random = Chance(f"{type(self).__name__} {seed}")
        self.size_mm = self.TYPICAL_LENGTH_MM * self._random.uniform(1 - SIZE_SPREAD, 1 + SIZE_SPREAD)
        self.behaviour = "rest"
        self.time_s = 0.0
        self._light = LightSense()
        self._room_mm = dish_radius_mm - self.WALL_CLEARANCE * self.size_mm

        # The direction in which each segment points, towards the head.
        self._headings_rad: Floats = np.full(SEGMENTS, self._random.uniform(-math.pi, math.pi))
        self._length_mm = self.size_mm
        start_mm = cmath.rect(
            dish_radius_mm / 2 * math.sqrt(self._random.random()), self._random.uniform(-math.pi, math.pi)
        )
        self._step_end: Spine = np.full(SEGMENTS + 1, start_mm)
        self._lay_spine(MIDDLE)
        self._step_start = self._step_end
        self._step_start_s = self._step_end_s = 0.0
        self._steps = self._live()
        self.advance(0.0, 0.0)

    def advance(self, until_s: float, light_percent: float) -> None:
        """Live until this time, under this mean light."""
        self._light.expose(light_percent, until_s - self.time_s)
        self.time_s = until_s
        while self._step_end_s <= until_s:
            self._step_start, self._step_start_s = self._step_end, self._step_end_s
            self._step_end_s += next(self._steps)

    @property
    def spine_mm(self) -> Spine:
        progress = (self.time_s - self._step_start_s) / (self._step_end_s - self._step_start_s)
        return self._step_start + progress * (self._step_end - self._step_start)

    @property
    def head_mm(self) -> Point:
        head = self.spine_mm.item(0)
        return head.real, head.imag

    @abstractmethod
    def discs(self) -> Floats:
        """The body as it is now, in the form that `anatomy.tabulate` gives."""

    @abstractmethod
    def _behave(self) -> Steps:
        """One round of the species' behaviour."""

    def _live(self) -> Steps:
        if self._chance(STARTS_AT_REST):
            yield from self._keep_still("rest", self._random.uniform(2, 5))
        while True:
            yield from self._behave()

    def _keep_still(self, behaviour: str, duration_s: float) -> Steps:
        self.behaviour = behaviour
        for _ in range(math.ceil(duration_s / STILL_STEP_S)):
            yield STILL_STEP_S

    def _lay_spine(self, pivot: int, shift_mm: complex = 0j) -> None:
        """Give the spine its headings and length, while the point numbered `pivot` moves by `shift_mm`."""
        spine = np.zeros(SEGMENTS + 1, np.complex128)
        np.add.accumulate(np.exp(1j * self._headings_rad), out=spine[1:])
        spine *= -self._length_mm / SEGMENTS
        spine += self._step_end.item(pivot) + shift_mm - spine.item(pivot)
        if abs(spine.item(MIDDLE)) > self._room_mm - self._length_mm:
            outermost = spine.item(np.abs(spine).argmax())
            if abs(outermost) > self._room_mm:
                spine -= outermost * (1 - self._room_mm / abs(outermost))
        self._step_end = spine

    def _turn_along_wall_rad(self, heading_rad: float, reach_mm: float) -> float:
        """The least turn that stops this heading from leading into a wall within reach of the head."""
        head = self._step_end.item(0)
        if abs(head) < self._room_mm - reach_mm:
            return 0.0
        from_outward_rad = math.remainder(heading_rad - cmath.phase(head), math.tau)
        return math.copysign(max(math.pi / 2 - abs(from_outward_rad), 0.0), from_outward_rad)

    def _chance(self, probability: float) -> bool:
        return self._random.random() < probability

    def _either_side(self) -> int:
        return self._random.choice((-1, 1))
