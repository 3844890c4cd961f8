"""What only a tethered animal's virtual body allows: gains and teleports."""

import math
from collections.abc import Collection
from typing import Annotated, Protocol, Self, TypeAlias

from pydantic import Field, model_validator

from pivr.experiment.agenda import Agenda
from pivr.experiment.phases import PlannedPhase
from pivr.experiment.stage import Stage
from pivr.experiment.triggers import Trigger, names_for, opposite_of
from pivr.experiment.visual import Obstacles
from pivr.pose import Point
from pivr.settings.model import Coordinate, Name, OneOrMore, Seconds, Settings

Gain: TypeAlias = Annotated[float, Field(ge=-100, le=100)]
Placement: TypeAlias = tuple[Point, float]
"""A place in mm, and a heading in radians."""


class WalkSettings(Settings):
    """How a tethered animal's steps move it. Forward and sideways gains of 0 leave only its heading."""

    forward_gain: Gain = Field(1.0, description="Multiplies its steps forward.")
    sideways_gain: Gain = Field(1.0, description="Multiplies its steps to the side.")
    turn_gain: Gain = Field(1.0, description="Multiplies its turns.")
    pitch_gain: Gain = Field(0.0, description="Multiplies its pitching, where the sense measures that.")


class Teleport(Settings):
    """Puts a tethered animal elsewhere."""

    when: Trigger | None = Field(None, description="What sets it off. Left out: the start of its phases.")
    after_s: Seconds = Field(0.0, description="The wait. If the animal undoes `when` meanwhile, it stays.")
    to_mm: tuple[Coordinate, Coordinate] = Field((0.0, 0.0), description="Where it is put, as [x, y].")
    heading_deg: float | None = Field(None, ge=-360, le=360, description="Its new heading. Left out: random.")
    during: OneOrMore[Name] = Field((), description="The phases in which it applies. Left out: all.")

    @model_validator(mode="after")
    def _has_a_cause(self) -> Self:
        if self.when is None and not self.during:
            raise ValueError("it needs 'when', or 'during' for the start of a phase. Add one.")
        return self


class Body(Protocol):
    """A virtual body, which the protocol may move."""

    obstacles: Obstacles | None

    @property
    def has_failed(self) -> bool:
        """Whether the device that moves it has."""

    def put(self, at_mm: Point, heading_rad: float) -> None: ...


class RunningTeleport:
    def __init__(self, teleport: Teleport, stage: Stage, agenda: Agenda, body: Body) -> None:
        self.teleport = teleport
        self._applies = False
        self._agenda, self._body, self._chance = agenda, body, stage.chance()
        self._wait: object | None = None

    def switch(self, phase: PlannedPhase, states: Collection[str]) -> Placement | None:
        """A phase begins, while those triggers hold. Returns where the animal is put as it does."""
        when, during, applied = self.teleport.when, self.teleport.during, self._applies
        self._applies = phase.shows(during)
        if not self._applies:
            self._wait = None
        elif (when in states) if when else (not applied or phase.restarts(during)):
            if not (when or self.teleport.after_s):
                return self._put()
            self._fire()
        return None

    def hear(self, trigger: str) -> None:
        if self.teleport.when in names_for(trigger):
            self._fire()
        elif self.teleport.when and self.teleport.when == opposite_of(trigger):
            self._wait = None

    def _fire(self) -> None:
        if self._applies and self._wait is None:
            wait = self._wait = object()
            self._agenda.at(self._agenda.now_s + self.teleport.after_s, lambda: self._jump(wait))

    def _jump(self, wait: object) -> None:
        if wait is self._wait:
            self._wait = None
            self._put()

    def _put(self) -> Placement:
        (x, y), heading_deg = self.teleport.to_mm, self.teleport.heading_deg
        if heading_deg is None:
            heading_deg = 360 * self._chance.random() - 180
        self._body.put((x, y), math.radians(heading_deg))
        self._agenda.log("teleport", f"to x {x:.3f} mm, y {y:.3f} mm, heading {heading_deg:.2f}°")
        return (x, y), math.radians(heading_deg)
