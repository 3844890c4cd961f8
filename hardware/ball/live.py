"""A real ball of any kind as the loop's sense: a thread reads the device, and reconnects if it has to."""

import math
import time
from collections import Counter
from threading import Event, Thread
from typing import Any

import numpy as np

from pivr.errors import PivrError
from pivr.rig.instrument import Journal
from pivr.rig.senses import Stride, Tether

from .feed import Feed
from .links import Link
from .settings import BallSettings
from .stream import Batch, Stream, Trouble

RECONNECT_EVERY_S = 0.25
_CLOSING_S = 2.0


class LiveBall(Tether):
    """It has heard from the device when it opens."""

    def __init__(self, stream: Stream, settings: BallSettings, stop: Event) -> None:
        super().__init__()
        self.columns = stream.columns
        self._stream, self._settings = stream, settings
        self._feed = Feed(settings.fps, stop)
        self._closed, self._heard = Event(), Event()
        self._failure: Exception | None = None
        self._is_connected = False  # UDP connects to anything, so only data shows it
        self._forget()
        link = stream.connect_or_explain()
        self._thread = Thread(target=self._run, args=[link], name="ball", daemon=True)
        self._thread.start()
        try:
            self._await_data(stop)
        except BaseException:
            self.close()
            raise

    def _forget(self) -> None:
        self._number, self._last_s, self._blind_s = 0, 0.0, 0.0
        self._tallies: Counter[str] = Counter()

    def begin(self, journal: Journal | None) -> None:
        super().begin(journal)
        self._forget()
        self._feed.restart()
        if journal and self._stream.file_start:
            journal.append(self._stream.file_name, self._stream.file_start)
        if self._feed.is_silent:
            self._note(0.0, self._silence())

    def wait(self, until_s: float) -> bool:
        return self._feed.wait(until_s)

    def read(self) -> Stride | None:
        tick = self._feed.read()
        if self._failure:
            raise PivrError(f"Reading {self._stream.name} failed: {self._failure!r}") from self._failure
        if tick is None:
            return None
        steps, signals = [], (math.nan,) * len(self.columns)
        for _, batch in tick.batches:
            self._tally(tick.time_s, batch)
            signals = batch.signals or signals
            if batch.steps is not None:
                steps.append(batch.steps)
        if self.journal and (
            with_raw := [(time_s, batch.raw) for time_s, batch in tick.batches if batch.raw]
        ):
            kept = self._stream.to_keep(with_raw[-1][0], b"".join(raw for _, raw in with_raw))
            self.journal.append(self._stream.file_name, kept)
        taken: Any = np.concatenate(steps) if steps else None if tick.batches or self._feed.is_silent else ()
        self.has_failed = taken is None
        if self.has_failed:
            self._blind_s += tick.time_s - self._last_s
        self._number, self._last_s = self._number + 1, tick.time_s
        return Stride(self._number - 1, tick.time_s, taken, signals)

    def describe(self) -> dict[str, Any]:
        tallies = {name: self._tallies[name] for name in self._stream.tallies}
        return {"source": self._stream.name, **tallies, "without_data_s": round(self._blind_s, 4)}

    def close(self) -> None:
        self._closed.set()
        self._thread.join(_CLOSING_S)

    def _tally(self, time_s: float, batch: Batch) -> None:
        for name, count in zip(self._stream.tallies, batch.counts, strict=False):
            self._tallies[name] += count
        for trouble in batch.troubles:
            self._note(time_s, trouble, seldom=batch.steps is not None)

    def _note(self, time_s: float, trouble: Trouble, *, seldom: bool = False) -> None:
        (self.log_seldom if seldom else self.log)(time_s, trouble.kind, trouble.detail)
        self.warn(trouble.warning)

    def _await_data(self, stop: Event) -> None:
        deadline = time.monotonic() + self._settings.start_timeout_s
        while not (self._heard.wait(0.02) or stop.is_set()):
            if time.monotonic() > deadline:
                raise PivrError(
                    f"No data came from {self._stream.name} in {self._settings.start_timeout_s:g} s. "
                    f"{self._stream.remedy}"
                )

    def _silence(self, kind: str = "ball silent", detail: str = "") -> Trouble:
        warning = (
            f"For a time no data came from {self._stream.name}, so there was no animal. events.csv says when."
        )
        return Trouble(kind, detail or f"no data for {self._settings.lost_after_s:g} s", warning)

    def _run(self, link: Link | None) -> None:
        try:
            while link:
                self._is_connected = False
                try:
                    self._follow(link)
                except OSError as error:
                    if self._is_connected:
                        self._feed.fall_silent(self._silence("ball disconnected", str(error)))
                finally:
                    self._stream.disconnect(link)
                link = self._reconnected()
        except Exception as error:  # The loop must not wait for a thread that has died.
            self._failure = error
            self._feed.fall_silent(self._silence())

    def _follow(self, link: Link) -> None:
        heard = time.monotonic()
        while not self._closed.is_set():
            # Asked before the look, so that a computer that was held up does not blame the device.
            is_overdue = time.monotonic() - heard >= self._settings.lost_after_s
            batches = self._stream.take(link)
            for batch in batches:
                self._feed.deliver(batch)
            if batches:
                heard, self._is_connected = time.monotonic(), True
                if not self._heard.is_set():
                    self.warn(*(trouble.warning for trouble in batches[-1].troubles))
                    self._heard.set()
            elif is_overdue and self._heard.is_set() and not self._feed.is_silent:
                self._feed.fall_silent(self._silence())

    def _reconnected(self) -> Link | None:
        while not self._closed.wait(RECONNECT_EVERY_S):
            try:
                return self._stream.connect()
            except OSError:
                continue
        return None
