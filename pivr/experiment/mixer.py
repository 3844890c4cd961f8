"""Adds up what is lit at a tick, and gives the four levels. The protocol decides what that is."""

import math
from collections.abc import Mapping

from pivr.errors import PivrError
from pivr.experiment.agenda import Player
from pivr.experiment.placing import Placed
from pivr.experiment.rules import RunningRule
from pivr.experiment.stimuli import Stimuli
from pivr.experiment.tethered import Body
from pivr.pose import Point, Pose
from pivr.rig.devices import DARK, Levels


class Mixer:
    """Landscapes and time courses add up. A rule takes their place, and a user's function a rule's."""

    def __init__(self, stimuli: Stimuli, body: Body | None) -> None:
        self.shown: list[Placed] = []
        self.playing: list[tuple[int, Player]] = []
        """Each with its channel's index."""
        self.lit_rules: list[RunningRule] = []
        self.by_function: Mapping[int, float] = {}
        self.on_pad_mm: Point = (0.0, 0.0)
        """Where the animal really is: without the feedback's delay, and in the middle if it is tethered."""
        self._agenda, self._sync, self._body = stimuli.agenda, stimuli.sync, body
        self._converting = [output for output in stimuli.outputs if not output.is_plain]

    def stimulus(self, pose: Pose | None) -> list[float]:
        """What landscapes and time courses ask for, in each channel's own unit."""
        levels = [0.0, 0.0, 0.0, 0.0]
        for index, player in self.playing:
            levels[index] += player.level
        if pose is not None:
            now_s = self._agenda.now_s
            for shown in self.shown:
                heights_mm = shown.heights_mm
                if heights_mm and not heights_mm[0] <= pose.height_mm <= heights_mm[1]:
                    continue
                if sample := shown.sample:
                    point: Point = pose[shown.body_part]  # type: ignore[assignment]
                    level = sample(point[0], point[1], now_s - shown.start_s)
                    levels[shown.index] += level * shown.modulation.level if shown.modulation else level
        return levels

    def levels(self, pose: Pose | None) -> Levels:
        levels, has_animal = self.stimulus(pose), pose is not None
        if has_animal:
            for rule in self.lit_rules:
                levels[rule.index] = rule.level * rule.modulation.level if rule.modulation else rule.level
        for output in self._converting:
            levels[output.channel - 1] = output.percent(levels[output.channel - 1], *self.on_pad_mm)
        if self.by_function and has_animal:
            for channel, percent in self.by_function.items():
                levels[channel - 1] = percent
        if self._body and self._body.has_failed:
            levels = list(DARK)
        if sync := self._sync:
            levels[sync.index] = sync.level
        first, second, third, fourth = levels
        if first + second + third + fourth <= 100.0:
            return first, second, third, fourth
        if math.isnan(first + second + third + fourth):
            raise PivrError(
                f"At {self._agenda.now_s:.3f} s a landscape or time course gave NaN as its level."
            )
        # Levels out of reach were refused beforehand. This catches rounding, and places outside the picture.
        return min(first, 100.0), min(second, 100.0), min(third, 100.0), min(fourth, 100.0)
