"""Landscapes with a formula."""

from math import exp, floor, hypot
from typing import Self

from pydantic import Field, model_validator

from pivr.experiment.landscape import Landscape, Relief, Source
from pivr.experiment.stage import Stage
from pivr.settings.model import Size


class Gaussian(Landscape):
    """A bell: exp(-r² / 2 sigma²) at the distance r from its centre, which is its source."""

    sigma_mm: Size = Field(15.0, description="The distance at which the light is 61 % of its peak.")

    def shape(self, stage: Stage) -> Relief:
        per_mm2 = -0.5 / self.sigma_mm**2
        return Relief(lambda x, y, _: exp(per_mm2 * (x * x + y * y)))


class Exponential(Landscape):
    """A peak: exp(-r / decay) at the distance r from its centre, which is its source."""

    decay_mm: Size = Field(10.0, description="The distance over which the light falls to 37 %.")

    def shape(self, stage: Stage) -> Relief:
        per_mm = -1 / self.decay_mm
        return Relief(lambda x, y, _: exp(per_mm * hypot(x, y)))


class Volcano(Landscape):
    """A bright rim, which is its source, that falls off as a Gaussian to the crater and to the outside."""

    radius_mm: Size = Field(15.0, description="From the centre to the rim.")
    sigma_mm: Size = Field(8.0, description="The width of the outer slope.")
    crater_sigma_mm: Size = Field(4.0, description="The width of the inner slope.")

    def shape(self, stage: Stage) -> Relief:
        radius_mm, outer, inner = self.radius_mm, -0.5 / self.sigma_mm**2, -0.5 / self.crater_sigma_mm**2

        def sample(x: float, y: float, _: float) -> float:
            beyond_mm = hypot(x, y) - radius_mm
            return exp((outer if beyond_mm > 0 else inner) * beyond_mm * beyond_mm)

        return Relief(sample, Source((0.0, 0.0), radius_mm))


class Linear(Landscape):
    """A slope that rises along x and is level beyond its ends. Its source is the middle of the bright end."""

    length_mm: Size = Field(80.0, description="From the dark end to the bright end.")

    def shape(self, stage: Stage) -> Relief:
        length_mm = self.length_mm
        return Relief(lambda x, y, _: min(max(0.5 + x / length_mm, 0.0), 1.0), Source((length_mm / 2, 0.0)))


class Uniform(Landscape):
    """The same light everywhere, for as long as there is an animal. It has no source."""

    def shape(self, stage: Stage) -> Relief:
        return Relief(lambda x, y, _: 1.0, None)


class Disc(Landscape):
    """Bright inside a circle, whose centre is its source."""

    radius_mm: Size = Field(10.0, description="The circle's radius.")

    def shape(self, stage: Stage) -> Relief:
        radius_mm = self.radius_mm
        return Relief(lambda x, y, _: 1.0 if hypot(x, y) <= radius_mm else 0.0)


class Ring(Landscape):
    """Bright between two circles. Its source is the circle halfway between them."""

    inner_radius_mm: Size = Field(15.0, description="Where the light begins.")
    outer_radius_mm: Size = Field(25.0, description="Where it ends.")

    @model_validator(mode="after")
    def _has_width(self) -> Self:
        if self.inner_radius_mm >= self.outer_radius_mm:
            raise ValueError(
                f"the inner radius, {self.inner_radius_mm:g} mm, leaves no ring. "
                f"Make the outer radius, {self.outer_radius_mm:g} mm, the larger."
            )
        return self

    def shape(self, stage: Stage) -> Relief:
        inner_mm, outer_mm = self.inner_radius_mm, self.outer_radius_mm
        return Relief(
            lambda x, y, _: 1.0 if inner_mm <= hypot(x, y) <= outer_mm else 0.0,
            Source((0.0, 0.0), (inner_mm + outer_mm) / 2),
        )


class Rectangle(Landscape):
    """Bright inside a rectangle, whose centre is its source."""

    width_mm: Size = Field(20.0, description="Along x.")
    height_mm: Size = Field(20.0, description="Along y.")

    def shape(self, stage: Stage) -> Relief:
        reach_x, reach_y = self.width_mm / 2, self.height_mm / 2
        return Relief(lambda x, y, _: 1.0 if abs(x) <= reach_x and abs(y) <= reach_y else 0.0)


class Checkerboard(Landscape):
    """Four squares meet at its centre, the upper left and lower right ones bright. It has no source."""

    square_mm: Size = Field(20.0, description="The side of a square.")

    def shape(self, stage: Stage) -> Relief:
        side_mm = self.square_mm
        return Relief(lambda x, y, _: 0.0 if (floor(x / side_mm) + floor(y / side_mm)) & 1 else 1.0, None)


class Quadrants(Landscape):
    """The upper left and lower right quarters are bright. It has no source."""

    def shape(self, stage: Stage) -> Relief:
        return Relief(lambda x, y, _: 1.0 if (x < 0) == (y < 0) else 0.0, None)
