"""Stands between every job and the lights, and keeps them within the rig's limits."""

import math
import time
from collections.abc import Callable

from pivr.errors import PivrError
from pivr.rig.devices import DARK, Levels, RigLights
from pivr.rig.profile import RigProfile

REST_S = 1.0
"""A shorter darkness does not start a channel's on-time anew."""
_ROUNDING = 1 + 1e-6


class GuardedLights:
    """A level beyond a limit is an error, never a dimmer light, which would be recorded wrongly."""

    def __init__(
        self, driver: RigLights, profile: RigProfile, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.driver = driver
        self._clock = clock
        self._limits = [
            (number - 1, channel.max_level_percent, channel.max_on_time_s or math.inf)
            for number, channel in profile.channel.items()
            if channel.max_level_percent < 100 or channel.max_on_time_s
        ]
        self._on_time_s, self._dark_since_s = [0.0] * 4, [-math.inf] * 4
        self.levels = DARK
        self.in_use = False
        """A loop has set them, and has not yet switched them off."""
        self.written_at_s = clock()
        """When `set` last returned, on the clock of `time.monotonic`."""
        self._time_s = 0.0
        self.begin()

    def begin(self) -> None:
        """A trial starts, and with it the sense's clock. On-time carries over unless there was a rest."""
        self.cut_short_at_s: float | None = None
        """On the sense's clock: when `off` ended a light that was shining."""
        self._refusal: str | None = None
        zero_s = self._time_s + self._clock() - self.written_at_s
        self._dark_since_s = [since_s - zero_s for since_s in self._dark_since_s]
        self._time_s, self.written_at_s = 0.0, self._clock()

    def set(self, time_s: float, levels: Levels) -> None:
        self.in_use = True
        if self._limits:
            self._require_limits(time_s, levels)
        if self._refusal is None:
            self.driver.set(time_s, levels)
            self.levels, self._time_s, self.written_at_s = levels, time_s, self._clock()
        if self._refusal is not None:  # asked again, since another thread may have cut in
            self.off()
            raise PivrError(self._refusal)

    def off(self) -> None:
        self._darken()
        self.in_use = False

    def forbid(self, reason: str) -> None:
        """From any thread: switch off, and have `set` raise `reason` until the next trial."""
        self._refusal = self._refusal or reason
        self._darken()

    def _darken(self) -> None:
        time_s = self._time_s + self._clock() - self.written_at_s
        self.driver.off()
        if self.levels != DARK:
            self.cut_short_at_s = time_s
            self._count_on_time(time_s)
            self.levels, self._time_s, self.written_at_s = DARK, time_s, self._clock()

    def _count_on_time(self, time_s: float) -> None:
        for index, _, _ in self._limits:
            if self.levels[index]:
                self._on_time_s[index] += time_s - self._time_s
                self._dark_since_s[index] = time_s
            elif time_s - self._dark_since_s[index] >= REST_S:
                self._on_time_s[index] = 0.0

    def _require_limits(self, time_s: float, levels: Levels) -> None:
        self._count_on_time(time_s)
        self._time_s, self.written_at_s = time_s, self._clock()
        for index, max_percent, max_on_time_s in self._limits:
            if levels[index] > max_percent * _ROUNDING:
                self.forbid(
                    f"At {time_s:.2f} s channel {index + 1} was asked for {levels[index]:g} %, "
                    f"and the rig's max_level is {max_percent:g} %."
                )
            elif levels[index] and self._on_time_s[index] * _ROUNDING >= max_on_time_s:
                self.forbid(
                    f"At {time_s:.2f} s channel {index + 1} had shone for {max_on_time_s:g} s, "
                    "which is the rig's max_on_time."
                )
