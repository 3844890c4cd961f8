"""Light that depends on place: the settings that every kind shares, and what a kind must provide."""

import math
from abc import abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from pivr import plugins
from pivr.experiment.stage import Stage
from pivr.experiment.time_course import Modulation
from pivr.pose import BodyPart, Point
from pivr.settings.model import Channel, Coordinate, Kind, LightLevel, LowToHigh, Name, OneOrMore, keyword
from pivr.settings.units import PERCENT, Level, shared_unit, short_name

Sampler: TypeAlias = Callable[[float, float, float], float]
"""The value at x and y in mm and a time in s. It runs between frame and light: keep it to plain floats."""
Anchor: TypeAlias = Literal["arena", "start", "heading"]


class Source(NamedTuple):
    """What the animal is meant to find: a point, or with a radius the rim around that point."""

    centre_mm: Point
    radius_mm: float = 0.0


class Relief(NamedTuple):
    """A landscape, ready to be read."""

    sample: Sampler
    source: Source | None = Source((0.0, 0.0))
    peak: float = 1.0
    """No sample is higher, and none is below 0."""
    changes: bool = False
    """Whether time matters."""

    def moved(self, to_mm: Point, angle_rad: float = 0.0, scale: float = 1.0) -> "Relief":
        """Magnified and turned about its origin, which then goes to `to_mm`."""
        if to_mm == (0, 0) and angle_rad == 0 and scale == 1:
            return self
        (x0, y0), inner = to_mm, self.sample
        cos, sin = math.cos(angle_rad) / scale, math.sin(angle_rad) / scale

        def sample(x: float, y: float, time_s: float) -> float:
            x, y = x - x0, y - y0
            return inner(cos * x + sin * y, cos * y - sin * x, time_s)

        source = self.source
        if source:
            x, y = (value * scale**2 for value in source.centre_mm)
            source = Source((x0 + cos * x - sin * y, y0 + sin * x + cos * y), source.radius_mm * scale)
        return self._replace(sample=sample, source=source)

    def spinning(self, rad_per_s: float) -> "Relief":
        inner = self.sample

        def sample(x: float, y: float, time_s: float) -> float:
            cos, sin = math.cos(rad_per_s * time_s), math.sin(rad_per_s * time_s)
            return inner(cos * x + sin * y, cos * y - sin * x, time_s)

        stays = self.source is not None and self.source.centre_mm == (0, 0)
        return self._replace(sample=sample, changes=True, source=self.source if stays else None)

    def drifting(self, x_mm_per_s: float, y_mm_per_s: float) -> "Relief":
        inner = self.sample

        def sample(x: float, y: float, time_s: float) -> float:
            return inner(x - x_mm_per_s * time_s, y - y_mm_per_s * time_s, time_s)

        # One fixed point would give analysis the distance to where the source no longer is.
        return self._replace(sample=sample, changes=True, source=None)

    def between(self, low: float, high: float) -> "Relief":
        """With 0 mapped to `low` and 1 to `high`."""
        if (low, high) == (0, 1):
            return self
        inner, span = self.sample, high - low

        def sample(x: float, y: float, time_s: float) -> float:
            value = low + span * inner(x, y, time_s)
            return value if value > 0.0 else 0.0

        return self._replace(sample=sample, peak=max(low, low + span * self.peak))


class Landscape(Kind):
    """Light that depends on where the animal is. With no animal in view it is off."""

    plugin_group: ClassVar[str] = plugins.LANDSCAPES
    noun: ClassVar[str] = "landscape"

    level: LightLevel = Field(Level(100), description="The light where the shape is brightest.")
    baseline: LightLevel = Field(
        Level(0), description="The light where the shape is dark. Above `level`, it inverts the shape."
    )
    channel: Channel = Field(1, description="The channel that it drives.")
    at: BodyPart | None = Field(
        None, description="Where on the body it is read; by default as the experiment's."
    )
    during: OneOrMore[Name] = Field((), description="The phases in which it is shown. Left out: all.")
    centre_mm: tuple[Coordinate, Coordinate] = Field(
        (0.0, 0.0), description="Where its centre is, as [x, y]."
    )
    heights_mm: LowToHigh[Coordinate] | None = Field(
        None, description="For a sense in 3D: the lowest and highest point at which it holds, as [low, high]."
    )
    rotation_deg: float = Field(0.0, ge=-360, le=360, description="Turns it clockwise about its centre.")
    scale: float = Field(1.0, ge=0.001, le=1000, description="Magnifies it about its centre.")
    relative_to: Anchor = Field(
        "arena",
        description="What [0, 0] is: the middle of the picture; the animal's start; "
        "or its start with x along its first heading and y to its right.",
    )
    place_again: bool = Field(False, description="Place it anew each time that one of its phases begins.")
    drift_mm_per_s: tuple[Coordinate, Coordinate] = Field((0.0, 0.0), description="Moves it, as [x, y].")
    spin_deg_per_s: float = Field(0.0, ge=-3600, le=3600, description="Keeps turning it clockwise.")
    modulation: Modulation | None = Field(None, description="A time course, in percent, that multiplies it.")

    @abstractmethod
    def shape(self, stage: Stage) -> Relief:
        """The kind's own form, from 0 to 1, with its centre at the origin."""

    def camera_size_px(self) -> tuple[int, int] | None:
        """(width, height), for a landscape that has one value for each pixel of the camera."""
        return None

    def anchor(self) -> Anchor:
        return self.relative_to

    def needs_scale(self) -> bool:
        """Whether it has lengths in mm."""
        return self.camera_size_px() is None or any(self.centre_mm + self.drift_mm_per_s)

    def facts(self) -> dict[str, Any]:
        """What `pivr check` should add to its settings. May read a whole file."""
        return {}

    def cautions(self) -> list[str]:
        """What a user should know before it is shown to an animal."""
        return []

    @property
    def title(self) -> str:
        """A name for files and figures."""
        return self.kind

    @property
    def unit(self) -> str:
        return shared_unit(self.level, self.baseline)

    def relief(self, stage: Stage, gain: float = 1.0) -> Relief:
        """In `unit`, and in the frame that `anchor` names."""
        relief = self.shape(stage)
        if self.spin_deg_per_s:
            relief = relief.spinning(math.radians(self.spin_deg_per_s))
        relief = relief.moved(self.centre_mm, math.radians(self.rotation_deg), self.scale)
        if any(self.drift_mm_per_s):
            relief = relief.drifting(*self.drift_mm_per_s)
        return relief.between(self.baseline.value * gain, self.level.value * gain)

    @classmethod
    def from_name(cls, name: str) -> dict[str, Any]:
        if is_preset_name(name):
            return dict(plugins.load(plugins.PRESETS, keyword(name), "landscape preset"))
        return {"file": name}

    def _refuse(self, role: str, *names: str) -> Self:
        for name in names:
            if getattr(self, name) != Landscape.model_fields[name].default:
                raise ValueError(f"'{short_name(name)}' has no meaning for {role}. Remove it.")
        return self

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        shared_unit(self.level, self.baseline)
        return self


def is_preset_name(name: str) -> bool:
    """Files have an ending or a folder, and presets have neither."""
    return not Path(name).suffix and Path(name).name == name


def _as_part(part: Landscape) -> Landscape:
    if part.unit != PERCENT:
        raise ValueError("a part's level is its share, in percent. Give µW/mm² on the whole landscape.")
    role = "a part, only for the whole landscape"
    return part._refuse(
        role, "channel", "at", "during", "relative_to", "place_again", "modulation", "heights_mm"
    )


def _as_zone(zone: Landscape) -> Landscape:
    return zone._refuse("a zone, which gives no light itself", "level", "baseline", "channel", "modulation")


AnyLandscape: TypeAlias = Annotated[Landscape, PlainValidator(Landscape.of_its_kind)]
Part: TypeAlias = Annotated[AnyLandscape, AfterValidator(_as_part)]
Zone: TypeAlias = Annotated[AnyLandscape, AfterValidator(_as_zone)]
