"""What senses and displays have in common towards a run."""

import math
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, Protocol

from pivr.arrays import Grey

SAME_EVENT_EVERY_S = 1.0


class Journal(Protocol):
    """The result folder, as a device on the loop's thread may write to it. Nothing waits for the disk."""

    folder: Path

    def on_event(self, time_s: float, kind: str, detail: str = "") -> None:
        """A row of events.csv."""

    def append(self, name: str, content: bytes) -> None:
        """Add to a file of the device's own, such as its raw packets."""


class Instrument(ABC):
    """It is opened for one run, or for the service's idle watch, and closed after it."""

    columns: tuple[str, ...] = ()
    """The names of the numbers that it adds to each row of the result's table, such as "Height [mm]"."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        """For the user: before the run, and with whatever was added by then, after it."""
        self.journal: Journal | None = None
        """None while nothing is recorded."""
        self._logged_s: dict[str, float] = {}

    def begin(self, journal: Journal | None) -> None:
        """Just before the loop. What came before is dropped, and the clock reads 0."""
        self.journal, self._logged_s = journal, {}

    def log(self, time_s: float, kind: str, detail: str = "") -> None:
        if self.journal:
            self.journal.on_event(time_s, kind, detail)
            self._logged_s[kind] = time_s

    def log_seldom(self, time_s: float, kind: str, detail: str = "") -> None:
        """For a trouble that can come with every tick."""
        if time_s >= self._logged_s.get(kind, -math.inf) + SAME_EVENT_EVERY_S:
            self.log(time_s, kind, detail)

    def warn(self, *warnings: str) -> None:
        """Each only once."""
        self.warnings += [warning for warning in warnings if warning and warning not in self.warnings]

    def describe(self) -> dict[str, Any]:
        """For experiment_settings.json. Asked before the loop, and again after it for counts of losses."""
        return {}

    def picture(self) -> Grey | None:
        """For the touchscreen: what a sense's own camera sees, or a display shows. From another thread."""
        return None

    @abstractmethod
    def close(self) -> None:
        """Safe to call more than once."""
