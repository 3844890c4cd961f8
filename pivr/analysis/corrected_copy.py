"""A copy of a result with head and tail swapped in some frames. The result itself is never changed."""

import csv
import shutil
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pivr import __version__
from pivr.analysis import filters
from pivr.analysis.design import stored_experiment
from pivr.arrays import Mask
from pivr.errors import InputError, as_damage, refuse_newer
from pivr.new_files import drafting
from pivr.recording.json_files import write_json
from pivr.recording.layout import SETTINGS_NAME
from pivr.recording.original import POSE_COLUMNS
from pivr.recording.result import CORRECTIONS_KEY, Result, read_result
from pivr.video.side_files import files_in

CORRECTION_VERSION = 1
_SWAPPED_KEY = "Head and tail swapped [s]"
_POINT_ARRAYS = ("centroids", "midpoints", "heads", "tails")
# What was worked out from the old head, and so would be wrong in the copy.
_STALE = ("distance_to_source.csv", "distance_to_VR_max.csv")
_BULKY = ("sm_*.npy", "*.h264", "*.mp4", "*.avi", "*.mkv")


def swap_head_and_tail(
    folder: str | Path, target: str | Path, stretches_s: Iterable[tuple[float, float]]
) -> Path:
    """Write the new result folder `target`. Each stretch runs from one `Time` to another, both included."""
    result, stretches = read_result(Path(folder)), list(stretches_s)
    for stretch in stretches:
        if not _frames_in(result, [stretch]).any():
            raise InputError(f"{folder} has no frame from {stretch[0]:g} s to {stretch[1]:g} s.")
    write_corrected(result, Path(target), _frames_in(result, stretches), "hand")
    return Path(target)


def with_ends_swapped(result: Result, swapped: Mask) -> Result:
    columns = dict(result.columns)
    for axis in "XY":
        head, tail = columns[f"{axis}-Head"], columns[f"{axis}-Tail"]
        columns[f"{axis}-Head"], columns[f"{axis}-Tail"] = np.where(swapped, (tail, head), (head, tail))
    forward_x, forward_y = (columns[f"{axis}-Head"] - columns[f"{axis}-Midpoint"] for axis in "XY")
    turned = swapped & ~np.isnan(columns["Heading"])
    columns["Heading"] = np.where(turned, np.arctan2(forward_y, forward_x), columns["Heading"])
    return replace(result, columns=columns)


def swapped_by_corrections(result: Result) -> Mask:
    """The frames in which a corrected copy differs from the recording."""
    swapped = np.zeros(result.frame_count, bool)
    with as_damage(
        f"{result.folder / SETTINGS_NAME}: '{CORRECTIONS_KEY}' is damaged", "Make the copy again."
    ):
        for correction in result.settings.get(CORRECTIONS_KEY, ()):
            refuse_newer(f"The correction of {result.folder}", correction["Version"], CORRECTION_VERSION)
            swapped ^= _frames_in(result, correction[_SWAPPED_KEY])
    return swapped


def write_corrected(result: Result, target: Path, swapped: Mask, by: str, *, bulky: bool = True) -> None:
    """Without `bulky`, crops and films stay behind."""
    if target.resolve().is_relative_to(result.folder.resolve()):
        raise InputError(
            f"{target} lies in the result itself, which is never changed. Put the copy beside it."
        )
    swapped_by_corrections(result)
    corrected = with_ends_swapped(result, swapped)
    correction = {
        "Version": CORRECTION_VERSION,
        "Of": result.folder.resolve().name,
        "By": f"{by}, pivr {__version__}",
        _SWAPPED_KEY: result.times_s[filters.spans(swapped) - (0, 1)],
    }
    history = [*result.settings.get(CORRECTIONS_KEY, ()), correction]
    with drafting(target) as draft:
        draft.mkdir()
        write_json(draft / SETTINGS_NAME, result.settings | {CORRECTIONS_KEY: history})
        _write_table(corrected, swapped, draft / result.data_path.name)
        _write_arrays(corrected, swapped, draft)
        left_behind = _STALE if bulky else _STALE + _BULKY
        experiment, _ = stored_experiment(result.folder, result.settings)
        for path in filter(Path.is_file, [*files_in(result.folder), experiment]):
            if not (draft / path.name).exists() and not any(map(path.match, left_behind)):
                shutil.copyfile(path, draft / path.name)
        if bulky and (inputs := experiment.with_name("inputs")).is_dir():
            shutil.copytree(inputs, draft / "inputs")


def _frames_in(result: Result, stretches_s: Iterable[Any]) -> Mask:
    inside = np.zeros(result.frame_count, bool)
    for start_s, end_s in stretches_s:
        inside |= (result.times_s >= start_s - 1e-6) & (result.times_s <= end_s + 1e-6)
    return inside


def _write_table(corrected: Result, swapped: Mask, path: Path) -> None:
    """Cells are moved as text, so that every digit and every column of the lab's own survives."""
    table = corrected.table()
    cells = np.array(table.rows[: corrected.frame_count], dtype=object).reshape(-1, table.width)
    for axis in "XY" if swapped.any() else "":
        ends = [table.require(f"{axis}-{end}") for end in ("Head", "Tail")]
        rows = np.flatnonzero(swapped)[:, None]
        cells[rows, ends] = cells[rows, ends[::-1]]
    if (heading := table.find("Heading")) is not None:
        mark = "," if table.separator != "," and "," in "".join(table.texts(heading)) else "."
        headings_rad = corrected.columns["Heading"][swapped]
        cells[swapped, heading] = [f"{angle:.5f}".replace(".", mark) for angle in headings_rad]
    for name in (*POSE_COLUMNS, "Heading"):
        if (place := table.find(name)) is not None:
            cells[np.isnan(corrected.columns[name]), place] = ""
    with path.open("x", encoding="utf-8", newline="") as file:
        separator = "\t" if table.separator == " " else table.separator
        csv.writer(file, delimiter=separator, lineterminator="\n").writerows([table.header, *cells.tolist()])


def _write_arrays(corrected: Result, swapped: Mask, draft: Path) -> None:
    for name in _POINT_ARRAYS:
        if (corrected.folder / f"{name}.npy").is_file():
            y_then_x = [corrected.columns[f"{axis}-{name[:-1].title()}"] for axis in "YX"]
            np.save(draft / f"{name}.npy", np.column_stack(y_then_x))
    if (saved := corrected.array("midlines")) is not None:
        midlines, rows = np.array(saved), np.flatnonzero(swapped[: len(saved)])
        midlines[rows] = midlines[rows, ::-1]
        np.save(draft / "midlines.npy", midlines)
