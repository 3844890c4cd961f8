"""The visual `checkerboard`: a chequered wall that lies on the arena's own, and a post inside it."""

import math
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pivr.experiment.free_columns import POST
from pivr.experiment.stage import Stage
from pivr.experiment.visual import Cues, Spectacle
from pivr.pose import Pose
from pivr.settings.model import Coordinate, LowToHigh, Settings, Size
from pivr.vision import meshes
from pivr.vision.layout import Layout, placements_at
from pivr.vision.scene import Eye, Group, Look, Scene

from ..worlds.paint import Paint, colour_of
from .checks import GREY, Chequered, chequered, chequered_wall, period_mm, shifted


class Post(Settings):
    """An upright cylinder, which stands on the arena's lowest level."""

    width_mm: Size = Field(description="Its diameter.")
    height_mm: Size | None = Field(None, description="Left out, as high as the wall.")
    at_mm: tuple[Coordinate, Coordinate] = Field((0.0, 0.0), description="Where it stands.")
    colour: Paint = Field((50.0, 50.0, 50.0), description="As for a world's object.")
    visible: bool = Field(True, description="false for a real post, or none. It is measured all the same.")


class Checkerboard(Chequered):
    """A chequered cylinder or bowl about the arena's centre, with or without a post."""

    shape: Literal["cylinder", "bowl"] = Field("cylinder", description="A bowl is part of a sphere.")
    radius_mm: Size = Field(500.0, description="Of the cylinder, or of the bowl's rim.")
    heights_mm: LowToHigh[Coordinate] = Field(
        (0.0, 1000.0), description="Its bottom and its top, as [low, high]."
    )
    post: Post | None = Field(None, description='As in {width = "100 mm"}.')

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.shape == "bowl" and self.hold_height_mm is not None:
            raise ValueError("only a cylinder's checks can rise. Remove 'hold_height'.")
        if self.post and math.hypot(*self.post.at_mm) + self.post.width_mm / 2 > self.radius_mm:
            raise ValueError("the post reaches beyond the wall. Move it inwards, or widen 'radius'.")
        return self

    def prepare(self, stage: Stage) -> Spectacle:
        groups = [self._bowl() if self.shape == "bowl" else self._cylinder()]
        if (post := self.post) and post.visible:
            low_mm, high_mm = self.heights_mm
            mesh = meshes.cylinder(post.width_mm, post.height_mm or high_mm - low_mm)
            groups.append(Group(mesh, Layout(placements_at((*post.at_mm, low_mm))), colour_of(post.colour)))
        return _Walled(self, Scene(tuple(groups), GREY))

    def named(self, *skip: str) -> str:
        words, post = super().named(*skip, "post"), self.post
        if not post:
            return words
        what = "a" if post.visible else "an invisible"
        return (
            f"{words} with {what} post of {post.width_mm:g} mm at [{post.at_mm[0]:g}, {post.at_mm[1]:g}] mm"
        )

    def _cylinder(self) -> Group:
        low_mm, high_mm = self.heights_mm
        spare_mm = 0.0 if self.hold_height_mm is None else period_mm(self.radius_mm, self.periods) / 2
        return chequered_wall(
            self.radius_mm, (low_mm - spare_mm, high_mm + spare_mm), self.periods, self.greys
        )

    def _bowl(self) -> Group:
        """The whole sphere, whose upper part no screen shows."""
        low_mm, high_mm = self.heights_mm
        width_mm = self.radius_mm**2 / (high_mm - low_mm) + high_mm - low_mm
        sphere = shifted(meshes.sphere(width_mm, width_mm), 0, 0, low_mm)
        assert sphere.uv is not None
        around, up = sphere.uv.T
        by_latitude = replace(sphere, uv=np.column_stack([around, np.arccos(1 - 2 * up) / math.pi]))
        return chequered(by_latitude, (2 * self.periods, 2 * self.periods), self.greys)


class _Walled(Spectacle):
    def __init__(self, settings: Checkerboard, scene: Scene) -> None:
        self._settings, self._scene, self.shows = settings, scene, (scene,)
        self._period_mm = period_mm(settings.radius_mm, settings.periods)
        self._since_s = self._risen_mm = self._mm_per_s = 0.0
        if post := settings.post:
            self.columns, self.signals = POST, (*post.at_mm, post.width_mm / 2)
            self.landmarks = {"post": Layout(placements_at(post.at_mm))}

    def start(self, duration_s: float, cues: Cues) -> None:
        self._since_s = self._mm_per_s = 0.0

    def look(self, since_s: float, pose: Pose | None, eye: Eye) -> Look:
        if self._settings.hold_height_mm is None:
            return Look(self._scene, eye)
        risen_mm = self._risen_mm + self._mm_per_s * (since_s - self._since_s)
        self._since_s, self._risen_mm = since_s, math.remainder(risen_mm, self._period_mm)
        self._mm_per_s = self._settings.rising_mm_per_s(pose) if pose else 0.0
        return Look(self._scene, eye, moved={0: np.array([[0.0, 0.0, self._risen_mm, 0.0, 1.0]])})
