"""The visual `portals`: two gates, each of which puts the animal in another place at once."""

import cmath
import math
import re
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from pivr.errors import InputError
from pivr.experiment.free_columns import ENTRIES_OF, IN_PLACE
from pivr.experiment.stage import Stage
from pivr.experiment.visual import AnyVisual, Cues, Spectacle, Visual
from pivr.pose import Pose
from pivr.settings.model import Coordinate, LowToHigh, Name, OneOrMore, Settings, Size, keyword
from pivr.vision import meshes
from pivr.vision.layout import Layout, placements_at
from pivr.vision.scene import Eye, Group, Look, Scene

from ..worlds.paint import Paint, colour_of

_NOWHERE = np.zeros((0, 5))


def _fit_for_a_column(name: str) -> str:
    if not re.fullmatch(r"\w[\w -]{0,39}", name):
        raise ValueError(f"'{name}' will name a column. Use up to 40 letters, digits, spaces and hyphens.")
    return name


_ColumnName = Annotated[Name, AfterValidator(_fit_for_a_column)]


class Portal(Settings):
    """An upright column of one colour."""

    name: _ColumnName = Field(description="What the results call it.")
    colour: Paint = Field(description="As for a world's object.")


class Place(Settings):
    """Where a portal leads."""

    name: _ColumnName = Field(description="What the results call it.")
    shows: AnyVisual = Field(description="A table with any other visual.")


class Portals(Visual):
    """Two portals. After each entry they move, to be equally far from the animal on sides drawn by chance."""

    portal: OneOrMore[Portal] = Field(description="Two tables, each begun with [[visual.portal]].")
    place: OneOrMore[Place] = Field(description="Two tables, each begun with [[visual.place]].")
    shuffle: bool = Field(
        True,
        description="Draws for each animal which portal leads where, and where it starts. With false, the "
        "first portal leads to the first place, where it starts.",
    )
    width_mm: Size = Field(40.0, description="A portal's diameter. The animal's head enters it.")
    heights_mm: LowToHigh[Coordinate] = Field((-91.0, 0.0), description="Its bottom and its top.")
    circle_radius_mm: Size = Field(100.0, description="How far the portals stand from the arena's centre.")

    @model_validator(mode="after")
    def _is_a_choice(self) -> Self:
        for what, pair in (("portal", self.portal), ("place", self.place)):
            if len(pair) != 2 or keyword(pair[0].name) == keyword(pair[1].name):
                raise ValueError(f"it needs two tables [[visual.{what}]], with different names.")
        if any(place.shows.during or isinstance(place.shows, Portals) for place in self.place):
            raise ValueError("what a place 'shows' can have neither 'during' nor portals of its own.")
        if self.width_mm >= self.circle_radius_mm:
            raise ValueError(
                "a portal would appear next to the animal. Make 'width' less than 'circle_radius'."
            )
        return self

    def prepare(self, stage: Stage) -> Spectacle:
        return _Teleporting(self, stage)

    def facts(self) -> dict[str, Any]:
        return {"places": {place.name: place.shows.facts() for place in self.place}}

    def named(self, *skip: str) -> str:
        portals = " and ".join(portal.name for portal in self.portal)
        places = " and to ".join(f"'{place.name}', {place.shows.named()}," for place in self.place)
        order = "as drawn for each animal" if self.shuffle else "in that order"
        return f"portals {portals}, {self.width_mm:g} mm wide, which lead to {places} {order}"


class _Teleporting(Spectacle):
    def __init__(self, settings: Portals, stage: Stage) -> None:
        self._settings, self._chance = settings, stage.chance()
        self._places = [place.shows.prepare(stage.within(f"place {place.name}")) for place in settings.place]
        self._is_crossed = settings.shuffle and self._chance.random() < 0.5
        self._here = int(settings.shuffle and self._chance.random() < 0.5)
        self._entries = [0, 0]
        self._standing: tuple[complex, ...] = ()
        self._placements = [_NOWHERE, _NOWHERE]
        self._arrived_s, self._duration_s = 0.0, math.inf
        self._cues: Cues | None = None

        low_mm, high_mm = settings.heights_mm
        mesh = meshes.cylinder(settings.width_mm, high_mm - low_mm)
        portals = [Group(mesh, Layout(placements_at((0, 0))), colour_of(it.colour)) for it in settings.portal]
        self._with_portals: dict[Scene, Scene] = {}
        for scene in (show for place in self._places for show in place.shows):
            if not isinstance(scene, Scene):
                raise InputError(
                    "A portal cannot lead to a pattern for G4 panels. Show another visual there."
                )
            self._with_portals[scene] = replace(scene, groups=(*scene.groups, *portals))
        self.shows = tuple(self._with_portals.values())

        self._inner_columns = tuple(dict.fromkeys(name for place in self._places for name in place.columns))
        self.columns = (
            *(ENTRIES_OF + portal.name for portal in settings.portal),
            *(IN_PLACE + place.name for place in settings.place),
            *(f"Portal {portal.name} {axis} [mm]" for portal in settings.portal for axis in "xy"),
            *self._inner_columns,
        )

    def start(self, duration_s: float, cues: Cues) -> None:
        self._cues, self._duration_s, self._arrived_s = cues, duration_s, 0.0
        self._standing, self._placements = (), [_NOWHERE, _NOWHERE]
        self._places[self._here].start(duration_s, cues)

    def look(self, since_s: float, pose: Pose | None, eye: Eye) -> Look:
        if pose:
            self._follow(complex(*pose.head_mm), since_s)
        place = self._places[self._here]
        look = place.look(since_s - self._arrived_s, pose, eye)
        assert isinstance(look, Look)
        inner = dict(zip(place.columns, place.signals, strict=True))
        self.signals = (
            *self._entries,
            1 - self._here,
            self._here,
            *([mm for at in self._standing for mm in (at.real, at.imag)] or [math.nan] * 4),
            *(inner.get(name, math.nan) for name in self._inner_columns),
        )
        moved = {**look.moved, **dict(enumerate(self._placements, len(look.scene.groups)))}
        return look._replace(scene=self._with_portals[look.scene], moved=moved)

    def _follow(self, head: complex, since_s: float) -> None:
        if not self._standing:
            self._arrange(head)
        for number, portal in enumerate(self._standing):
            if abs(head - portal) <= self._settings.width_mm / 2:
                self._enter(number, since_s)
                self._arrange(head)
                return

    def _enter(self, number: int, since_s: float) -> None:
        assert self._cues
        self._entries[number] += 1
        there, settings = number ^ self._is_crossed, self._settings
        self._cues.log("portal", f"{settings.portal[number].name} to {settings.place[there].name}")
        if there != self._here:
            self._here, self._arrived_s = there, since_s
            self._places[there].start(self._duration_s - since_s, self._cues)

    def _arrange(self, head: complex) -> None:
        """A quarter turn to either side of the animal, about the centre."""
        quarter_rad = math.copysign(math.pi / 2, self._chance.random() - 0.5)
        first = cmath.rect(self._settings.circle_radius_mm, cmath.phase(head) + quarter_rad)
        self._standing = first, -first
        low_mm = self._settings.heights_mm[0]
        self._placements = [placements_at((at.real, at.imag, low_mm)) for at in self._standing]
