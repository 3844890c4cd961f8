"""Finds the results, and other programs' recordings, in the folders that the user named."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pivr.errors import InputError
from pivr.formats import Format, all_formats
from pivr.imaging.formats import IMAGING_ENDING, is_imaging_file
from pivr.recording.layout import RUN_NAME, SETTINGS_NAME
from pivr.recording.result import Result, read_result
from pivr.text_files import is_folder

ANALYSIS_NAME = "analysis.toml"
TRIALS_NAME = "trials.csv"
_COPIES = ("corrected", "imported", "by-trial")
"""In an earlier analysis."""


class Found(NamedTuple):
    results: list[Path]
    recordings: dict[Path, Format]
    """Of other programs: files, or folders."""
    imaging_files: list[Path]


def find_trials(paths: Iterable[Path]) -> Found:
    """Each once. A named file must be a recording; in a folder, files that are none are passed over."""
    formats = [known for known in all_formats() if known.to_results]
    found = Found([], {}, [])
    for path in paths:
        own = _search(path, formats) if is_folder(path) else Found([], _recordings([path], formats), [])
        if not (own.results or own.recordings):
            kinds = "; ".join(known.name for known in formats)
            others = f" It also takes: {kinds}." if kinds else ""
            if path.is_file():
                raise InputError(f"{path} is no recording. pivr analyze takes result folders.{others}")
            find_results([path])  # says why not
        beside = filter(is_imaging_file, path.resolve().parent.glob(f"*{IMAGING_ENDING}"))
        found.results.extend(own.results)
        found.recordings.update(own.recordings)
        found.imaging_files.extend(own.imaging_files)
        found.imaging_files.extend(file for file in beside if path.resolve() in named_by(file))
    results, recordings, files = (list({path.resolve(): path for path in some}.values()) for some in found)
    return Found(results, {path: found.recordings[path] for path in recordings}, files)


def named_by(imaging_file: Path) -> list[Path]:
    """The trials that its name and place can stand for: "fly1.imaging.toml" for "fly1" and "fly1.dat"."""
    folder, stem = imaging_file.resolve().parent, imaging_file.name[: -len(IMAGING_ENDING)].rstrip("._- ")
    if (folder / SETTINGS_NAME).is_file():
        return [folder]
    return sorted(path for path in folder.iterdir() if stem and stem in (path.name, path.stem))


def find_results(folders: Iterable[Path]) -> list[Path]:
    """Each once, at any depth. A folder that has only half of a result's files counts, to be named later."""
    found: dict[Path, Path] = {}
    for folder in folders:
        if not is_folder(folder):
            problem = "is a file" if folder.exists() else "does not exist"
            raise InputError(f"{folder} {problem}. Give a result folder, or a folder that holds some.")
        results = _search(folder, ()).results
        if not results:
            raise InputError(
                f"{folder} holds no results: those have {SETTINGS_NAME} and a table ending in data.csv. "
                "For films, run pivr track first."
            )
        for result in results:
            found.setdefault(result.resolve(), result)
    return list(found.values())


def read_animals(folder: Path) -> list[Result]:
    """A result, or the result of each animal in the folder of one recording."""
    found = find_results([folder])
    animals = [read_result(one) for one in ([folder] if found[0] == folder else found)]
    recordings = {(one.folder.parent, str(one.settings.get("Frames from"))) for one in animals}
    are_parts = all("Arena" in one.settings or "Animal" in one.settings for one in animals)
    starts = {str(one.settings.get("Experiment Date and Time")) for one in animals}
    # The subfolders of one recording are made one after another, so their starts can differ.
    if len(recordings) > 1 or not (are_parts or len(starts) == 1):
        raise InputError(f"{folder} holds several trials. Convert them one at a time.")
    return animals


def is_one_of_several(folder: Path, settings: dict[str, Any]) -> bool:
    """Whether it is an arena's or an animal's subfolder, and still lies in that of its recording."""
    is_part = "Arena" in settings or "Animal" in settings
    # A run that failed or was killed has no overview.
    marks = ("Overview of tracking.png", RUN_NAME)
    return is_part and any((folder.resolve().parent / name).is_file() for name in marks)


def trial_names(folders: Sequence[Path]) -> dict[Path, str]:
    """Each folder's name, with as many of its parents as set it apart."""
    parts = {folder: folder.resolve().parts[1:] for folder in folders}
    names: dict[Path, str] = {}
    for depth in range(1, max(map(len, parts.values()), default=0) + 1):
        endings = defaultdict(list)
        for folder in folders:
            endings[plain_text("/".join(parts[folder][-depth:]))].append(folder)
        names = {alike[0]: name for name, alike in endings.items() if len(alike) == 1} | names
    return {folder: names.get(folder, f"trial {number}") for number, folder in enumerate(folders, 1)}


def plain_text(value: object) -> str:
    """On one line, and without what a picture or a file cannot hold."""
    text = unicodedata.normalize("NFC", "" if value is None else str(value))
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text).split())


def _recordings(paths: Iterable[Path], formats: Sequence[Format]) -> dict[Path, Format]:
    return {path: known for path in paths for known in formats[::-1] if known.recognises(path)}


def _search(top: Path, formats: Sequence[Format]) -> Found:
    found = Found([], {}, [])
    results = found.results
    without_table, seen = set(), set()
    walk = os.walk(top, onerror=lambda error: results.append(Path(error.filename)), followlinks=True)
    for place, subfolders, names in walk:
        folder = Path(place)
        is_earlier_analysis = {ANALYSIS_NAME, TRIALS_NAME} <= set(names)
        skipped = _COPIES if is_earlier_analysis else ("inputs",) if SETTINGS_NAME in names else ()
        subfolders[:] = sorted(name for name in subfolders if name[0] != "." and name not in skipped)
        if folder.resolve() in seen:  # a link that leads back
            subfolders.clear()
            continue
        seen.add(folder.resolve())
        files = [folder / name for name in sorted(names) if name[0] != "."]
        found.imaging_files.extend(filter(is_imaging_file, files))
        # What a tracker sent is kept in our results, and is no further animal.
        if SETTINGS_NAME not in names:
            if whole := _recordings([folder], formats):
                found.recordings.update(whole)
                subfolders.clear()
                continue
            found.recordings.update(_recordings(files, formats))
        has_table = any(
            one.name.lower().endswith("data.csv") and one not in found.recordings for one in files
        )
        if has_table or SETTINGS_NAME in names:
            results.append(folder)
        if not has_table:
            without_table.add(folder)
    # The folder of several animals may have settings, but the tables are in its subfolders.
    holders = {parent for result in results for parent in result.parents} & without_table
    return found._replace(results=[result for result in results if result not in holders])
