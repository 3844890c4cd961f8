"""What was said of a whole recording on the touchscreen holds for each of its animals."""

from pathlib import Path
from typing import Any

from pivr.analysis.finding import is_one_of_several, plain_text
from pivr.recording.review import Review, read_review


def review_of(folder: Path, settings: dict[str, Any]) -> Review:
    folders = [folder, folder.resolve().parent] if is_one_of_several(folder, settings) else [folder]
    flags, notes = zip(*map(read_review, folders), strict=True)
    return Review(any(flags), plain_text(" ".join(notes)))
