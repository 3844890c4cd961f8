"""Landscapes made of other landscapes."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from pivr.experiment.landscape import Landscape, Part, Relief, Source
from pivr.experiment.stage import Stage
from pivr.settings.model import MAX_LENGTH_MM, OneOrMore

_Period = Annotated[float, Field(ge=0, le=MAX_LENGTH_MM)]


class _Combined(Landscape):
    parts: OneOrMore[Part] = Field(
        min_length=1,
        description="Landscapes, each with its own centre, and a `level` that is its share in percent.",
    )

    def camera_size_px(self) -> tuple[int, int] | None:
        return next(filter(None, (part.camera_size_px() for part in self.parts)), None)

    def needs_scale(self) -> bool:
        return super().needs_scale() or any(part.needs_scale() for part in self.parts)

    def _reliefs(self, stage: Stage) -> list[Relief]:
        return [part.relief(stage.within(f"part {i}"), gain=0.01) for i, part in enumerate(self.parts, 1)]


class Sum(_Combined):
    """Its parts added up, and cut off at 100 % of `level`. Its source is that of the strongest part."""

    def shape(self, stage: Stage) -> Relief:
        reliefs = self._reliefs(stage)
        samplers = [relief.sample for relief in reliefs]

        def sample(x: float, y: float, time_s: float) -> float:
            total = 0.0
            for part in samplers:
                total += part(x, y, time_s)
            return min(total, 1.0)

        peak = min(sum(relief.peak for relief in reliefs), 1.0)
        strongest = max(reliefs, key=lambda relief: (relief.source is not None, relief.peak))
        return Relief(sample, strongest.source, peak, any(relief.changes for relief in reliefs))


class Product(_Combined):
    """Its parts multiplied, as for a gradient inside a disc. Its source is that of the first that has one."""

    def shape(self, stage: Stage) -> Relief:
        reliefs = self._reliefs(stage)
        samplers = [relief.sample for relief in reliefs]

        def sample(x: float, y: float, time_s: float) -> float:
            product = 1.0
            for part in samplers:
                product *= part(x, y, time_s)
            return product

        source: Source | None = next((relief.source for relief in reliefs if relief.source), None)
        peak = math.prod(relief.peak for relief in reliefs)
        return Relief(sample, source, peak, any(relief.changes for relief in reliefs))


class Repeat(Landscape):
    """The tile around its part's [0, 0], repeated without end. Its source is that of the middle tile."""

    part: Part = Field(description="The landscape to repeat.")
    period_mm: tuple[_Period, _Period] = Field(
        description="The tile's size as [x, y]; 0 for no repeat that way."
    )

    @model_validator(mode="after")
    def _repeats(self) -> Self:
        if not any(self.period_mm):
            raise ValueError("a period of [0, 0] repeats nothing. Give the tile's size.")
        return self

    def shape(self, stage: Stage) -> Relief:
        relief = self.part.relief(stage.within("part"), gain=0.01)
        tile, remainder = relief.sample, math.remainder
        period_x, period_y = (period_mm or math.inf for period_mm in self.period_mm)
        return relief._replace(sample=lambda x, y, t: tile(remainder(x, period_x), remainder(y, period_y), t))
