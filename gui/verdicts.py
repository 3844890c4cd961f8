"""The user's word on a trial: keep or flag, and a note. It is a file of its own in the result's folder."""

from pathlib import Path
from typing import NamedTuple

from pivr.recording.layout import REVIEW_NAME
from pivr.rig.home import read_state, write_state


class Verdict(NamedTuple):
    flagged: bool = False
    note: str = ""

    def in_words(self) -> str:
        return " · ".join(filter(None, ("⚑ Flagged" * self.flagged, self.note)))


def read_verdict(folder: Path) -> Verdict:
    stored = (read_state(folder / REVIEW_NAME) if folder.is_dir() else None) or {}
    return Verdict(bool(stored.get("flagged")), str(stored.get("note", "")))


def write_verdict(folder: Path, verdict: Verdict) -> None:
    write_state(folder / REVIEW_NAME, verdict._asdict())
