"""What a queued trial waits for: a tap or a new animal, and then its pause."""

import math
import time
from collections.abc import Callable

from pivr.pose import Point, Pose
from pivr.service.trial_queue import QueuedTrial

EMPTY_FOR_S = 2.0
IN_VIEW_FOR_S = 3.0
MOVED_LENGTHS = 0.5
POINT_MOVED_MM = 10.0
"""For an animal that is tracked as a point, and so has no length."""


class NewAnimal:
    """The dish was empty, and then something stayed in view and moved, which a crumb does not."""

    def __init__(self, *, needs_empty_dish: bool) -> None:
        self.was_empty = not needs_empty_dish
        self.has_come = False
        self._since_s = math.inf
        self._first_mm: Point | None = None

    def see(self, time_s: float, pose: Pose | None) -> None:
        is_in_view = self._first_mm is not None
        if (pose is not None) != is_in_view or time_s < self._since_s:
            self._since_s, self._first_mm = time_s, pose and pose.centroid_mm
        elif pose is None or self._first_mm is None:
            self.was_empty |= time_s - self._since_s >= EMPTY_FOR_S
        elif self.was_empty and time_s - self._since_s >= IN_VIEW_FOR_S:
            far_mm = MOVED_LENGTHS * math.dist(pose.head_mm, pose.tail_mm) or POINT_MOVED_MM
            self.has_come |= math.dist(pose.centroid_mm, self._first_mm) >= far_mm


class Gate:
    def __init__(
        self, trial: QueuedTrial, *, follows_a_trial: bool, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.trial = trial
        self.new_animal = NewAnimal(needs_empty_dish=follows_a_trial) if trial.wait == "new animal" else None
        self._clock = clock
        self._opens_at_s = math.inf
        if trial.wait == "nothing":
            self.tap()

    def tap(self) -> None:
        """Ends the wait, but never the pause, which is part of the experiment."""
        self.new_animal = None
        self._opens_at_s = min(self._opens_at_s, self._clock() + self.trial.pause_s)

    def see(self, time_s: float, pose: Pose | None) -> None:
        if watcher := self.new_animal:
            watcher.see(time_s, pose)
            if watcher.has_come:
                self.tap()

    @property
    def waiting_for(self) -> str | None:
        """ "tap", "empty dish", "new animal" or "pause"; None once the trial may start."""
        if watcher := self.new_animal:
            return "new animal" if watcher.was_empty else "empty dish"
        return "tap" if self._opens_at_s == math.inf else "pause" if self.pause_left_s else None

    @property
    def pause_left_s(self) -> float:
        return min(max(self._opens_at_s - self._clock(), 0.0), self.trial.pause_s)
