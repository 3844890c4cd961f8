"""The protocols of several arenas as the loop's one decider."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pivr.experiment.loop import Decider, Observer
from pivr.pose import Pose
from pivr.rig.devices import DARK, Levels, Reading
from pivr.rig.many_sense import Member


@dataclass
class Lane:
    """One arena. Its observers get its own reading, and its own light as channel 1."""

    member: Member
    protocol: Decider
    channel: int
    observers: Sequence[Observer]
    levels: Levels = DARK


class SideBySide:
    """Also an observer. An arena whose protocol has ended is dark and is no longer recorded."""

    def __init__(self, lanes: list[Lane]) -> None:
        self.finished = False
        self.next_edge_s = math.inf
        self._running = self._ticked = lanes
        self._gather()

    def decide(self, time_s: float, pose: Pose | None) -> Levels:
        self._ticked = self._running
        for lane in self._ticked:
            lane.levels = lane.protocol.decide(time_s, lane.member.reading.pose)
        return self._gather()

    def pass_edge(self) -> Levels:
        self._ticked = [lane for lane in self._running if lane.protocol.next_edge_s <= self.next_edge_s]
        for lane in self._ticked:
            lane.levels = lane.protocol.pass_edge()
        return self._gather()

    def on_reading(self, reading: Reading, levels: Levels) -> None:
        for lane in self._ticked:
            for observer in lane.observers:
                observer.on_reading(lane.member.reading, lane.levels)

    def on_edge(self, time_s: float, levels: Levels) -> None:
        for lane in self._ticked:
            for observer in lane.observers:
                observer.on_edge(time_s, lane.levels)

    def _gather(self) -> Levels:
        """The rig's levels. Arenas that share a channel ask the same of it: that was checked beforehand."""
        self._running = running = [lane for lane in self._running if not lane.protocol.finished]
        self.finished = not running
        self.next_edge_s = min((lane.protocol.next_edge_s for lane in running), default=math.inf)
        percents = list(DARK)
        for lane in running:
            for index, percent in zip((lane.channel - 1, 1, 2, 3), lane.levels, strict=True):
                if percent:
                    percents[index] = percent
        first, second, third, fourth = percents
        return first, second, third, fourth
