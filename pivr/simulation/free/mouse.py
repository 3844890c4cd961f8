"""A mouse on a raised ring. It peers over the outer edge as it walks, and judges the drop by parallax."""

import cmath
import math
import statistics
from collections import deque

import numpy as np

from pivr.arrays import Floats
from pivr.pose import Point3
from pivr.rig.senses import Occasion
from pivr.simulation.anatomy import Disc, Spine, both_sides, tabulate
from pivr.simulation.free.animal import FreeAnimal, approach
from pivr.simulation.free.retina import CLEAR_CONTRAST

SPEED_MM_PER_S, INERTIA_S = 90.0, 0.15
WALK_S, PAUSE_S, TURN_ROUND_S = 4.0, 1.5, 0.7
TURN_BACK_CHANCE = 0.25
"""After a pause."""
BASELINE_MM = 20.0
"""How far its head moves between the two looks that it compares."""
FEARED_DEPTH_MM = 290.0
FRIGHT_CHANCE, WORSE_LIGHT_CHANCE = 0.75, 0.35
"""That it turns back on coming to such a depth, and for each look at which the light got worse."""
FRIGHTENED_HASTE = 1.4
PEER_RAD = 0.6

BODY = tabulate(
    [Disc(0.03, 0.03, 0.9), Disc(0.2, 0.11, 0.95), Disc(0.45, 0.15, 0.95), Disc(0.8, 0.19, 0.95)],
    [Disc(0.95, 0.03, 0.7), Disc(1.7, 0.01, 0.5)],
    *both_sides(Disc(0.24, 0.04, 0.7, 0.1), Disc(0.26, 0.04, 0.7, 0.12)),
)

# Its rays meet a level floor in a grid: along its way and outwards, for each mm of depth.
_STEP = 0.0125
_ALONG, _OUTWARDS = np.meshgrid(np.arange(-0.5, 0.5, _STEP), np.linspace(0.05, 0.55, 8))
_SHIFTS = range(2, 16)


class RingMouse(FreeAnimal):
    LENGTH_MM = 80.0

    def __init__(self, occasion: Occasion, radius_mm: float, eye_height_mm: float) -> None:
        """`radius_mm` is that of the middle of the track. It is put down on the y axis."""
        super().__init__(occasion)
        self._radius_mm, self.height_mm = radius_mm, eye_height_mm
        self._angle_rad, self._way = self._either_side() * math.pi / 2, self._either_side()
        self._outwards_rad = self._way * (math.pi / 2 - PEER_RAD)
        self._speed_mm_per_s = self._walked_mm = 0.0
        self._earlier: tuple[Floats, complex] | None = None
        self._depths_mm: deque[float] = deque(maxlen=3)
        self._begin("walk", WALK_S)
        self._settle()

    @property
    def at_mm(self) -> Point3:
        nose_mm = self.spine_mm.item(0)
        return nose_mm.real, nose_mm.imag, self.height_mm

    @property
    def spine_mm(self) -> Spine:
        return self.place_mm + np.linspace(0.5, -0.5, 3) * cmath.rect(self.LENGTH_MM, self.heading_rad)

    @property
    def judged_depth_mm(self) -> float:
        """0 until it has seen a floor."""
        return statistics.median_low(self._depths_mm or [0.0])

    def _begin(self, behaviour: str, usual_s: float) -> None:
        self.behaviour, self._until_s = behaviour, self.time_s + self._random.around(usual_s, 0.4)

    def _step(self, step_s: float) -> None:
        if self.time_s >= self._until_s:
            if self.behaviour == "walk":
                self._begin("pause", PAUSE_S / self._haste() ** 2)
            elif self.behaviour == "pause" and self._random.random() < TURN_BACK_CHANCE:
                self._turn_round()
            else:
                self._begin("walk", WALK_S)
        wanted_mm_per_s = SPEED_MM_PER_S * self._haste() * self._way * (self.behaviour == "walk")
        self._speed_mm_per_s = approach(self._speed_mm_per_s, wanted_mm_per_s, step_s, INERTIA_S)
        facing_rad = self._way * (math.pi / 2 - PEER_RAD)
        self._outwards_rad = approach(self._outwards_rad, facing_rad, step_s, TURN_ROUND_S / 3)
        self._angle_rad += self._speed_mm_per_s * step_s / self._radius_mm
        self._settle()
        self._walked_mm += abs(self._speed_mm_per_s) * step_s
        if self.behaviour == "walk" and self._walked_mm >= BASELINE_MM:
            self._walked_mm = 0.0
            self._weigh_the_way()

    def _settle(self) -> None:
        self.place_mm = cmath.rect(self._radius_mm, self._angle_rad)
        self.heading_rad = self._angle_rad + self._outwards_rad

    def _weigh_the_way(self) -> None:
        was_afraid, got_worse = self._is_afraid(), self._light_got_worse()
        self._judge_depth()
        is_frightened = self._is_afraid() and not was_afraid and self._random.random() < FRIGHT_CHANCE
        if is_frightened or (got_worse and self._random.random() < WORSE_LIGHT_CHANCE):
            self._turn_round()

    def _turn_round(self) -> None:
        self._way, self._earlier = -self._way, None
        self.behaviour, self._until_s = "turn", self.time_s + TURN_ROUND_S

    def _is_afraid(self) -> bool:
        return self.judged_depth_mm > FEARED_DEPTH_MM

    def _haste(self) -> float:
        return super()._haste() * (FRIGHTENED_HASTE if self._is_afraid() else 1.0)

    def _judge_depth(self) -> None:
        """The nearer the floor, the further it has slid between two looks in the same directions."""
        nose_mm = self.spine_mm.item(0)
        if self._earlier:
            before, from_mm = self._earlier
            after = self._look_down(from_mm)
            misfits = [np.abs(before[:, shift:] - after[:, :-shift]).mean() for shift in _SHIFTS]
            if max(misfits) - min(misfits) > CLEAR_CONTRAST / 4:
                self._depths_mm.append(abs(nose_mm - from_mm) / (_SHIFTS[int(np.argmin(misfits))] * _STEP))
        self._earlier = self._look_down(nose_mm), nose_mm

    def _look_down(self, as_from_mm: complex) -> Floats:
        # Square to the chord that its nose is about to follow.
        outwards = cmath.rect(1, cmath.phase(as_from_mm) + self._way * BASELINE_MM / 2 / self._radius_mm)
        floor = (_OUTWARDS + 1j * self._way * _ALONG) * outwards
        rays = np.stack([floor.real, floor.imag, -np.ones(floor.shape)], axis=-1).reshape(-1, 3)
        return self._glance(rays / np.linalg.norm(rays, axis=1, keepdims=True)).reshape(floor.shape)
