"""Rules: when the animal does something, pulse or set a channel."""

import math
from typing import Self

from pydantic import Field, model_validator

from pivr.experiment.agenda import SAME_TIME_S, Agenda, modulator
from pivr.experiment.stage import Stage
from pivr.experiment.time_course import Modulation
from pivr.experiment.triggers import Trigger
from pivr.pose import Point
from pivr.settings.model import MAX_LENGTH_MM, Channel, LightLevel, Name, OneOrMore, Seconds, Settings, Span
from pivr.settings.units import Level


class Rule(Settings):
    """When the animal does something, the rule's level replaces whatever else its channel shows."""

    when: Trigger = Field(description="What sets it off.")
    level: LightLevel = Field(Level(100), description="The light that it gives. 0 darkens the channel.")
    channel: Channel = Field(1, description="The channel that it drives.")
    duration_s: Span | None = Field(
        None, description="The length of the pulse. Without this or `until`, the level stays set."
    )
    until: Trigger | None = Field(None, description="What switches it off again.")
    delay_s: Seconds = Field(0.0, description="From `when` to the light, and from `until` to its end.")
    probability: float = Field(
        1.0, ge=0, le=1, description="The chance of light; the rest are logged as shams."
    )
    refractory_s: Seconds = Field(0.0, description="After being set off, it ignores `when` for this long.")
    rearm_distance_mm: float = Field(
        0.0, ge=0, le=MAX_LENGTH_MM, description="And until the centroid has been this far from that place."
    )
    only_in: Name | None = Field(None, description="A zone that the animal must be in to set it off.")
    during: OneOrMore[Name] = Field((), description="The phases in which it applies. Left out: all.")
    modulation: Modulation | None = Field(
        None, description="A time course, in percent, that multiplies its light, such as a train of pulses."
    )
    name: Name | None = Field(None, description="What the results call it; by default 'rule 1' and so on.")

    @model_validator(mode="after")
    def _can_end(self) -> Self:
        if self.when == self.until:
            raise ValueError("'when' and 'until' are the same, so it would never light. Change one.")
        return self

    @property
    def holds(self) -> bool:
        """Whether it answers a state, such as being in a zone, and not only the moment of entering it."""
        return self.duration_s is None


class RunningRule:
    def __init__(self, rule: Rule, number: int, stage: Stage, agenda: Agenda, gain: float) -> None:
        self.rule = rule
        self.name = rule.name or f"rule {number}"
        self.index = rule.channel - 1
        self.level = rule.level.value * gain
        self.modulation = modulator(rule.modulation, stage, agenda)
        self.applies = False
        self.rearm_from_mm: Point | None = None
        self.lit: list[RunningRule] = []
        """Those that give light now, the latest last. The protocol gives all its rules the same list."""
        self._agenda = agenda
        self._chance = stage.chance()
        # A pulse is never stretched by a second trigger, so all pulses are equally long.
        self._deaf_for_s = max(rule.refractory_s, 0.0 if rule.until else rule.duration_s or 0.0)
        self._deaf_until_s = -math.inf
        self._waits_for_until = False
        self._times_fired = 0
        self._cancelled_up_to = 0
        self._lit_by = 0

    def fire(self, centroid_mm: Point) -> None:
        rule, agenda = self.rule, self._agenda
        is_armed = self.rearm_from_mm is None and agenda.now_s + SAME_TIME_S >= self._deaf_until_s
        if not (self.applies and is_armed) or self._waits_for_until:
            return
        # A sham is timed like the real thing, so that the two can be compared.
        self._deaf_until_s = agenda.now_s + self._deaf_for_s
        self.rearm_from_mm = centroid_mm if rule.rearm_distance_mm else None
        self._waits_for_until = rule.until is not None
        self._times_fired = firing = self._times_fired + 1
        on_s = agenda.now_s + rule.delay_s
        if self._chance.random() < rule.probability:
            agenda.log("rule fired", self.name)
            agenda.at(on_s, lambda: self._switch_on(firing))
        else:
            agenda.log("rule withheld", self.name)
        if rule.duration_s:
            agenda.at(on_s + rule.duration_s, lambda: self._switch_off(firing))

    def release(self) -> None:
        if self._waits_for_until:
            self._waits_for_until = False
            firing = self._times_fired
            self._agenda.at(self._agenda.now_s + self.rule.delay_s, lambda: self._switch_off(firing))

    def rearm(self, centroid_mm: Point) -> None:
        if self.rearm_from_mm and math.dist(centroid_mm, self.rearm_from_mm) >= self.rule.rearm_distance_mm:
            self.rearm_from_mm = None

    def suspend(self) -> None:
        """Its phase is over: the light goes off, and none that is still to come comes."""
        self.applies = self._waits_for_until = False
        self._cancelled_up_to = self._times_fired
        self._switch_off(self._lit_by)

    def _switch_on(self, firing: int) -> None:
        if firing <= self._cancelled_up_to:
            return
        if self in self.lit:
            self.lit.remove(self)
        self.lit.append(self)
        self._lit_by = firing
        if self.modulation:
            self.modulation.start()

    def _switch_off(self, firing: int) -> None:
        if firing == self._times_fired:
            self._waits_for_until = False
        if firing == self._lit_by and self in self.lit:
            self.lit.remove(self)
            if self.modulation:
                self.modulation.stop()
