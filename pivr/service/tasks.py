"""A job on its way through the service, and the list of those that made a folder."""

import secrets
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from threading import Event

from pydantic import BaseModel

from pivr.errors import PivrError
from pivr.rig.home import recall_state, rig_home, write_state
from pivr.service.jobs import Job
from pivr.service.messages import Json
from pivr.service.monitor import Monitor

_KEPT_TRIALS = 500


@dataclass
class Task:
    job: Job
    entry: Json | None = None
    """Its place in the queue, if it came from there."""
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    started: str = field(default_factory=lambda: datetime.now().isoformat(timespec="seconds"))
    monitor: Monitor | None = None
    result: Json | None = None
    error: Json | None = None
    was_stopped: bool = False
    done: Event = field(default_factory=Event)

    def progress(self) -> Json:
        return self.monitor.progress() if self.monitor else {}

    def ending(self) -> tuple[str, str | None]:
        """The outcome, and the reason for one that is not "finished"."""
        if self.error:
            return "stopped" if self.was_stopped else "failed", self.error["message"]
        summary = (self.result or {}).get("summary") or {}
        return summary.get("outcome", "stopped" if self.was_stopped else "finished"), summary.get("reason")

    def record(self, outcome: str, reason: str | None = None) -> Json:
        progress = self.progress()
        return {
            "id": self.id,
            "kind": self.job.kind,
            "started": self.started,
            "group": progress.get("group"),
            "folder": progress.get("folder") or (self.result or {}).get("folder"),
            "outcome": outcome,
            "reason": reason,
            "summary": (self.result or {}).get("summary"),
            "warnings": (self.result or {}).get("warnings", []),
            "settings": self.job.settings,
            "rig": self.job.rig,
        }


class _StoredRecord(BaseModel, defer_build=True):
    id: str
    kind: str
    started: str
    folder: str
    outcome: str


class _StoredHistory(BaseModel, defer_build=True):
    trials: list[_StoredRecord] = []


class History:
    """A convenience: the results themselves never depend on it."""

    def __init__(self) -> None:
        self._path = rig_home() / "trials.json"
        state, problem = recall_state(self._path, _StoredHistory.model_validate)
        if problem:
            print(problem, file=sys.stderr)
        self._records: list[Json] = state.get("trials", [])
        for record in self._records:
            if record["outcome"] == "running":
                record["outcome"] = "interrupted"
        self.last: Json | None = self._records[-1] if self._records else None

    def note(self, record: Json) -> None:
        """In place of an earlier record of the same job."""
        if record["outcome"] != "running":
            self.last = record
        if record["folder"]:
            others = [other for other in self._records if other["id"] != record["id"]]
            self._records = [*others, record][-_KEPT_TRIALS:]
            with suppress(PivrError):
                write_state(self._path, {"trials": self._records})

    def today(self) -> list[Json]:
        return [record for record in self._records if record["started"].startswith(date.today().isoformat())]
