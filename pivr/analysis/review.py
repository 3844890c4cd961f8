"""What the user said of a trial on the touchscreen: whether it is flagged, and a note."""

from pathlib import Path
from typing import Any, NamedTuple

from pivr.analysis.finding import is_one_of_several, plain_text
from pivr.errors import InputError, PivrError
from pivr.recording.layout import REVIEW_NAME
from pivr.rig.home import read_state


class Review(NamedTuple):
    flagged: bool
    note: str


def read_review(folder: Path, settings: dict[str, Any]) -> Review:
    """What was said of a whole recording holds for each of its animals."""
    folders = [folder, folder.resolve().parent] if is_one_of_several(folder, settings) else [folder]
    try:
        stored = [read_state(one / REVIEW_NAME) or {} for one in folders]
    except PivrError as error:
        raise InputError(str(error)) from error
    notes = (plain_text(one.get("note")) for one in stored)
    return Review(any(one.get("flagged") for one in stored), " ".join(filter(None, notes)))
