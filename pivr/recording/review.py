"""review.json: what the user said of a trial on the touchscreen. It lies in the result's folder."""

from pathlib import Path
from typing import NamedTuple

from pivr.rig.home import read_state, write_state

REVIEW_NAME = "review.json"


class Review(NamedTuple):
    flagged: bool = False
    note: str = ""

    def in_words(self) -> str:
        return " · ".join(filter(None, ("⚑ Flagged" * self.flagged, self.note)))


def read_review(folder: Path) -> Review:
    stored = (read_state(folder / REVIEW_NAME) if folder.is_dir() else None) or {}
    return Review(bool(stored.get("flagged")), str(stored.get("note") or ""))


def write_review(folder: Path, review: Review) -> None:
    write_state(folder / REVIEW_NAME, review._asdict())
