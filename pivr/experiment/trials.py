"""A free animal's trials, which begin and end within a phase by where it is and what it does."""

import math
from collections import deque
from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from pivr.experiment.agenda import SAME_TIME_S
from pivr.pose import Point3, Pose
from pivr.settings.model import Coordinate, LowToHigh, Seconds, Settings, Size

_Speed = Annotated[float, Field(gt=0, le=1e5)]
_STEP_S = 0.1
"""A path is summed in steps this long, so that the tracker's noise does not pass for movement."""


class Volume(Settings):
    """A part of the arena, about its centre. What is left out sets no limit."""

    radius_mm: Size | None = Field(None, description="Seen from above, a disc of this radius.")
    side_mm: Size | None = Field(None, description="Seen from above, a square with this side.")
    heights_mm: LowToHigh[Coordinate] | None = Field(None, description="As [low, high].")

    def holds(self, x_mm: float, y_mm: float, height_mm: float) -> bool:
        return not (
            (self.radius_mm and math.hypot(x_mm, y_mm) > self.radius_mm)
            or (self.side_mm and max(abs(x_mm), abs(y_mm)) > self.side_mm / 2)
            or (self.heights_mm and not self.heights_mm[0] <= height_mm <= self.heights_mm[1])
        )


class Trials(Settings):
    """When a free animal's trial begins and ends. It also ends with its phase, or when the animal is lost."""

    begin_within: Volume | None = Field(None, description="A trial begins when the animal is in here.")
    stay_within: Volume | None = Field(None, description="It ends when the animal is outside this.")
    min_speed_mm_per_s: _Speed | None = Field(None, description="It ends if the mean speed is lower.")
    speed_window_s: float = Field(1.0, ge=_STEP_S, le=600, description="The time that this mean is over.")
    min_duration_s: Seconds = Field(0.0, description="The analysis leaves out a shorter trial.")
    cut_at_speed_mm_per_s: _Speed | None = Field(
        None, description="The analysis cuts a trial where the animal first slows to this: it has landed."
    )
    reject_at_speed_mm_per_s: _Speed | None = Field(
        None, description="The analysis leaves out a trial that is this slow for over half of its time."
    )
    wall_radius_mm: Size | None = Field(None, description="Of the real arena, for distances from its wall.")

    def described(self, lost_after_s: float) -> str:
        begins = f"is within ({self.begin_within.in_words()})" if self.begin_within else "is found"
        ends = [f"is lost for {lost_after_s:g} s"]
        if self.stay_within:
            ends.append(f"leaves ({self.stay_within.in_words()})")
        if self.min_speed_mm_per_s:
            ends.append(f"averages under {self.min_speed_mm_per_s:g} mm/s for {self.speed_window_s:g} s")
        return f"A trial begins when the animal {begins}. It ends when the animal {', or '.join(ends)}."


class RunningTrials:
    def __init__(self, trials: Trials, lost_after_s: float, log: Callable[[str, str], None]) -> None:
        self.number = math.nan
        """Of the present trial, from 1; NaN between trials."""
        self.is_on = False
        self._trials, self._lost_after_s, self._log = trials, lost_after_s, log
        self._count = self._phase_number = self._jumps = 0
        self._lost_at_s = math.inf
        self._path: deque[tuple[float, Point3, float]] = deque()
        """Time, place, and the length of the path up to there."""

    def see(self, time_s: float, pose: Pose | None, phase_number: int) -> None:
        if phase_number != self._phase_number:
            self._phase_number = phase_number
            self._end("its phase is over")
        if pose is None:
            self._lost_at_s = min(self._lost_at_s, time_s)
            if time_s - self._lost_at_s + SAME_TIME_S >= self._lost_after_s:
                self._end("the animal is lost")
            return
        self._lost_at_s = math.inf
        place_mm = (*pose.centroid_mm, pose.height_mm)
        begin_within, stay_within = self._trials.begin_within, self._trials.stay_within
        if stay_within and not stay_within.holds(*place_mm):
            self._end("the animal is out of bounds")
        elif not self.is_on:
            if not begin_within or begin_within.holds(*place_mm):
                self._begin(time_s, place_mm, pose.jumps)
        elif pose.jumps != self._jumps:
            self._end("the path goes on elsewhere")
        elif self._is_slow(time_s, place_mm):
            self._end("the animal is too slow")

    def _is_slow(self, time_s: float, place_mm: Point3) -> bool:
        path, least_mm_per_s = self._path, self._trials.min_speed_mm_per_s
        last_s, last_mm, length_mm = path[-1]
        if not least_mm_per_s or time_s - last_s + SAME_TIME_S < _STEP_S:
            return False
        length_mm += math.dist(place_mm, last_mm)
        path.append((time_s, place_mm, length_mm))
        from_s = time_s - self._trials.speed_window_s + SAME_TIME_S
        while path[1][0] <= from_s:
            path.popleft()
        first_s, _, first_length_mm = path[0]
        return first_s <= from_s and length_mm - first_length_mm < least_mm_per_s * (time_s - first_s)

    def _begin(self, time_s: float, place_mm: Point3, jumps: int) -> None:
        self._count += 1
        self.is_on, self.number, self._jumps = True, self._count, jumps
        self._path = deque([(time_s, place_mm, 0.0)])
        self._log("trial begins", str(self._count))

    def _end(self, why: str) -> None:
        if self.is_on:
            self.is_on, self.number = False, math.nan
            self._log("trial ends", why)
