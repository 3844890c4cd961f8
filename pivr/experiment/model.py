"""An experiment, as its file describes it. docs/experiments.md is the guide to it."""

import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import Field, ValidationInfo, ValidatorFunctionWrapHandler, field_validator, model_validator

from pivr.errors import suggest
from pivr.experiment.arena_settings import ArenaSettings, GridOrFile
from pivr.experiment.behaviour import Behaviour
from pivr.experiment.landscape import AnyLandscape, Landscape, Zone
from pivr.experiment.phases import MAX_PLANNED_PHASES, Phase
from pivr.experiment.rules import Rule
from pivr.experiment.sync import Sync
from pivr.experiment.tethered import Teleport, WalkSettings
from pivr.experiment.time_course import AnyTimeCourse, TimeCourse
from pivr.experiment.trials import Trials
from pivr.experiment.triggers import FALLS, OPERATOR, RISES, RUNS, STOPS, Trigger, zone_of
from pivr.experiment.visual import AnyVisual
from pivr.pose import BodyPart
from pivr.recording.layout import SYNC_KEY
from pivr.settings.model import (
    MAX_ITEMS,
    InputFile,
    Name,
    OneOrMore,
    Seed,
    Settings,
    Span,
    Versioned,
    key_name,
    keyword,
)
from pivr.tracking.animals import find_animal

USUAL_DURATION_S = 300.0

_Stimulus = TypeVar("_Stimulus", Landscape, TimeCourse)


class Experiment(Versioned):
    """The keys at the top of an experiment's file, before any table."""

    animal: str = Field("auto", description="The tracker's preset, such as larva, fly or zebrafish.")
    group: Name = Field("", description="The experimental group, which also names the result folder.")
    duration_s: Span | None = Field(
        None,
        description="When the run ends at the latest. Left out, it ends with its phases, its film or its "
        "time courses; with none of these, after 5 minutes.",
    )
    until: Trigger | None = Field(None, description="Ends the run early.")
    at: BodyPart = Field("head", description="Where on the body landscapes and zones are read.")
    seed: Seed | None = Field(
        None, description="Fixes all that is random. Left out, each run draws one, and its result keeps it."
    )
    adjust_power_percent: float = Field(
        100.0, ge=0, le=1000, description="Scales every level. 0 makes a control without light."
    )
    even_light: bool = Field(
        False, description="Corrects levels in percent with the rig's pad map too, as those in µW/mm² are."
    )
    feedback_delay_s: float = Field(
        0.0, ge=0, le=60, description="Landscapes, zones and rules get each pose this much later."
    )
    heading_confidence: float = Field(
        0.8, ge=0, le=1, description="How sure of the head the tracker must be to take the first heading."
    )
    arenas: GridOrFile | None = Field(
        None,
        description='For one animal in each of several arenas: rows x columns such as "2x2", a table such as '
        "arenas.csv, or a picture with a white patch for each.",
    )
    mask: InputFile | None = Field(
        None, description="A picture of the camera's size: white where animals can be, else black."
    )
    landscape: OneOrMore[AnyLandscape] = Field(
        (), description="A table, several, or a preset's or file's name."
    )
    time_course: OneOrMore[AnyTimeCourse] = Field((), description="A table, several, or a file's name.")
    rule: OneOrMore[Rule] = Field((), description="A table, or several.")
    zone: dict[Name, Zone] = Field(
        {},
        max_length=MAX_ITEMS,
        description="Tables such as [zone.goal], each a landscape. Inside, it is at least half bright.",
    )
    phase: OneOrMore[Phase] = Field((), description="Tables, in the order in which they run.")
    visual: OneOrMore[AnyVisual] = Field((), description="A table, or several: what a display shows.")
    trials: Trials | None = Field(None, description="A table, for a free animal that is shown a visual.")
    walk: WalkSettings | None = Field(None, description="A table, for a tethered animal.")
    teleport: OneOrMore[Teleport] = Field((), description="A table, or several, for a tethered animal.")
    sync: Sync | None = Field(None, description="A table.")
    simulated_animal: Literal["seeks light", "avoids light"] = Field(
        "seeks light", description="What a simulated animal makes of the light. A real rig ignores it."
    )
    arena: dict[Name, ArenaSettings] = Field(
        {}, max_length=MAX_ITEMS, description="Tables such as [arena.2], for what one arena has of its own."
    )
    behaviour: Behaviour = Field(Behaviour.model_validate({}), description="A table.")

    @field_validator("animal")
    @classmethod
    def _is_a_preset(cls, animal: str) -> str:
        return find_animal(unicodedata.normalize("NFKC", animal)).name

    @field_validator("zone", mode="before")
    @classmethod
    def _are_named(cls, zones: object) -> object:
        if isinstance(zones, list) or (isinstance(zones, dict) and "kind" in zones):
            raise ValueError("a zone needs a name. Begin it with a line such as [zone.goal].")
        if isinstance(zones, dict) and len(set(map(keyword, zones))) < len(zones):
            raise ValueError("two zones have the same name, but for capitals. Rename one.")
        return zones

    @field_validator("arena", mode="wrap")
    @classmethod
    def _are_tables(cls, arenas: Any, read: ValidatorFunctionWrapHandler, info: ValidationInfo) -> object:
        if not isinstance(arenas, dict) or not all(isinstance(it, dict | Settings) for it in arenas.values()):
            raise ValueError('write arenas = "2x2" for all of them, and a line such as [arena.2] for one.')
        if len(set(map(keyword, arenas))) < len(arenas):
            raise ValueError("one arena is given twice, but for capitals. Remove one.")
        tables = read(arenas)
        for (name, own), given in zip(tables.items(), arenas.values(), strict=True):
            written = {key_name(key): it for key, it in given.items()} if isinstance(given, dict) else {}
            if isinstance(written.get("landscape"), str | Path):
                landscape = standing_in(own.landscape[0], info.data.get("landscape", ()))
                tables[name] = own.model_copy(update={"landscape": (landscape,)})
        return tables

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (count := sum(phase.count() for phase in self.phase)) > MAX_PLANNED_PHASES:
            raise ValueError(f"its repeats come to {count} phases. Keep them to {MAX_PLANNED_PHASES}.")
        zones = [zone_of(trigger) for trigger in self.triggers()] + [rule.only_in for rule in self.rule]
        _require_known("zone", [zone for zone in zones if zone], list(self.zone), "[zone.NAME]")
        limited = [*self.all_landscapes(), *self.time_course, *self.rule, *self.zone.values()]
        limited += [*self.visual, *self.teleport, *([self.sync] if self.sync else [])]
        phases = [name for part in limited for name in part.during]  # type: ignore[attr-defined]
        _require_known("phase", phases, [phase.name for phase in self.all_phases()], "[[phase]]")
        rests = [phase.rest_before_repeat for phase in self.all_phases() if phase.rest_before_repeat]
        _require_known("phase", rests, [it.name for it in self.all_phases() if not it.phase], "[[phase]]")
        if self.arenas and (self.visual or self.sync):
            raise ValueError("[visual] and [sync] are for one animal. Remove them, or 'arenas'.")
        if self.trials and not self.visual:
            raise ValueError("[trials] says when a visual answers the animal. Add a [visual], or remove it.")
        self.behaviour.gait(self.animal)
        if {RISES, FALLS} & self.triggers() and not (self.all_landscapes() or self.time_course):
            raise ValueError("no stimulus can rise or fall. Add a landscape or a time course.")
        return self

    def for_animal(self, animal: str) -> Self:
        """With that animal's defaults written out, so that a stored experiment outlives a change to them."""
        behaviour = self.behaviour.model_copy(update=self.behaviour.gait(animal)._asdict())
        return self.model_copy(update={"animal": animal, "behaviour": behaviour})

    def as_settings(self) -> dict[str, object]:
        """For experiment_settings.json of a run or a recording."""
        sync = {SYNC_KEY: self.sync.channel} if self.sync else {}
        return {"Seed": self.seed, "Adjust power [%]": self.adjust_power_percent, **sync}

    def own_settings(self, arena_name: str) -> ArenaSettings:
        named = (own for name, own in self.arena.items() if keyword(name) == keyword(arena_name))
        return next(named, ArenaSettings.model_validate({}))

    def in_arena(self, name: str) -> Self:
        """As that arena's animal meets it."""
        own = self.own_settings(name)
        update = {"landscape": own.landscape or self.landscape, "group": own.group or self.group, "arena": {}}
        return self.model_copy(update=update)

    def all_landscapes(self) -> list[Landscape]:
        return [*self.landscape, *(landscape for own in self.arena.values() for landscape in own.landscape)]

    def all_phases(self) -> Iterator[Phase]:
        return (inner for phase in self.phase for inner in phase.and_inner())

    def triggers(self) -> set[str]:
        """All that some rule or phase waits for."""
        ends = [
            self.until,
            *(phase.until for phase in self.all_phases()),
            *(phase.repeat_if for phase in self.all_phases()),
            *(rule.until for rule in self.rule),
            *(teleport.when for teleport in self.teleport),
        ]
        return {rule.when for rule in self.rule} | {trigger for trigger in ends if trigger}

    def has_repeat_if(self) -> bool:
        """Whether it can outlast its phases as planned."""
        return any(phase.repeat_if for phase in self.all_phases())

    def needs_height(self) -> bool:
        """Whether any part holds only above or below an animal that has no height."""
        volumes = filter(None, (self.trials.begin_within, self.trials.stay_within) if self.trials else ())
        limits = [part.heights_mm for part in (*self.all_landscapes(), *self.zone.values())]
        limits += [volume.heights_mm for volume in volumes]
        return any(not low_mm <= 0 <= high_mm for low_mm, high_mm in filter(None, limits))

    def needs_animal(self) -> bool:
        return bool(self.all_landscapes() or self.visual or self.triggers() - {OPERATOR})

    def needs_scale(self, *, but_for_landscapes: bool = False) -> bool:
        """Whether any length or speed is in mm."""
        shapes = [*self.zone.values(), *(() if but_for_landscapes else self.all_landscapes())]
        return (
            any(shape.needs_scale() for shape in shapes)
            or any(rule.rearm_distance_mm for rule in self.rule)
            or bool(self.visual)
            or bool({STOPS, RUNS} & self.triggers())
        )


def standing_in(named: _Stimulus, before: Sequence[_Stimulus]) -> _Stimulus:
    """A stimulus that is given by its name alone must not appear in the phases that were to be dark."""
    durings = [it.during for it in before]
    update: dict[str, object] = {"during": tuple(dict.fromkeys(sum(durings, ()))) if all(durings) else ()}
    for key in ("channel", "at"):
        if isinstance(named, Landscape) and len(values := {getattr(it, key) for it in before}) == 1:
            update[key] = values.pop()
    return named.model_copy(update=update)


def _require_known(what: str, used: list[str], known: list[str], table: str) -> None:
    keywords = set(map(keyword, known))
    for name in used:
        if keyword(name) not in keywords:
            remedy = suggest(name, dict.fromkeys(known)) if known else f"Add it as {table}."
            raise ValueError(f"there is no {what} '{name}'. {remedy}")
