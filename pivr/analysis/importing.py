"""Other programs' recordings, written as results of ours so that one analysis serves all."""

import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pivr.analysis.finding import plain_text, trial_names
from pivr.analysis.settings import Analysis
from pivr.errors import InputError
from pivr.formats import Format, Hints

IMPORTED_NAME = "imported"
ANIMAL_FOLDER_KEY = "Animal's folder"
"""In an imported result's settings, if its program keeps each animal's logs in a folder of their own."""


class Imported(NamedTuple):
    name: str
    """Of its trial."""
    recording: Path
    folder: Path
    problem: str = ""
    """Why the folder holds no result."""


def import_recordings(recordings: dict[Path, Format], out: Path, settings: Analysis) -> Iterable[Imported]:
    """A recording of several animals gives several results."""
    for recording, name in trial_names(list(recordings)).items():
        write, folder = recordings[recording].to_results, out / name
        group = plain_text(recording.resolve().parent.name) if settings.group_by == "folder" else ""
        folder.mkdir(parents=True)
        try:
            results = (
                write(recording, folder, Hints(settings.fps, settings.ball_radius_mm, group)) if write else []
            )
            if not results:
                raise InputError(f"{recording} holds no track.")
        except (InputError, OSError) as error:
            shutil.rmtree(folder)
            yield Imported(name, recording, folder, plain_text(error))
            continue
        for result in results:
            yield Imported(f"{name}/{result.name}" if len(results) > 1 else name, recording, result)
