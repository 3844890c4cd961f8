"""The mouse's table: a ring above a screen, and one camera that looks down on it."""

import numpy as np

from pivr.rig.arena import Arena
from pivr.rig.devices import Frame
from pivr.rig.senses import Occasion
from pivr.simulation.free.mouse import BODY, RingMouse
from pivr.simulation.free.sensor import ImageSensor
from pivr.simulation.silhouette import Silhouette, blur_weights, draw
from pivr.simulation.truth import KnowsTruth, TruePose

SCREEN_SHARE = 0.7
"""The screen's brightness in infrared, beside the ring's. Its picture does not show there."""


class SimulatedTable:
    """It is its own camera, whose frame k is taken at k / fps."""

    def __init__(
        self,
        occasion: Occasion,
        arena: Arena,
        fps: float,
        radii_mm: tuple[float, float],
        eye_height_mm: float,
    ) -> None:
        self.width_px, self.height_px, self.fps = arena.width_px, arena.height_px, fps
        self.lights, self.felt_lights = occasion.lights, [occasion.lights]
        self.camera = self
        self.truths: list[KnowsTruth] = [self]
        self._mouse = RingMouse(occasion, sum(radii_mm) / 2, eye_height_mm)
        self._px_per_mm, self._centre_px = arena.working_px_per_mm, complex(*arena.centre_px)
        pixels = np.arange(self.width_px) + 1j * np.arange(self.height_px)[:, None]
        from_centre_px = np.abs(pixels - self._centre_px)
        inner_px, outer_px = (radius_mm * self._px_per_mm for radius_mm in radii_mm)
        on_ring = np.clip(np.minimum(from_centre_px - inner_px, outer_px - from_centre_px) + 0.5, 0, 1)
        self._sensor = ImageSensor(SCREEN_SHARE + (1 - SCREEN_SHARE) * on_ring, (occasion.seed,))
        self._blur, self._number = blur_weights(0.6), 0
        self.truth, _ = self._look(0)

    def wait(self, until_s: float) -> bool:
        return self._number / self.fps < until_s

    def read(self) -> Frame:
        number = self._number
        self._number += 1
        self.truth, shadow = self._look(number)
        return Frame(number, self.truth.time_s, self._sensor.expose(shadow))

    def close(self) -> None:
        """There is nothing to release."""

    def _look(self, number: int) -> tuple[TruePose, Silhouette]:
        mouse, time_s = self._mouse, number / self.fps
        mouse.live_until(time_s)
        spine_px = mouse.spine_mm * self._px_per_mm + self._centre_px
        shadow = draw(spine_px, BODY, self._blur)
        head, middle, rump = ((it.real, it.imag) for it in spine_px.tolist())
        length_px = mouse.LENGTH_MM * self._px_per_mm
        return TruePose(
            number, time_s, shadow.centroid_px, head, rump, middle, length_px, mouse.behaviour
        ), shadow
