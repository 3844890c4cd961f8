"""The picture of the empty dish, and the light that falls on it."""

import math
from typing import NamedTuple

import numpy as np

from pivr.arrays import Floats
from pivr.rig.arena import Arena
from pivr.simulation.scene import Scene

DISH_SHARE = 0.9
"""The dish's inner diameter, as a share of the picture's shorter side."""
WALL_MM = 1.0
LID_GAP_MM = 2.2


class Shades(NamedTuple):
    """Grey levels under full light."""

    ground: float
    opaque: float


BACKLIT = Shades(ground=205, opaque=15)
SIDE_LIT = Shades(ground=28, opaque=215)


class Dish:
    def __init__(self, arena: Arena, scene: Scene, random: np.random.Generator) -> None:
        self.radius_mm = dish_radius_mm(arena)
        self.shades = SIDE_LIT if scene.bright_animal else BACKLIT
        self._arena = arena
        self._scene = scene
        self._random = random
        left_mm, top_mm = arena.to_mm(0, 0)
        self._x_mm = np.linspace(left_mm, -left_mm, arena.width_px)[np.newaxis, :]
        self._y_mm = np.linspace(top_mm, -top_mm, arena.height_px)[:, np.newaxis]

        self.lamp = self._pool_of_light(scene.uneven_light)
        """The share of full light at each pixel."""
        self.leak = self._pool_of_light(0.5)
        """The same for the stimulus, whose LEDs sit elsewhere: a leak is no mere change of gain."""
        opacity = self._rim()
        for _ in range(scene.speck_count):
            self._add_speck(opacity)
        self.grey: Floats = self.shades.ground + opacity * (self.shades.opaque - self.shades.ground)
        """The dish as it would look under full, even light."""

    def _pool_of_light(self, fall_off: float) -> Floats:
        x_mm, y_mm = self._random.uniform(-0.4, 0.4, 2) * self.radius_mm
        squared_mm2: Floats = (self._x_mm - x_mm) ** 2 + (self._y_mm - y_mm) ** 2
        return 1 - squared_mm2 * (fall_off / float(squared_mm2.max()))

    def _rim(self) -> Floats:
        """The wall, and the fainter edge of the lid beyond it. Both are stronger on one side."""
        beyond_mm = np.sqrt(self._x_mm**2 + self._y_mm**2) - self.radius_mm
        wall = self._inside(np.abs(beyond_mm - WALL_MM / 2) - WALL_MM / 2)
        lid = self._inside(np.abs(beyond_mm - LID_GAP_MM) - WALL_MM / 4)
        side_rad = self._random.uniform(0, math.tau)
        to_side = (self._x_mm * math.cos(side_rad) + self._y_mm * math.sin(side_rad)) / self.radius_mm
        rim: Floats = self._scene.rim * np.maximum(wall, 0.4 * lid) * np.clip(0.8 + 0.2 * to_side, 0, 1)
        return rim

    def _add_speck(self, opacity: Floats) -> None:
        """Mostly dust, and now and then a crumb or a fibre."""
        distance_mm = self.radius_mm * math.sqrt(self._random.random())
        centre_mm = distance_mm * np.exp(1j * self._random.uniform(0, math.tau))
        radius_mm = min(self._random.lognormal(math.log(0.16), 0.5), 0.5)
        half_length_mm = min(self._random.exponential(0.15), 1.0)
        direction = np.exp(1j * self._random.uniform(0, math.pi))

        reach_mm = radius_mm + half_length_mm + 3 * self._edge_mm()
        columns = np.flatnonzero(np.abs(self._x_mm - centre_mm.real) < reach_mm)
        rows = np.flatnonzero(np.abs(self._y_mm - centre_mm.imag) < reach_mm)
        offset_mm = (self._x_mm[:, columns] + 1j * self._y_mm[rows] - centre_mm) / direction
        from_axis_mm = np.abs(offset_mm - np.clip(offset_mm.real, -half_length_mm, half_length_mm))
        speck = self._random.uniform(0.2, 0.7) * self._inside(from_axis_mm - radius_mm)
        window = np.ix_(rows, columns)
        opacity[window] += speck * (1 - opacity[window])

    def _inside(self, beyond_edge_mm: Floats) -> Floats:
        """1 inside a shape and 0 outside, with an edge as soft as the lens makes it."""
        return 0.5 - 0.5 * np.tanh(beyond_edge_mm / self._edge_mm())

    def _edge_mm(self) -> float:
        # tanh(x / 1.25 sigma) is close to the edge that a Gaussian blurs; a pixel's own width adds 0.29 px.
        return 1.25 * math.hypot(self._scene.blur_px, 0.29) / self._arena.working_px_per_mm


def dish_radius_mm(arena: Arena) -> float:
    return DISH_SHARE * min(arena.width_px, arena.height_px) / 2 / arena.working_px_per_mm
