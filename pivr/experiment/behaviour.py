"""Tells stops, runs, casts, turns and changes of the stimulus from the poses so far."""

import math
from collections import deque
from collections.abc import Callable, Collection
from typing import NamedTuple, Protocol, TypeAlias

from pydantic import Field

from pivr.errors import InputError
from pivr.experiment.triggers import CASTS, FALLS, RISES, RUNS, STOPS, TURNS
from pivr.pose import Pose
from pivr.settings.model import Channel, Settings

Announce: TypeAlias = Callable[[str, bool], None]
"""Takes a trigger, and whether it just happened; False if that is merely how the animal was first seen."""


class Gait(NamedTuple):
    stop_speed_mm_per_s: float
    run_speed_mm_per_s: float
    speed_window_s: float
    turn_window_s: float


GAITS = {
    "larva": Gait(0.25, 0.5, 1.0, 3.0),
    "fly": Gait(1.0, 3.0, 0.2, 0.3),
    "zebrafish": Gait(1.0, 2.5, 0.15, 0.3),
    "mouse": Gait(20.0, 50.0, 0.5, 0.5),
}
OTHER_GAIT = Gait(1.0, 2.0, 0.5, 1.0)

# A cast, or a rise of the stimulus, is over once it is down to this share of its threshold.
_RELEASE = 0.5
# No body turns this far in one frame: the tracker has changed its mind about which end is the head.
_SWAP_RAD = math.radians(150)


class Behaviour(Settings):
    """What counts as a stop, a run, a cast or a turn. Where there is no default, the animal's applies."""

    stop_speed_mm_per_s: float | None = Field(None, gt=0, le=1e4, description="Slower than this, it stops.")
    run_speed_mm_per_s: float | None = Field(None, gt=0, le=1e4, description="Faster than this, it runs.")
    speed_window_s: float | None = Field(
        None, gt=0, le=60, description="Speed is the centroid's displacement over this time."
    )
    cast_angle_deg: float = Field(
        35.0, gt=0, lt=180, description="A cast bends the front half this far from the rear half."
    )
    turn_angle_deg: float = Field(30.0, gt=0, le=360, description="A turn swings the rear half this far.")
    turn_window_s: float | None = Field(None, gt=0, le=60, description="A turn takes at most this long.")
    lost_after_s: float = Field(
        0.5, ge=0, le=3600, description="Out of view for this long, or not flying on its tether, it is lost."
    )
    stimulus_channel: Channel = Field(1, description="The channel whose landscapes and courses rise or fall.")
    stimulus_change_percent_per_s: float = Field(
        1.0, gt=0, le=1e4, description="It rises or falls when it changes this fast, in percent of its peak."
    )
    stimulus_window_s: float = Field(0.5, gt=0, le=60, description="Its change is measured over this time.")

    def gait(self, animal: str) -> Gait:
        usual = GAITS.get(animal, OTHER_GAIT)
        stop, run = self.stop_speed_mm_per_s, self.run_speed_mm_per_s
        if stop and run and stop > run:
            raise InputError(f"The stop speed, {stop:g} mm/s, is above the run speed. Lower it to {run:g}.")
        # One speed given alone takes the other along, so that the two never cross.
        ratio = usual.run_speed_mm_per_s / usual.stop_speed_mm_per_s
        stop = stop or (run / ratio if run else usual.stop_speed_mm_per_s)
        return Gait(
            stop,
            run or stop * ratio,
            self.speed_window_s or usual.speed_window_s,
            self.turn_window_s or usual.turn_window_s,
        )


class Watcher(Protocol):
    def see(self, pose: Pose) -> None: ...

    def forget(self) -> None:
        """The animal was out of view for long: nothing may be measured across the gap."""


def watchers_for(
    triggers: Collection[str],
    behaviour: Behaviour,
    animal: str,
    stimulus_percent: Callable[[], float],
    announce: Announce,
) -> list[Watcher]:
    """Only those that some rule or phase asks for, since each costs time in every frame."""
    verbs = {trigger.split()[0] for trigger in triggers}
    gait = behaviour.gait(animal)
    watchers: list[Watcher] = []
    if verbs & {STOPS, RUNS}:
        watchers.append(SpeedWatcher(gait, announce))
    if CASTS in verbs:
        watchers.append(CastWatcher(behaviour.cast_angle_deg, announce))
    if TURNS in verbs:
        watchers.append(TurnWatcher(behaviour.turn_angle_deg, gait.turn_window_s, announce))
    if RISES in triggers or FALLS in triggers:
        watchers.append(StimulusWatcher(behaviour, stimulus_percent, announce))
    return watchers


def _just_under(window_s: float) -> float:
    """So that 30 frames at 30 fps always count as a second, however their times were rounded."""
    return window_s * (1 - 1e-6)


class SpeedWatcher:
    def __init__(self, gait: Gait, announce: Announce) -> None:
        self._stop_mm_per_s, self._run_mm_per_s = gait.stop_speed_mm_per_s, gait.run_speed_mm_per_s
        self._window_s = _just_under(gait.speed_window_s)
        self._announce = announce
        self._recent: deque[Pose] = deque()
        self._state: str | None = None

    def see(self, pose: Pose) -> None:
        recent, time_s = self._recent, pose.time_s
        recent.append(pose)
        earlier = None
        while time_s - recent[0].time_s >= self._window_s:
            earlier = recent.popleft()
        if earlier is None:
            return
        moved_mm = math.hypot(
            math.dist(pose.centroid_mm, earlier.centroid_mm), pose.height_mm - earlier.height_mm
        )
        speed = moved_mm / (time_s - earlier.time_s)
        state = STOPS if speed < self._stop_mm_per_s else RUNS if speed > self._run_mm_per_s else self._state
        if state is not None and state is not self._state:
            is_change, self._state = self._state is not None, state
            self._announce(state, is_change)

    def forget(self) -> None:
        self._recent.clear()


class CastWatcher:
    def __init__(self, angle_deg: float, announce: Announce) -> None:
        self._angle_rad = math.radians(angle_deg)
        self._announce = announce
        self._side: int | None = None

    def see(self, pose: Pose) -> None:
        bend_rad = math.remainder(pose.heading_rad - _rear_heading_rad(pose), math.tau)
        before = self._side
        if abs(bend_rad) > self._angle_rad:
            self._side = 1 if bend_rad > 0 else -1
            if before is not None and before != self._side:
                self._announce(f"{CASTS} {_side_name(bend_rad)}", True)
        elif before is None or abs(bend_rad) < _RELEASE * self._angle_rad:
            self._side = 0

    def forget(self) -> None:
        self._side = None


class TurnWatcher:
    """One long turn is one event: the next to that side needs a window without turning first."""

    def __init__(self, angle_deg: float, window_s: float, announce: Announce) -> None:
        self._angle_rad = math.radians(angle_deg)
        self._window_s = window_s / _just_under(1.0)
        self._announce = announce
        self._recent: deque[tuple[float, float]] = deque()
        self._side = 0

    def see(self, pose: Pose) -> None:
        recent, time_s = self._recent, pose.time_s
        if not pose.head_confidence and pose.head_mm == pose.tail_mm:
            return  # A point has no heading until it has moved.
        unwound_rad = _rear_heading_rad(pose)
        if recent:
            step_rad = math.remainder(unwound_rad - recent[-1][1], math.tau)
            unwound_rad = recent[-1][1] + step_rad
            if abs(step_rad) > _SWAP_RAD:
                recent.clear()
        recent.append((time_s, unwound_rad))
        while len(recent) > 2 and time_s - recent[0][0] > self._window_s:
            recent.popleft()
        turned_rad = unwound_rad - recent[0][1]
        if abs(turned_rad) > self._angle_rad:
            before, self._side = self._side, 1 if turned_rad > 0 else -1
            if before != self._side:
                self._announce(f"{TURNS} {_side_name(turned_rad)}", True)
        elif abs(turned_rad) < _RELEASE * self._angle_rad:
            self._side = 0

    def forget(self) -> None:
        self._recent.clear()


class StimulusWatcher:
    def __init__(
        self, behaviour: Behaviour, stimulus_percent: Callable[[], float], announce: Announce
    ) -> None:
        self._percent_per_s = behaviour.stimulus_change_percent_per_s
        self._window_s = _just_under(behaviour.stimulus_window_s)
        self._stimulus_percent = stimulus_percent
        self._announce = announce
        self._recent: deque[tuple[float, float]] = deque()
        self._state: str | None = None

    def see(self, pose: Pose) -> None:
        recent, time_s, percent = self._recent, pose.time_s, self._stimulus_percent()
        recent.append((time_s, percent))
        earlier = None
        while time_s - recent[0][0] >= self._window_s:
            earlier = recent.popleft()
        if earlier is None:
            return
        change = (percent - earlier[1]) / (time_s - earlier[0]) / self._percent_per_s
        if abs(change) > 1:
            before, self._state = self._state, RISES if change > 0 else FALLS
            if before != self._state:
                self._announce(self._state, True)
        elif abs(change) < _RELEASE:
            self._state = None

    def forget(self) -> None:
        self._recent.clear()


def _rear_heading_rad(pose: Pose) -> float:
    (tail_x, tail_y), (x, y) = pose.tail_mm, pose.midpoint_mm
    return pose.heading_rad if tail_x == x and tail_y == y else math.atan2(y - tail_y, x - tail_x)


def _side_name(angle_rad: float) -> str:
    return "right" if angle_rad > 0 else "left"
