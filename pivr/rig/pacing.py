"""Holds a film or the simulation back to the speed of the wall clock."""

import time
from collections.abc import Callable
from threading import Event

from pivr.rig.devices import Camera, Frame

# Sleeping in slices lets a stop be noticed without waiting on a lock that a signal handler also takes.
_LONGEST_SLEEP_S = 0.05


class PacedCamera:
    def __init__(
        self,
        camera: Camera,
        stop: Event,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self.width_px, self.height_px, self.fps = camera.width_px, camera.height_px, camera.fps
        self._camera, self._stop, self._clock, self._sleep = camera, stop, clock, sleep
        self._zero_s: float | None = None

    def wait(self, until_s: float) -> bool:
        return self._camera.wait(until_s) or not self._reach(until_s)

    def read(self) -> Frame | None:
        frame = None if self._stop.is_set() else self._camera.read()
        if frame is None:
            return None
        # Like a real camera's, each frame is a new array, which a preview may hold on to.
        frame = frame._replace(grey=frame.grey.copy())
        return frame if self._reach(frame.time_s) else None

    def close(self) -> None:
        self._camera.close()

    def _reach(self, time_s: float) -> bool:
        """False if the run was stopped first."""
        if self._zero_s is None:
            self._zero_s = self._clock() - time_s
        while not self._stop.is_set():
            left_s = self._zero_s + time_s - self._clock()
            if left_s <= 0:
                return True
            self._sleep(min(left_s, _LONGEST_SLEEP_S))
        return False
