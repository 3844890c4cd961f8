"""What a result's settings say about its landscape, without reading its table."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from pivr.analysis.finding import is_one_of_several
from pivr.analysis.track import BODY_PARTS
from pivr.errors import InputError
from pivr.experiment.landscape import Anchor
from pivr.pose import BodyPart
from pivr.recording.layout import EXPERIMENT_NAME, SETTINGS_NAME
from pivr.recording.result import landscape_name
from pivr.settings.model import keyword
from pivr.settings.toml_files import read_toml
from pivr.video.side_files import files_in

_SHARED = ("channel", "at", "during")
"""By the landscapes that are saved as one picture."""
_ANIMAL_POS = re.compile(r"animal[_ ]?pos\s*\[([^\]]*)\]", re.IGNORECASE)


class Design(NamedTuple):
    name: str
    key: str
    """The same for trials that were meant to meet the same landscape, at whatever power."""
    file: Path | None
    """The landscape as presented, if it was saved and stayed in one place."""
    anchor: Anchor
    at: BodyPart | None
    channel: int
    changes: bool
    placed_again: bool
    has_others: bool
    """Whether the trial has more landscapes than this, the main one."""
    heights_mm: frozenset[tuple[float, float] | None]
    """Those within which each part of the main landscape holds; None for all."""


def read_design(folder: Path, settings: dict[str, Any]) -> Design | None:
    """None for a trial without a landscape."""
    if (name := landscape_name(settings)) is None:
        return None
    listed = settings.get("Landscapes") or [{}]
    if not (
        isinstance(listed, list)
        and isinstance(main := listed[0], dict)
        and main.get("Channel", 1) in range(1, 5)
    ):
        raise InputError(f"{folder / SETTINGS_NAME}: 'Landscapes' is damaged. Copy it again from the rig.")
    planned = _planned_landscapes(folder, settings)
    first = next((it for it in planned if it.get("channel", 1) == main.get("Channel", 1)), {})
    anchor = _anchor(str(first.get("file", name)), first.get("relative_to"))
    placed_again = anchor != "arena" and bool(first.get("place_again"))
    return Design(
        name,
        json.dumps(planned, sort_keys=True, default=str) if planned else name,
        None if placed_again else _presented_file(folder, name),
        anchor,
        next((part for part in BODY_PARTS if part == main.get("Read at")), None),
        int(main.get("Channel", 1)),
        bool(main.get("Changes with time")),
        placed_again,
        len(listed) > 1,
        frozenset(_heights_mm(it) for it in planned if all(it.get(key) == first.get(key) for key in _SHARED)),
    )


def _heights_mm(planned: dict[str, Any]) -> tuple[float, float] | None:
    match planned.get("heights_mm"):
        case [float(low) | int(low), float(high) | int(high)]:
            return low, high
    return None


def stored_experiment(folder: Path, settings: dict[str, Any]) -> tuple[Path, str]:
    """Where a run keeps it, and this animal's arena in it. An arena's lies in the folder of the whole run."""
    if "Arena channel" not in settings:
        return folder / EXPERIMENT_NAME, ""
    home = folder.resolve().parent if is_one_of_several(folder, settings) else folder
    return home / EXPERIMENT_NAME, str(settings.get("Arena"))


def _planned_landscapes(folder: Path, settings: dict[str, Any]) -> list[dict[str, Any]]:
    path, arena_name = stored_experiment(folder, settings)
    stored = read_toml(path) if path.is_file() else {}
    listed, arenas = stored.get("landscape"), stored.get("arena")
    for name, own in arenas.items() if isinstance(arenas, dict) else ():
        if keyword(name) == keyword(arena_name) and isinstance(own, dict):
            listed = own.get("landscape", listed)
    return [item for item in listed if isinstance(item, dict)] if isinstance(listed, list) else []


def _anchor(file_name: str, relative_to: object) -> Anchor:
    if numbers := _ANIMAL_POS.search(file_name):
        return "heading" if len(numbers[1].replace(",", " ").split()) == 3 else "start"
    return "heading" if relative_to == "heading" else "start" if relative_to == "start" else "arena"


def _presented_file(folder: Path, name: str) -> Path | None:
    """The original does not always save it under the name that its settings give."""
    if not name.lower().endswith(".npy"):
        tables = [path for path in files_in(folder) if path.suffix.lower() == ".csv"]
        named = [path for path in tables if name in (path.name, path.stem)]
        sized = [path for path in tables if re.match(r"\d+x\d+", path.name)]
        if named or len(sized) == 1:
            return (named or sized)[0]
    return None
