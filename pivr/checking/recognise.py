"""Tells what kind of file a path is, and has it reported on. No file's code is ever run."""

import re
from pathlib import Path

from pivr import plugins
from pivr.analysis.settings import DEFAULTS, Analysis
from pivr.checking.arenas import report_arenas, report_several
from pivr.checking.experiments import report_experiment
from pivr.checking.queues import report_queue
from pivr.checking.records import report_film, report_recording, report_result
from pivr.checking.report import Report
from pivr.checking.rigs import report_pad_map, report_power_curve, report_profile
from pivr.errors import InputError
from pivr.experiment.model import Experiment
from pivr.formats import all_formats, format_of
from pivr.recording.layout import SETTINGS_NAME, animal_folders
from pivr.rig.power import DRIVE_NAMES, POWER_NAMES, read_pad_map, read_power_curve
from pivr.rig.profile import RigProfile
from pivr.service.queue_table import EXPERIMENT_NAMES
from pivr.settings.model import Settings, key_name
from pivr.settings.toml_files import check_settings, read_toml
from pivr.settings.units import short_name
from pivr.table_layout import MAX_TITLE_ROWS, fold
from pivr.tables import parse_table
from pivr.text_files import is_folder, read_text, require_file
from pivr.video.film import PICTURE_SUFFIXES, VIDEO_SUFFIXES
from pivr.video.side_files import files_in, find_data_table

_TABLE_ENDINGS = ("csv", "tsv", "txt")
_COURSE_COLUMN = re.compile(r"time|frame.*|stimulation|(stim)?ch(annel)?\d+")


def report_on(path: Path, profile: RigProfile | None = None) -> Report:
    if str(path) in plugins.names(plugins.PRESETS) and not path.exists():
        return _report_alone("landscape", path, profile)
    if known := path.exists() and format_of(path):
        return known.report_for_rig(path, profile) if profile and known.report_for_rig else known.report(path)
    if is_folder(path):
        if animal_folders(path):
            return report_several(path)
        if report := _report_inside(path):
            return report
        return report_recording(path) if _is_film_folder(path) else report_result(path)
    require_file(path)
    ending = path.suffix.lower()[1:]
    if path.name == SETTINGS_NAME:
        return report_on(path.parent, profile)
    if ending == "toml":
        return _report_settings(read_any_settings(path), profile)
    if ending in _TABLE_ENDINGS:
        return _report_table(path, profile)
    if ending in plugins.names(plugins.LANDSCAPE_FILES):
        return _report_alone("landscape", path, profile)
    if ending in plugins.names(plugins.TIME_COURSE_FILES):
        return _report_alone("time course", path, profile)
    if f".{ending}" in VIDEO_SUFFIXES:
        return report_film(path)
    if ending == "py":
        raise InputError(f"{path} is Python, which a check never runs. Rehearse it with --function.")
    raise InputError(
        f"{path} has an ending or a content that pivr does not know. It checks experiments and rigs "
        "(.toml), tables (.csv), landscapes (.csv, .npy or a picture), films, result folders, and: "
        f"{'; '.join(known.name for known in all_formats())}."
    )


def read_any_settings(path: Path) -> Settings:
    """An experiment, a rig's profile or an analysis's settings, as its keys suggest."""
    given = read_toml(path)
    keys = {short_name(key_name(key)) for key in given}

    def known_to(model: type[Settings]) -> int:
        return len(keys & set(map(short_name, model.model_fields)))

    is_profile = keys & {"camera", "sense", "lights"}
    models: list[type[Settings]] = [RigProfile] if is_profile else [Experiment, Analysis]
    return check_settings(max(models, key=known_to), given, str(path), path.parent)


def _report_inside(folder: Path) -> Report | None:
    """Of a folder that only wraps another program's recording, as a fly's folder does a G4 log."""
    if (folder / SETTINGS_NAME).is_file() or find_data_table(folder) or _is_film_folder(folder):
        return None
    inside = [(one, known) for one in sorted(folder.iterdir()) if one.is_dir() and (known := format_of(one))]
    if not inside:
        return None
    (first, known), *others = inside
    report = known.report(first)
    more = f" The folder holds {len(others)} more; check each by its name." * bool(others)
    report.lines.append(f"That is {first.name}.{more}")
    return report


def _report_settings(settings: Settings, profile: RigProfile | None) -> Report:
    if isinstance(settings, RigProfile):
        return report_profile(settings)
    if isinstance(settings, Experiment):
        return report_experiment("experiment", settings, profile)
    plain, usual = settings.as_plain(), DEFAULTS.as_plain()
    lines = [f"{key} = {value}" for key, value in plain.items() if value != usual.get(key)]
    return Report("analysis file", {"settings": plain}, lines or ["All are the defaults."])


def _report_alone(kind: str, path: Path, profile: RigProfile | None) -> Report:
    key = kind.replace(" ", "_")
    try:
        experiment = check_settings(Experiment, {key: path}, "", Path())
    except InputError as error:
        raise InputError(str(error).removeprefix(f", '{key}': ")) from None
    return report_experiment(kind, experiment, profile)


def _report_table(path: Path, profile: RigProfile | None) -> Report:
    names = _column_names(path)
    if fold("X-Centroid") in names and find_data_table(path.parent) == path:
        return report_result(path.parent)
    if names & set(map(fold, EXPERIMENT_NAMES)):
        return report_queue(path, profile)
    if {"frame", "object", "x", "y", "height"} <= names:
        from pivr.tracking3d.reports import report_objects

        return report_objects(path)
    if any(map(_COURSE_COLUMN.fullmatch, names)):
        return _report_alone("time course", path, profile)
    if {"left", "top"} <= names or {"leftpx", "toppx"} <= names:
        return report_arenas(path)
    if {"x", "y"} <= names or {"xmm", "ymm"} <= names:
        return report_pad_map(read_pad_map(path))
    if names & set(map(fold, DRIVE_NAMES + POWER_NAMES)):
        return report_power_curve(read_power_curve(path))
    return _report_alone("landscape", path, profile)


def _column_names(path: Path) -> set[str]:
    top = read_text(path).split("\n", 2 * MAX_TITLE_ROWS)[: 2 * MAX_TITLE_ROWS]
    table = parse_table("\n".join(top), path, EXPERIMENT_NAMES)
    return {fold(table.name(column)) for column in range(len(table.header))}


def _is_film_folder(folder: Path) -> bool:
    """The original's recordings have a data table too, but without a track."""
    table = find_data_table(folder)
    if table and fold("X-Centroid") in _column_names(table):
        return False
    suffixes = [
        file.suffix.lower()
        for file in files_in(folder)
        if not file.stem.startswith(("Background", "Overview"))
    ]
    return not (VIDEO_SUFFIXES | PICTURE_SUFFIXES).isdisjoint(suffixes)
