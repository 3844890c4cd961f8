"""Braid as the loop's sense: a reading for each of its frames, and empty ones while it sends none."""

import math
import time
from collections import Counter
from contextlib import suppress
from queue import Empty
from threading import Event
from typing import Any

from pivr.errors import PivrError
from pivr.rig.devices import Reading
from pivr.rig.instrument import Journal
from pivr.rig.senses import FreeSense
from pivr.tracking3d.logbook import CALIBRATION_NAME, Logbook
from pivr.tracking3d.objects import HEIGHT, OBJECT, UNCERTAINTY, Lock, Sighting

from .frames import Frame
from .settings import BraidSettings
from .stream import BACK, DAMAGED, DISCONNECTED, Notice, Stream

_SILENT, _LATE, _UNSURE = "braid silent", "braid late", "braid unsure"
_GAP, _RESTARTED = "braid frames missing", "braid counts anew"
_WARNINGS = {
    DISCONNECTED: "The connection to {} broke, and meanwhile there was no animal.",
    DAMAGED: "Some messages from {} were damaged, and were left out.",
    _SILENT: "{} fell silent while it tracked an object, and meanwhile there was no animal.",
    _LATE: "Some positions from {} were older than 'lost_after', and were left out.",
    _UNSURE: "Some positions from {} were less certain than 'max_uncertainty', and were left out.",
    _GAP: "Some frames of {} never came.",
    _RESTARTED: "{} began to count its frames anew.",
}
_LONGEST_SLEEP_S = 0.05
_LEAST_STEP_S = 1e-5
_SAME_RATE_SHARE = 0.1


class BraidSense(FreeSense):
    columns = (HEIGHT, OBJECT, UNCERTAINTY, "Objects", "Braid frame", "Braid latency [s]")

    def __init__(self, settings: BraidSettings, stop: Event) -> None:
        super().__init__()
        self._settings, self._stop = settings, stop
        self._stream = Stream(settings.host, settings.port)
        self._start_anew(None)

    def _start_anew(self, journal: Journal | None) -> None:
        self._logbook = Logbook(journal, with_points=False) if journal else None
        self._lock = Lock(self._settings, self.log)
        self._next: tuple[float, Frame | None] | None = None
        self._alive: set[int] = set()
        self._is_frame_owed = self._has_calibration = False
        self._ticks = self._frames = 0
        self._is_on_rate: Counter[bool] = Counter()
        self._troubles: Counter[str] = Counter()
        self._earliest_s = self._empty_at_s = 0.0
        """Of the next reading; and when one without an animal is due if nothing comes."""
        self._began_s = time.monotonic()

    def begin(self, journal: Journal | None) -> None:
        super().begin(journal)
        with suppress(Empty):
            while True:
                self._stream.news.get_nowait()
        self._start_anew(journal)
        if outage := self._stream.outage:
            self._note(0.0, DISCONNECTED, outage)

    def wait(self, until_s: float) -> bool:
        if self._logbook:
            self._logbook.write()
        while not (self._next or self._stop.is_set()):
            sleep_s, news = min(until_s, self._empty_at_s) - self._now_s(), None
            with suppress(Empty):
                news = self._stream.news.get(timeout=min(max(sleep_s, 0), _LONGEST_SLEEP_S))
            self._take(news, now_s := self._now_s())
            if not self._next and now_s >= until_s:
                break
        if self._stop.is_set() or (self._next and self._next[0] < until_s):
            return True
        self._earliest_s = max(self._earliest_s, until_s)
        return False

    def read(self) -> Reading | None:
        self.wait(math.inf)
        if failure := self._stream.failure:
            raise PivrError(f"Reading {self._stream.name} failed: {failure}") from failure
        if self._next is None or self._stop.is_set():
            return None
        (time_s, frame), self._next = self._next, None
        number, self._ticks, self._earliest_s = self._ticks, self._ticks + 1, time_s + _LEAST_STEP_S
        seen = self._usable(time_s, frame) if frame else []
        self._keep(number, time_s, seen)
        of_frame = (len(seen), frame.number, frame.latency_s) if frame else (0, math.nan, math.nan)
        if followed := self._lock.follow(time_s, seen, self._alive):
            pose, it = followed
            return Reading(
                number, time_s, pose, None, (pose.height_mm, it.number, it.uncertainty_mm, *of_frame)
            )
        return Reading(number, time_s, None, None, (math.nan, math.nan, math.nan, *of_frame))

    def describe(self) -> dict[str, Any]:
        if self._logbook:
            self._logbook.write(at_once=True)
        if self._ticks:
            self.warn(*self._last_words())
        return {"source": self._stream.name, "frames": self._frames, "troubles": dict(self._troubles)}

    def close(self) -> None:
        self._stream.close()

    def _now_s(self) -> float:
        return time.monotonic() - self._began_s

    def _take(self, news: Frame | Notice | None, now_s: float) -> None:
        if isinstance(news, Frame):
            self._is_frame_owed = bool(news.seen)
            self._promise(news.due_s - self._began_s, news, now_s)
            return
        if news:
            self._note(now_s, *news)
        if news and news.kind == DISCONNECTED:
            # A Braid that starts again gives its numbers to other animals.
            self._alive, self._is_frame_owed, self._empty_at_s = set(), False, now_s
        if now_s >= self._empty_at_s:
            if self._is_frame_owed:
                self._note(now_s, _SILENT, f"nothing for {self._settings.lost_after_s:g} s")
            self._is_frame_owed = False
            self._promise(now_s, None, now_s)

    def _promise(self, time_s: float, frame: Frame | None, now_s: float) -> None:
        # The protocol's time never runs backwards, and no two rows share a time.
        self._next = max(time_s, self._earliest_s), frame
        lost_after_s, self._empty_at_s = self._settings.lost_after_s, now_s + 1 / self._settings.fps
        if self._is_frame_owed:
            is_fresh = now_s < time_s + lost_after_s
            self._empty_at_s = (time_s if is_fresh else now_s) + lost_after_s

    def _usable(self, time_s: float, frame: Frame) -> list[Sighting]:
        settings, self._alive = self._settings, {it.number for it in frame.seen}
        self._frames += 1
        if frame.period_s > 0:
            self._is_on_rate[abs(frame.period_s * settings.fps - 1) < _SAME_RATE_SHARE] += 1
        if frame.skipped > 0:
            self._note(time_s, _GAP, f"{frame.skipped} before frame {frame.number}")
        elif frame.skipped < 0:
            self._note(time_s, _RESTARTED, f"from frame {frame.number}")
            self._alive = set()
            return []
        age_s = max(time.monotonic() - frame.due_s, frame.latency_s)
        if age_s > settings.lost_after_s:
            self._note(time_s, _LATE, f"by {age_s:.3f} s")
            return []
        sure = [it for it in frame.seen if it.uncertainty_mm <= settings.max_uncertainty_mm]
        if len(sure) < len(frame.seen):
            self._note(time_s, _UNSURE, f"in frame {frame.number}")
        return sure

    def _keep(self, number: int, time_s: float, seen: list[Sighting]) -> None:
        if self._logbook:
            self._logbook.note(number, time_s, seen)
        if self.journal and self._stream.calibration and not self._has_calibration:
            self._has_calibration = True
            self.journal.append(CALIBRATION_NAME, self._stream.calibration.encode(errors="replace"))

    def _note(self, time_s: float, kind: str, detail: str = "") -> None:
        """Some troubles can come with every frame. They are all counted, but not all logged."""
        if kind != BACK:
            self._troubles[kind] += 1
            self.warn(f"{_WARNINGS[kind].format(self._stream.name)} events.csv says when.")
        (self.log if kind in (DISCONNECTED, BACK, _SILENT) else self.log_seldom)(time_s, kind, detail)

    def _last_words(self) -> list[str]:
        name, words = self._stream.name, self._lock.warnings()
        if not self._frames:
            words.append(f"{name} sent no object. Check that it has a calibration, and sees the animal.")
        elif self._is_on_rate[False] > self._is_on_rate[True]:
            words.append(f"{name} does not run at {self._settings.fps:g} fps. Correct the profile's 'fps'.")
        return words
