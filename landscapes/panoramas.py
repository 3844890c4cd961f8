"""Visuals at infinity, in degrees: gratings, a stripe, a uniform field, and a horizon."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pivr.arrays import Floats
from pivr.experiment.stage import Stage
from pivr.experiment.visual import Spectacle, Visual
from pivr.settings.model import LowToHigh
from pivr.vision.scene import Panorama, Scene

from .panorama_spectacles import HorizonSpectacle, StillSpectacle, TurningGrating, TurningStripe, checks_below

ROWS = 360
STRIPE_COLUMNS = 1440
SINE_COLUMNS = 256
FASTEST_DEG_PER_S = 20_000

Percent = Annotated[float, Field(ge=0, le=100)]
Elevation = Annotated[float, Field(ge=-90, le=90)]
Speed = Annotated[float, Field(ge=-FASTEST_DEG_PER_S, le=FASTEST_DEG_PER_S)]


class Uniform(Visual):
    """The same brightness everywhere."""

    brightness_percent: Percent = Field(50.0, description="Of the display's full light.")

    def prepare(self, stage: Stage) -> Spectacle:
        return StillSpectacle(_scene(np.full((1, 1), self.brightness_percent / 100)))


class Banded(Visual):
    """A pattern that can be limited in height."""

    elevations_deg: LowToHigh[Elevation] = Field(
        (-90.0, 90.0), description="How far it reaches below and above the horizon, as [low, high]."
    )

    def _within_band(self, row: Floats, beyond: float) -> Floats:
        if self.elevations_deg == (-90, 90):
            return row[None]
        return beyond + np.outer(_rows_covered(*self.elevations_deg), row - beyond)


class Grating(Banded):
    """Upright bars that turn about the animal. Above and below them is their mean brightness."""

    wavelength_deg: float = Field(30.0, ge=1, le=360, description="One bright bar and one dark bar.")
    speed_deg_per_s: Speed | None = Field(
        None, description="Positive is to the animal's right, so clockwise from above. Left out: still."
    )
    temporal_frequency_hz: float | None = Field(
        None, ge=-500, le=500, description="Wavelengths a second, in place of `speed`, with the same sign."
    )
    wave: Literal["square", "sine"] = Field("square", description="Sharp bars, or a sine.")
    brightness_percent: Percent = Field(50.0, description="The mean, of the display's full light.")
    contrast_percent: Percent = Field(100.0, description="(bright - dark) / (bright + dark).")
    start_azimuth_deg: float = Field(
        0.0, ge=-360, le=360, description="Where a bright bar's left edge is when its phase begins."
    )
    closed_loop: bool = Field(
        False, description="Fix it to the virtual world, so that a tethered animal's turns move it too."
    )

    def prepare(self, stage: Stage) -> Spectacle:
        if self.wave == "square":
            wave = np.array([1.0, -1.0])
        else:
            wave = np.sin(math.tau * (np.arange(SINE_COLUMNS) + 0.5) / SINE_COLUMNS)
        mean = self.brightness_percent / 100
        picture = self._within_band(mean * (1 + wave * self.contrast_percent / 100), mean)
        speed_deg_per_s = self.speed_deg_per_s or (self.temporal_frequency_hz or 0.0) * self.wavelength_deg
        scene = _scene(picture, math.radians(self.wavelength_deg))
        return TurningGrating(scene, self.start_azimuth_deg, speed_deg_per_s, self.closed_loop)

    @model_validator(mode="after")
    def _can_be_shown(self) -> Self:
        if self.speed_deg_per_s is not None and self.temporal_frequency_hz is not None:
            raise ValueError("'speed' and 'temporal_frequency' say the same thing. Remove one.")
        most_percent = 100 / (1 + self.contrast_percent / 100)
        if self.brightness_percent > most_percent:
            raise ValueError(
                f"the bright bars would be above 100 %. At this contrast, 'brightness', which is the mean, "
                f"can be {math.floor(most_percent)} % at most."
            )
        return self


class WithStripe(Visual):
    """What a stripe has, alone or before a horizon."""

    start_azimuth_deg: float | None = Field(
        None,
        ge=-360,
        le=360,
        description="Where the stripe is when its phase begins, to the animal's right. Left out: ahead.",
    )
    random_start: bool = Field(False, description="Draw that azimuth anew each time.")

    def _start_deg(self) -> float | None:
        return None if self.random_start else self.start_azimuth_deg or 0.0

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if self.random_start and self.start_azimuth_deg is not None:
            raise ValueError("'start_azimuth' and 'random_start' contradict each other. Remove one.")
        return self


class Stripe(Banded, WithStripe):
    """One upright bar, which a tethered animal can turn towards but never reach."""

    width_deg: float = Field(30.0, ge=0.25, le=180, description="The width of the stripe.")
    shade: Literal["dark", "bright"] = Field("dark", description="Dark on bright, or bright on dark.")
    brightness_percent: Percent = Field(100.0, description="Of the brighter of stripe and background.")
    contrast_percent: Percent = Field(100.0, description="(bright - dark) / (bright + dark).")
    speed_deg_per_s: Speed = Field(0.0, description="Its own motion. Positive is to the animal's right.")
    closed_loop: bool = Field(True, description="With false, a tethered animal's turns do not move it.")

    def prepare(self, stage: Stage) -> Spectacle:
        bright, contrast = self.brightness_percent / 100, self.contrast_percent / 100
        dark = bright * (1 - contrast) / (1 + contrast)
        stripe, background = (dark, bright) if self.shade == "dark" else (bright, dark)
        row = background + (stripe - background) * _columns_covered(self.width_deg)
        scene = _scene(self._within_band(row, background))
        return TurningStripe(scene, self._start_deg(), stage.chance(), self.speed_deg_per_s, self.closed_loop)


class Horizon(WithStripe):
    """A bright sky, darker ground and a dark stripe, in which a flying fly steers its yaw and pitch."""

    sky_percent: Percent = Field(100.0, description="The brightness of the sky.")
    ground_percent: Percent = Field(60.0, description="The brightness of the ground.")
    line_percent: Percent = Field(20.0, description="The brightness of the line between them.")
    line_width_deg: float = Field(5.0, ge=0, le=45, description="The height of that line; 0 for none.")
    stripe_percent: Percent = Field(0.0, description="The brightness of the stripe.")
    width_deg: float = Field(30.0, ge=0, le=180, description="The width of the stripe; 0 for none.")
    max_pitch_deg: float = Field(
        45.0, ge=0, le=90, description="How far the animal can pitch up or down. With 0 it steers yaw alone."
    )
    ground_flow_hz: float | None = Field(
        None,
        ge=0,
        le=100,
        description="Lays dark checks on the ground, of which this many pairs pass from front to back each "
        "second. Each is as wide as the eye is high.",
    )

    def prepare(self, stage: Stage) -> Spectacle:
        half_deg = self.line_width_deg / 2
        column = (
            self.ground_percent * _rows_covered(-90, -half_deg)
            + self.line_percent * _rows_covered(-half_deg, half_deg)
            + self.sky_percent * _rows_covered(half_deg, 90)
        )[:, None]
        picture = (column + (self.stripe_percent - column) * _columns_covered(self.width_deg)) / 100
        checks = () if self.ground_flow_hz is None else (checks_below(self.line_percent / 100),)
        scene = Scene(checks, Panorama(picture.astype(np.float32)))
        return HorizonSpectacle(
            scene, self._start_deg(), stage.chance(), self.max_pitch_deg, self.ground_flow_hz or 0.0
        )


def _scene(picture: Floats, period_rad: float = math.tau) -> Scene:
    return Scene(sky=Panorama(picture.astype(np.float32), period_rad))


def _covered(edges: Floats, low: float, high: float) -> Floats:
    """The share of each pixel that lies between two angles."""
    return np.asarray(np.diff(np.clip(edges, low, high)) / np.diff(edges))


def _rows_covered(low_deg: float, high_deg: float) -> Floats:
    return _covered(np.linspace(-90, 90, ROWS + 1), low_deg, high_deg)


def _columns_covered(width_deg: float) -> Floats:
    """By a stripe whose middle is at azimuth 0."""
    edges_deg = np.linspace(-180, 180, STRIPE_COLUMNS + 1)
    return np.roll(_covered(edges_deg, -width_deg / 2, width_deg / 2), STRIPE_COLUMNS // 2)
