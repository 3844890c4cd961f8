"""What is due between frames, and the log of what happened."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

from pivr.experiment.stage import Stage
from pivr.experiment.time_course import Steps, TimeCourse, Track

SAME_TIME_S = 1e-9
"""Times this close are one moment: 0.1 + 0.2 s is the frame at 0.3 s."""


class Event(NamedTuple):
    time_s: float
    name: str
    detail: str = ""


class Agenda:
    def __init__(self) -> None:
        self.now_s = 0.0
        self.next_s = math.inf
        self.events: list[Event] = []
        """Not yet recorded. Whoever records them empties the list."""
        self._due: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def at(self, time_s: float, action: Callable[[], None]) -> None:
        if time_s <= self.now_s:
            time_s = self.now_s
        heapq.heappush(self._due, (time_s, next(self._order), action))
        self.next_s = self._due[0][0]

    def advance(self, time_s: float) -> None:
        """Do what is due up to this time, each at its own time and in the order that it was asked for."""
        due = self._due
        while due and due[0][0] <= time_s + SAME_TIME_S:
            self.now_s, _, action = heapq.heappop(due)
            action()
        self.now_s = time_s
        self.next_s = due[0][0] if due else math.inf

    def log(self, name: str, detail: str = "") -> None:
        self.events.append(Event(self.now_s, name, detail))


class Player:
    """Plays a track: `level` is always its present value, times `gain`."""

    def __init__(self, track: Track, agenda: Agenda, gain: float) -> None:
        self.level = 0.0
        self.peak = track.peak * gain
        self._track, self._agenda, self._gain = track, agenda, gain
        self._steps: Steps | None = None

    def start(self) -> None:
        agenda, start_s = self._agenda, self._agenda.now_s
        steps = self._steps = self._track.steps()
        coming = 0.0

        def step() -> None:
            nonlocal coming
            if steps is not self._steps:
                return  # stopped, or started again, since this was put on the agenda
            self.level = coming * self._gain
            if following := next(steps, None):
                coming = following[1]
                agenda.at(start_s + following[0], step)

        step()

    def stop(self) -> None:
        self.level, self._steps = 0.0, None


def modulator(course: TimeCourse | None, stage: Stage, agenda: Agenda) -> Player | None:
    """A player whose level is a factor, from 0 to 1."""
    return Player(course.gain(stage), agenda, 0.01) if course else None
