"""What the Pi's camera and USB cameras share: a measured rate, counted drops and a bounded close."""

import statistics
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, Self

from pivr.arrays import Grey
from pivr.errors import PivrError
from pivr.rig.devices import Frame

from .camera_settings import LiveCameraSettings
from .frame_feed import FrameFeed

RATE_TOLERANCE = 0.02
_UNSETTLED_FRAMES = 3
_FEWEST_MEASURED_FRAMES = 6


class LiveCamera(ABC):
    """It films from the moment it is opened. Each frame is a new array, which the reader may keep."""

    stall_remedy: str

    def __init__(self, settings: LiveCameraSettings) -> None:
        self.width_px, self.height_px, self.fps = settings.width_px, settings.height_px, settings.fps
        self.reached_fps = 0.0
        """Frames that really arrived in a second. `fps` is the sensor's rate, which frame numbers follow."""
        self.warnings: list[str] = []
        self.stuck = False
        """It would not close, and stays unusable until this process ends."""
        self.feed = FrameFeed(1 / settings.fps, settings.stall_timeout_s, self.stall_remedy)
        self._limits = settings
        self._early_stamps: SimpleQueue[float | PivrError] | None = SimpleQueue()
        self._clock_started = self._closed = False
        try:
            self._start()
            self._measure_rate()
        except BaseException:
            self.close()
            raise

    def restart_clock(self) -> None:
        """Begin another trial: the next frame is frame 0, at 0 s, and drops count from 0."""
        self._clock_started = True
        self.feed.restart()

    def wait(self, until_s: float) -> bool:
        if not self._clock_started:
            self.restart_clock()
        return self.feed.wait(until_s)

    def read(self) -> Frame:
        if not self._clock_started:
            self.restart_clock()
        return self.feed.read()

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        self.feed.fail(PivrError("The camera has been closed."))
        # With a loose cable, stopping can block for ever, even inside the kernel.
        stopping = Thread(target=_quietly, args=[self._stop], name="camera-stop", daemon=True)
        stopping.start()
        stopping.join(self._limits.start_timeout_s)
        self.stuck = stopping.is_alive()

    def describe(self) -> dict[str, Any]:
        """For a result's metadata."""
        return self._details() | {
            "width_px": self.width_px,
            "height_px": self.height_px,
            "asked_fps": self._limits.fps,
            "fps": self.fps,
            "reached_fps": self.reached_fps,
            "lost_frames": self.feed.lost_frames,
            "skipped_frames": self.feed.skipped_frames,
            "delay_s": self.feed.delay_s,
        }

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def adjust(self, *, exposure_s: float | None = None, gain: float | None = None) -> None:
        """Change these while filming. They take a few frames to show."""

    @abstractmethod
    def _start(self) -> None:
        """Have a thread call `_deliver` for each frame."""

    @abstractmethod
    def _stop(self) -> None:
        """Also called after a `_start` that failed."""

    @abstractmethod
    def _details(self) -> dict[str, Any]: ...

    def _sensor_period_s(self, intervals_s: list[float]) -> float:
        """The mean of the intervals that hold no dropped frame."""
        typical_s = statistics.median_low(intervals_s)
        return statistics.fmean(interval_s for interval_s in intervals_s if interval_s < 1.5 * typical_s)

    def _deliver(self, stamp_s: float, grey: Grey) -> None:
        if grey.shape != (self.height_px, self.width_px):
            raise PivrError(
                f"The camera gives {grey.shape[1]}x{grey.shape[0]} pixels, not {self.width_px}x"
                f"{self.height_px}. Set width_px and height_px to a size that it offers."
            )
        if early_stamps := self._early_stamps:
            early_stamps.put(stamp_s)
        else:
            self.feed.deliver(stamp_s, grey)

    def _fail(self, error: Exception) -> None:
        """Pass an error on the camera's thread to whoever waits for frames."""
        failure = error if isinstance(error, PivrError) else PivrError(f"The camera failed: {error!r}")
        self.feed.fail(failure)
        if early_stamps := self._early_stamps:
            early_stamps.put(failure)

    def _measure_rate(self) -> None:
        for _ in range(_UNSETTLED_FRAMES):
            self._next_early_stamp_s()
        stamps_s = [self._next_early_stamp_s()]
        while (
            len(stamps_s) < _FEWEST_MEASURED_FRAMES or stamps_s[-1] - stamps_s[0] < self._limits.rate_check_s
        ):
            stamps_s.append(self._next_early_stamp_s())
            if stamps_s[-1] <= stamps_s[-2]:
                raise PivrError(
                    "The camera's timestamps do not advance. Reconnect it, or use another camera."
                )
        self.fps = 1 / self._sensor_period_s([later - earlier for earlier, later in pairwise(stamps_s)])
        self.reached_fps = (len(stamps_s) - 1) / (stamps_s[-1] - stamps_s[0])
        self.feed.period_s, self._early_stamps = 1 / self.fps, None
        if abs(self.reached_fps / self._limits.fps - 1) > RATE_TOLERANCE:
            self.warnings.append(
                f"The camera gives {self.reached_fps:.4g} frames a second, not {self._limits.fps:g}. "
                "Ask for that rate, or try a smaller picture."
            )

    def _next_early_stamp_s(self) -> float:
        assert self._early_stamps is not None
        patience_s = self._limits.start_timeout_s + 1 / self.fps
        try:
            stamp_s = self._early_stamps.get(timeout=patience_s)
        except Empty:
            raise PivrError(f"The camera sent no frame in {patience_s:.2g} s. {self.stall_remedy}") from None
        if isinstance(stamp_s, PivrError):
            raise stamp_s
        return stamp_s


def _quietly(stop: Callable[[], None]) -> None:
    with suppress(Exception):  # The error that led here is the one to tell.
        stop()
