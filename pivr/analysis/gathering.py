"""Reads the trials one at a time, and decides which of them count."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pivr.analysis.cohort import Cohort, LeftOut, add_trial
from pivr.analysis.corrected_copy import write_corrected
from pivr.analysis.finding import is_one_of_several, plain_text, trial_names
from pivr.analysis.importing import ANIMAL_FOLDER_KEY, Imported
from pivr.analysis.landscape import Lenders
from pivr.analysis.review import review_of
from pivr.analysis.settings import Analysis
from pivr.analysis.track import tracked_s
from pivr.analysis.trial import Trial, load_trial, species_in
from pivr.analysis.twins import Twins, precedence
from pivr.analysis.walking import Walking
from pivr.errors import InputError, suggest
from pivr.imaging.settings import files_by_trial
from pivr.recording.result import Result, is_recording, read_result
from pivr.video.side_files import positive_number, read_settings

NO_GROUP = "no group"
BY_TRIAL_NAME = "by-trial"
_MAY_REPEAT = (
    "It comes from another program, and counts as an animal of its own. Where several are of one animal, "
    "the p values are too small: --exclude all but one."
)
_SHARES_A_FOLDER = (
    "It shares its animal's folder with another log, yet counts as an animal of its own, so the p values are "
    "too small. --exclude all but one, or give each animal its own folder."
)


class _UnfitError(Exception):
    """A trial is sound, but does not count."""


def gather(
    folders: Sequence[Path],
    settings: Analysis,
    corrected: Path,
    on_trial: Callable[[int, int], object],
    imported: Sequence[Imported] = (),
    imaging_files: Sequence[Path] = (),
) -> Cohort:
    """Repaired copies go into `corrected`, assays' files beside it. `on_trial` gets done and count."""
    cohort, names = Cohort(settings), trial_names(folders)
    imports = {one.folder: one for one in imported}
    names |= {one.folder: one.name + " (imported)" * (one.name in names.values()) for one in imported}
    folders = [*folders, *imports]
    origins = {folder: imports[folder].recording if folder in imports else folder for folder in folders}
    stacks = files_by_trial([*settings.imaging, *imaging_files], origins.values())
    for origin, count in Counter(origins.values()).items():
        if count > 1 and (file := stacks.get(origin.resolve())):
            raise InputError(f"{file}: {origin} holds {count} trials. Name one result as its trial.")
    stated = {folder: _settings_if_readable(folder) for folder in folders}
    homes = {folder: Path(str(home)) for folder in imports if (home := stated[folder].get(ANIMAL_FOLDER_KEY))}
    groups = {
        folder: _group(homes.get(folder, origins[folder]), stated[folder], settings) for folder in folders
    }
    if settings.control is not None and settings.control not in groups.values():
        known = sorted(set(groups.values()))
        raise InputError(f"No trial is of the group '{settings.control}'. {suggest(settings.control, known)}")
    unwanted = _unwanted(names, origins, settings)
    wanted = [folder for folder in folders if folder not in unwanted]
    cohort.left_out += [
        LeftOut(names[folder], groups[folder], "It was excluded by name.", False)
        for folder in sorted(unwanted)
    ]
    described = ((folder, stated[folder], species_in(stated[folder], settings)) for folder in wanted)
    lenders = Lenders(described, settings.px_per_mm)
    seen = Twins()
    wanted.sort(key=lambda folder: precedence(stated[folder]), reverse=True)
    for done, folder in enumerate(wanted, 1):
        name, group = names[folder], groups[folder]
        try:
            if folder in imports and imports[folder].problem:
                raise InputError(imports[folder].problem)
            review = review_of(folder, stated[folder])
            if review.flagged and not settings.with_flagged:
                with suppress(InputError):  # or the result that it was corrected from would stand in
                    seen.add(read_result(folder), name)
                raise _UnfitError(f"It was flagged{f': {review.note}' if review.note else '.'}")
            result = _read_once(folder, seen)
            trial = load_trial(result, settings, lenders)
            trial.imported_from = imports[folder].recording if folder in imports else None
            trial.imaging_file = stacks.get(origins[folder].resolve())
            if like := seen.lookalike_of(result):
                trial.notes.append(
                    f"It has the very same track as {like}, so its film may be a copy. If so, --exclude it."
                )
            seen.add(result, name)
            if trial.repaired is not None:
                write_corrected(result, corrected / name, trial.repaired, "repair", bulky=False)
            _require_criteria(trial, settings)
            add_trial(cohort, trial, name, group, review.note, corrected.with_name(BY_TRIAL_NAME) / name)
        except (_UnfitError, InputError, OSError) as error:
            cohort.left_out.append(
                LeftOut(name, group, plain_text(error), not isinstance(error, _UnfitError))
            )
        on_trial(done, len(wanted))
    counted = {row["trial"] for row in cohort.trial_rows}
    _note_repeats(
        cohort, {names[folder]: homes.get(folder) for folder in imports if names[folder] in counted}
    )
    return cohort


def _note_repeats(cohort: Cohort, homes: dict[str, Path | None]) -> None:
    """`homes` has every imported trial that counts, with its animal's folder if that is known."""
    counts = Counter(homes.values())
    for name, home in homes.items():
        if counts[home] > 1:
            cohort.notes[_SHARES_A_FOLDER if home else _MAY_REPEAT].append(name)


def _read_once(folder: Path, seen: Twins) -> Result:
    try:
        result = read_result(folder)
    except InputError:
        if is_recording(folder):
            raise _UnfitError("It is a recording without tracks. Run pivr track on it first.") from None
        raise
    if not result.found.any():
        raise _UnfitError("No animal was found in it.")
    if first := seen.twin_of(result):
        raise _UnfitError(f"It is the same recording as {first}, and an animal counts once.")
    return result


def _require_criteria(trial: Trial, settings: Analysis) -> None:
    result, track, least_percent = trial.recorded, trial.track, settings.min_tracked_percent
    # A run that finished early, on an event, was as long as it was meant to be.
    stated_s = (
        None
        if result.outcome == "finished"
        else positive_number(result.settings, "Recording time", result.folder)
    )
    planned_s = max(min(stated_s or 0, settings.end_s or np.inf), track["time_s"].iloc[-1])
    seen_s = tracked_s(track).sum()
    if not seen_s or seen_s < planned_s * least_percent / 100 - 1e-6:
        raise _UnfitError(
            f"It was tracked for {seen_s:.1f} s of {planned_s:.1f} s, under {least_percent:g} %."
        )
    least_mm = settings.method(trial.species).min_path_mm
    if (path_mm := _path_mm(trial)) < least_mm:
        raise _UnfitError(f"It moved {path_mm:.1f} mm, under {least_mm:g} mm.")


def _path_mm(trial: Trial) -> float:
    """Of a fly that is held in place, its own steps; NaN if it flies, or has no scale."""
    if "path_step_mm" in trial.track:
        return float(trial.track["path_step_mm"].sum())
    walking, end_s = Walking(trial), trial.track["time_s"].iloc[-1]
    speeds = walking.speeds_mm_per_s(0, end_s)
    return (
        np.nan if walking.flies or np.isnan(speeds).all() else float(np.nansum(speeds) * end_s / len(speeds))
    )


def _group(folder: Path, stated: dict[str, Any], settings: Analysis) -> str:
    # One of several animals lies in its recording's folder, and that in the group's.
    whole = folder.resolve().parent if is_one_of_several(folder, stated) else folder.resolve()
    named = whole.parent.name if settings.group_by == "folder" else stated.get("Exp. Group")
    return plain_text(named) or NO_GROUP


def _unwanted(names: dict[Path, str], origins: dict[Path, Path], settings: Analysis) -> set[Path]:
    unwanted = set()
    for entry in settings.exclude:
        ending = Path(entry).parts
        matches = {
            folder
            for folder, path in origins.items()
            if names[folder] == entry
            or ending in (path.parts[-len(ending) :], path.parent.parts[-len(ending) :])
        }
        if not matches:
            raise InputError(f"There is no trial '{entry}' to exclude. Give the name of its result folder.")
        unwanted |= matches
    return unwanted


def _settings_if_readable(folder: Path) -> dict[str, Any]:
    try:
        return read_settings(folder)
    except (InputError, OSError):
        return {}  # it is named as damaged when its turn comes
