"""How the panoramas move. Each is turned on the rig, so that a grating's seam stays behind the animal."""

import cmath
import math
from random import Random

import numpy as np

from pivr.experiment.tethered_columns import (
    SCENE_PITCH,
    STRIPE_AZIMUTH,
)
from pivr.experiment.visual import Cues, Spectacle
from pivr.pose import Pose
from pivr.vision.layout import Layout, placements_at
from pivr.vision.scene import Eye, Group, Look, Mesh, Scene

CHECK_MM = 10.0
CHECKS_TO_EACH_SIDE = 8


class StillSpectacle(Spectacle):
    def __init__(self, scene: Scene) -> None:
        self.shows = (scene,)
        self._scene = scene

    def look(self, since_s: float, pose: Pose | None, eye: Eye) -> Look:
        return Look(self._scene, eye)


class Turning(Spectacle):
    """A free animal's eye never turns, so closed and open loop are the same to it."""

    def __init__(self, scene: Scene, start_deg: float, speed_deg_per_s: float, closed_loop: bool) -> None:
        self.shows = (scene,)
        self._scene = scene
        self._start_rad = math.radians(start_deg)
        self._speed_rad_per_s = math.radians(speed_deg_per_s)
        self._closed_loop = closed_loop
        self._last_eye: Eye | None = None
        self._turned_rad = 0.0

    def start(self, duration_s: float, cues: Cues) -> None:
        self._last_eye, self._turned_rad = None, 0.0

    def look(self, since_s: float, pose: Pose | None, eye: Eye) -> Look:
        if self._closed_loop and self._last_eye:
            self._turned_rad += math.remainder(eye.yaw_rad - self._last_eye.yaw_rad, math.tau)
        self._last_eye = eye
        on_rig_rad = self._start_rad + self._speed_rad_per_s * since_s - self._turned_rad
        pitch_rad = eye.pitch_rad if self._closed_loop else 0.0
        return Look(self._scene, Eye(eye.at_mm, 0.0, pitch_rad, eye.on_rig_mm), on_rig_rad)


class TurningGrating(Turning):
    columns = ("Pattern speed [deg/s]",)

    def __init__(self, scene: Scene, start_deg: float, speed_deg_per_s: float, closed_loop: bool) -> None:
        super().__init__(scene, start_deg, speed_deg_per_s, closed_loop)
        self.signals = (speed_deg_per_s,)


class TurningStripe(Turning):
    columns: tuple[str, ...] = (STRIPE_AZIMUTH,)
    signals: tuple[float, ...] = (math.nan,)

    def __init__(
        self, scene: Scene, start_deg: float | None, chance: Random, speed_deg_per_s: float, closed_loop: bool
    ) -> None:
        """Without `start_deg`, each start is drawn by chance."""
        super().__init__(scene, start_deg or 0.0, speed_deg_per_s, closed_loop)
        self._chance = chance if start_deg is None else None

    def start(self, duration_s: float, cues: Cues) -> None:
        super().start(duration_s, cues)
        if self._chance:
            self._start_rad = self._chance.uniform(-math.pi, math.pi)

    def look(self, since_s: float, pose: Pose | None, eye: Eye) -> Look:
        look = super().look(since_s, pose, eye)
        if pose is None:
            self.signals = (math.nan,)
        else:
            heading_on_rig_rad = pose.heading_rad - eye.yaw_rad
            self.signals = (math.degrees(math.remainder(look.sky_turn_rad - heading_on_rig_rad, math.tau)),)
        return look


class HorizonSpectacle(TurningStripe):
    columns = (*TurningStripe.columns, SCENE_PITCH)
    signals: tuple[float, ...] = (math.nan, math.nan)

    def __init__(
        self, scene: Scene, start_deg: float | None, chance: Random, max_pitch_deg: float, flow_hz: float
    ) -> None:
        super().__init__(scene, start_deg, chance, 0.0, closed_loop=True)
        self._max_pitch_rad = math.radians(max_pitch_deg)
        self._flow_mm_per_s = flow_hz * 2 * CHECK_MM
        self._pitch_rad = self._since_s = 0.0
        self._flown_mm = 0j

    def start(self, duration_s: float, cues: Cues) -> None:
        super().start(duration_s, cues)
        self._pitch_rad = self._since_s = 0.0

    def look(self, since_s: float, pose: Pose | None, eye: Eye) -> Look:
        if self._last_eye:
            # Summed here, so that a fly that pushes against the limit leaves it as soon as it relents.
            wanted_rad = self._pitch_rad + eye.pitch_rad - self._last_eye.pitch_rad
            self._pitch_rad = min(max(wanted_rad, -self._max_pitch_rad), self._max_pitch_rad)
        yaw_rad = -super().look(since_s, pose, eye).sky_turn_rad
        pitch_deg = math.nan if pose is None else math.degrees(self._pitch_rad)
        self.signals = (*self.signals, pitch_deg)
        self._flown_mm += cmath.rect(self._flow_mm_per_s * (since_s - self._since_s), yaw_rad)
        self._since_s = since_s
        x_mm, y_mm = (math.remainder(mm, 2 * CHECK_MM) for mm in (self._flown_mm.real, self._flown_mm.imag))
        return Look(self._scene, Eye((x_mm, y_mm, CHECK_MM), yaw_rad, self._pitch_rad, eye.on_rig_mm))


def checks_below(brightness: float) -> Group:
    """Every other square of a chessboard. The panorama's ground shows between them."""
    across = range(-CHECKS_TO_EACH_SIDE, CHECKS_TO_EACH_SIDE)
    squares = np.array([(x, y, 0) for x in across for y in across if (x + y) % 2])
    corners = squares[:, None] + np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)])
    triangles = 4 * np.arange(len(squares))[:, None, None] + np.array([(0, 1, 2), (0, 2, 3)])
    mesh = Mesh(corners.reshape(-1, 3) * CHECK_MM, triangles.reshape(-1, 3).astype(np.int32))
    return Group(mesh, Layout(placements_at((0.0, 0.0))), (brightness, brightness, brightness))
