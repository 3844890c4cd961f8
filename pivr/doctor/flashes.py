"""The flash test of Tadres and Louis (2020): switch the light on, and off as soon as the camera shows it.

They flash on a frame and count frames. Here each flash comes at a random moment, as an animal's movement
does, and is timed from the write that lights it to the write that ends it.
"""

import math
import random
import statistics
from collections.abc import Callable

from pivr.pose import Pose
from pivr.rig.devices import DARK, Levels, Reading

_TRIAL_FLASHES = 3
_SETTLING_S, _SETTLING_FRAMES = 0.15, 5
_FAINTEST_GREY = 0.5
_SAFE_MARGIN_SD = 8


class Flashes:
    """The loop's decider, and also its observer, which is told as soon as the light is written.

    It first gives a few long flashes, to learn how much brighter they make the picture.
    """

    def __init__(
        self,
        lit: Levels,
        duration_s: float,
        fps: float,
        brightness: Callable[[], float],
        now_s: Callable[[float], float],
    ) -> None:
        """`now_s` is given a tick's time, and returns the present moment on the same clock."""
        self.finished = False
        self.step_grey: float | None = None
        """How much brighter the light makes the picture; 0 if too little to tell, None until known."""
        self.frame_to_light_s: list[float] = []
        self.round_trips_s: list[float] = []
        self.missed_flashes = 0
        self.first: Reading | None = None
        self.last: Reading | None = None

        self._lit, self._brightness, self._now_s = lit, brightness, now_s
        self._duration_s, self._period_s = duration_s, 1 / fps
        self._settling_s = max(_SETTLING_S, _SETTLING_FRAMES / fps)
        self._chance = random.Random(0)
        self._levels = DARK
        self._changed_s = self._lit_at_s = 0.0
        self._was_seen = False
        self._dark_grey = 0.0
        self._end_s = math.inf
        self._stretches: list[list[float]] = [[]]
        """While learning: the settled brightness of each dark and each lit stretch, in turn."""
        self.next_edge_s = 2 * self._settling_s
        self.learning_s = 2 * _TRIAL_FLASHES * self.next_edge_s

    def decide(self, time_s: float, pose: Pose | None) -> Levels:
        grey = self._brightness()
        if self.step_grey is None and time_s >= self._changed_s + self._settling_s:
            self._stretches[-1].append(grey)
        if self._levels == DARK:
            self._dark_grey = grey
        elif self.step_grey and grey > self._dark_grey + self.step_grey / 2:
            self._was_seen = True
            self._rest(time_s)
        return self._levels

    def pass_edge(self) -> Levels:
        time_s = self._changed_s = self.next_edge_s
        if self.step_grey is None:
            self._learn(time_s)
        elif self._levels != DARK:
            self.missed_flashes += 1
            self._rest(time_s)
        elif time_s >= self._end_s:
            self.finished = True
        else:
            self._levels, self.next_edge_s = self._lit, time_s + 2 * self._settling_s
        return self._levels

    def on_reading(self, reading: Reading, levels: Levels) -> None:
        written_s = self._now_s(reading.time_s)
        if self._was_seen:
            self._was_seen = False
            self.round_trips_s.append(written_s - self._lit_at_s)
        if self.step_grey is not None:  # By now the tracker has learnt its scene.
            self.frame_to_light_s.append(written_s - reading.time_s)
            self.first, self.last = self.first or reading, reading

    def on_edge(self, time_s: float, levels: Levels) -> None:
        self._lit_at_s = self._now_s(time_s)

    def _rest(self, time_s: float) -> None:
        self._levels = DARK
        self.next_edge_s = time_s + self._settling_s + self._chance.random() * self._period_s

    def _learn(self, time_s: float) -> None:
        if len(self._stretches) < 2 * _TRIAL_FLASHES:
            self._stretches.append([])
            self._levels = self._lit if self._levels == DARK else DARK
            self.next_edge_s = time_s + 2 * self._settling_s
            return
        self.step_grey, self._end_s = _step_grey(self._stretches), time_s + self._duration_s
        self._rest(time_s)
        if self.step_grey < 0:  # Dark is full power on this rig, so do not linger.
            self.finished = True
        elif not self.step_grey:
            self.next_edge_s = self._end_s


def _step_grey(stretches: list[list[float]]) -> float:
    pairs = [(dark, lit) for dark, lit in zip(stretches[::2], stretches[1::2], strict=True) if dark and lit]
    if not pairs:
        return 0.0
    steps = [statistics.median(lit) - statistics.median(dark) for dark, lit in pairs]
    step = statistics.median(steps)
    noise = statistics.median(statistics.pstdev(dark) for dark, _ in pairs)
    is_clear = abs(step) > max(_FAINTEST_GREY, _SAFE_MARGIN_SD * noise)
    return step if is_clear and all(one * step > 0 for one in steps) else 0.0
