"""The visual `rotating-cylinder`: a fly's optomotor response steers it along a figure of eight."""

import cmath
import math

import numpy as np
from pydantic import Field

from pivr.experiment.free_columns import CYLINDER, FIGURE
from pivr.experiment.stage import Stage
from pivr.experiment.velocity import Velocimeter
from pivr.experiment.visual import Cues, Spectacle
from pivr.pose import Pose
from pivr.settings.model import Size
from pivr.vision.scene import Eye, Look, Scene

from .checks import GREY, Chequered, chequered_wall, period_mm
from .figure import FigureOfEight, Target

_UNIT_GAIN_MM_PER_S = 50.0
"""The paper's max(1, 20 V), with V in m/s."""
_HALF_HEIGHT_RADII = 10


class RotatingCylinder(FigureOfEight, Chequered):
    """A chequered cylinder that stays centred on the animal, and turns the way that it should turn."""

    gain: float = Field(
        0.3,
        ge=-100,
        le=100,
        description="K: the turning, in °/s for each degree between course and target. Above 50 mm/s, it "
        "grows in proportion to the animal's speed.",
    )
    max_speed_deg_per_s: float = Field(573.0, gt=0, le=20_000, description="It never turns faster.")
    radius_mm: Size = Field(500.0, description="Of the cylinder.")

    def prepare(self, stage: Stage) -> Spectacle:
        return _Steering(self)


class _Steering(Spectacle):
    columns = (*FIGURE, *CYLINDER)
    signals = _UNKNOWN = (math.nan,) * len(columns)

    def __init__(self, settings: RotatingCylinder) -> None:
        self._settings, self._target, self._velocimeter = settings, Target(settings), Velocimeter()
        self._period_mm = period_mm(settings.radius_mm, settings.periods)
        reach_mm = math.ceil(_HALF_HEIGHT_RADII * settings.radius_mm / self._period_mm) * self._period_mm
        wall = chequered_wall(settings.radius_mm, (-reach_mm, reach_mm), settings.periods, settings.greys)
        self._scene = Scene((wall,), GREY)
        self.shows = (self._scene,)
        self._since_s = self._turned_rad = self._risen_mm = self._rad_per_s = self._mm_per_s = 0.0

    def start(self, duration_s: float, cues: Cues) -> None:
        self._since_s = self._rad_per_s = self._mm_per_s = 0.0
        self._target.forget()
        self._velocimeter.forget()

    def look(self, since_s: float, pose: Pose | None, eye: Eye) -> Look:
        step_s, self._since_s = since_s - self._since_s, since_s
        self._turned_rad = math.remainder(self._turned_rad + self._rad_per_s * step_s, math.tau)
        self._risen_mm = math.remainder(self._risen_mm + self._mm_per_s * step_s, self._period_mm)
        if pose is None:
            self._velocimeter.forget()
            self._rad_per_s, self._mm_per_s, self.signals = 0.0, 0.0, self._UNKNOWN
        else:
            self._steer(pose)
            self.signals = (*self._target.signals, math.degrees(self._rad_per_s), self._mm_per_s)
        x_mm, y_mm, height_mm = eye.at_mm
        placement = np.array([[x_mm, y_mm, height_mm + self._risen_mm, self._turned_rad, 1.0]])
        return Look(self._scene, eye, moved={0: placement})

    def _steer(self, pose: Pose) -> None:
        settings, to_target = self._settings, self._target.seen_from(pose)
        if not settings.feedback:
            return
        velocity = complex(*self._velocimeter.mm_per_s(pose)[:2])
        error_rad = cmath.phase(to_target / velocity) if velocity else 0.0
        wanted_rad_per_s = max(1.0, abs(velocity) / _UNIT_GAIN_MM_PER_S) * error_rad * settings.gain
        most_rad_per_s = math.radians(settings.max_speed_deg_per_s)
        self._rad_per_s = min(max(wanted_rad_per_s, -most_rad_per_s), most_rad_per_s)
        self._mm_per_s = settings.rising_mm_per_s(pose)
