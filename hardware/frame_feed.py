"""Hands frames from a camera's thread to the loop, and keeps the loop's time between them."""

import math
import time
from collections.abc import Callable
from threading import Condition

from pivr.arrays import Grey
from pivr.errors import PivrError
from pivr.rig.devices import Frame

LATE_FRAME_GRACE_S = 0.003
_LAST_CHANCE_S = 0.1


class FrameFeed:
    """Keeps only the newest frame.

    A frame arrives some milliseconds after its stamp. The loop's clock runs behind the sensor's by that
    `delay_s`; otherwise a 5 ms pulse that a frame sets off would be over before it began.
    """

    def __init__(
        self,
        period_s: float,
        stall_timeout_s: float,
        stall_remedy: str,
        clock: Callable[[], float] = time.monotonic,
        arrival: Condition | None = None,
    ) -> None:
        self.tap: Callable[[Frame], None] | None = None
        """Called with every frame, on the camera's thread, so it must not block."""
        self.period_s = period_s
        self.delay_s = 0.0
        self._stall_timeout_s, self._stall_remedy = stall_timeout_s, stall_remedy
        self._clock, self._arrival = clock, arrival or Condition()
        self._failure: PivrError | None = None
        self.restart()

    def restart(self) -> None:
        """The next frame to be taken becomes frame 0, at 0 s. Those already on their way are discarded."""
        with self._arrival:
            self.zero_monotonic_s: float | None = None
            self.lost_frames = 0
            """Never delivered by the camera."""
            self.skipped_frames = 0
            """Delivered, but replaced by a newer one or overtaken by a change of light."""
            self._stamp_s = self._arrived_s = self._clock()
            self._number = 0
            self._passed_s = -math.inf
            self._newest: Frame | None = None
            self._promised: Frame | None = None

    def deliver(self, stamp_s: float, grey: Grey) -> None:
        """`stamp_s` is the sensor's time, on the clock of `time.monotonic`."""
        with self._arrival:
            if stamp_s <= self._stamp_s:
                return
            if self.zero_monotonic_s is None:
                self.zero_monotonic_s = stamp_s
            else:
                periods = max(1, round((stamp_s - self._stamp_s) / self.period_s))
                self._number += periods
                self.lost_frames += periods - 1
            self._stamp_s, self._arrived_s = stamp_s, self._clock()
            self.delay_s = self._arrived_s - stamp_s
            frame = Frame(self._number, stamp_s - self.zero_monotonic_s, grey)
            if frame.number == 0:  # never skipped, so that a trial starts at 0 s
                self._promised = frame
            elif frame.time_s < self._passed_s:  # The protocol's time must never run backwards.
                self.skipped_frames += 1
            else:
                self.skipped_frames += self._newest is not None
                self._newest = frame
            self._arrival.notify_all()
        if tap := self.tap:
            tap(frame)

    def fail(self, error: PivrError) -> None:
        """Have `wait` and `read` raise it."""
        with self._arrival:
            self._failure = self._failure or error
            self._arrival.notify_all()

    def wait(self, until_s: float) -> bool:
        with self._arrival:
            while self._promised is None:
                if self._failure:
                    raise self._failure
                if self._newest and self._newest.time_s < until_s:
                    # Set aside, so that `read` cannot come upon a newer frame from beyond `until_s`.
                    self._promised, self._newest = self._newest, None
                    break
                now_s, due_s = self._clock(), self._host_time_of(until_s)
                stalled_s = self._arrived_s + self.period_s + self._stall_timeout_s
                if now_s >= stalled_s and not self._newest:
                    self._await_sign_of_life()
                elif self._newest or now_s >= due_s:
                    self._passed_s = until_s
                    return False
                else:
                    self._arrival.wait(min(due_s, stalled_s) - now_s)
            return self._promised.time_s < until_s

    def read(self) -> Frame:
        with self._arrival:
            self.wait(math.inf)
            frame, self._promised = self._promised, None
        assert frame is not None
        return frame

    def _await_sign_of_life(self) -> None:
        # If this whole process was held up, the camera's thread has not had its turn yet.
        if not self._arrival.wait(_LAST_CHANCE_S):
            silence_s = self._clock() - self._arrived_s
            raise PivrError(f"The camera has sent no frame for {silence_s:.2g} s. {self._stall_remedy}")

    def _host_time_of(self, until_s: float) -> float:
        if self.zero_monotonic_s is None:
            return math.inf
        stamp_s, next_stamp_s = self.zero_monotonic_s + until_s, self._stamp_s + self.period_s
        if next_stamp_s < stamp_s:  # A frame from just before `until_s` is worth a short wait.
            stamp_s = max(stamp_s, next_stamp_s + LATE_FRAME_GRACE_S)
        return stamp_s + self.delay_s
