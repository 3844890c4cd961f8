"""An experiment folder as the MATLAB tools keep it: the host's files, their companions and a list of all."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.io import savemat

from pivr.errors import InputError
from pivr.new_files import drafting
from pivr.panels.folder import ANALOG_FUNCTIONS, FUNCTIONS, PATTERNS, SHELVES, files_of, write_folder
from pivr.panels.matlab import read_struct
from pivr.panels.pattern_files import Pattern, read_pattern
from pivr.panels.playback import Playback
from pivr.text_files import is_file

from .companions import STRUCTS, expecting, read_companion
from .contents import Content, read_stored
from .format import INDEX_NAME


class _Fields(NamedTuple):
    """What the list calls the part for one kind of file, and its fields."""

    part: str
    companions: str
    files: str
    numbers: tuple[str, ...]
    total: str

    def empty_columns(self) -> dict[str, list[Any]]:
        return {key: [] for key in (self.companions, self.files, *self.numbers)}


_FIELDS = {
    PATTERNS: _Fields(
        "pattern", "pattNames", "patternList", ("x_num", "y_num", "gs_val", "arena_pitch"), "num_patterns"
    ),
    FUNCTIONS: _Fields("function", "functionName", "functionList", ("functionSize",), "numFunc"),
    ANALOG_FUNCTIONS: _Fields(
        "aoFunction", "aoFunctionName", "aoFunctionList", ("aoFunctionSize",), "numaoFunc"
    ),
}


class Entry(NamedTuple):
    file: Path
    companion: Path | None


def read_folder(root: Path) -> list[Entry]:
    """Refuses one that lacks a file of its list, or in which a file differs from its companion."""
    for file in _listed(root):
        if not is_file(file):
            raise InputError(f"{root / INDEX_NAME} lists {file}, which is missing. Copy the whole folder.")
    entries = []
    for shelf in SHELVES.values():
        described = {}
        for companion in map(read_companion, _visible(root / shelf.folder, ".mat")):
            if stored := companion.stored_file():
                companion.require_same(stored)
                described[stored] = companion.path
        entries += [Entry(file, described.get(file)) for file in _visible(root / shelf.folder, shelf.suffix)]
    return entries


def write_experiment_folder(root: Path, playbacks: Sequence[Playback]) -> None:
    with drafting(root) as draft:
        columns = {shelf: fields.empty_columns() for shelf, fields in _FIELDS.items()}
        for source, file_id in write_folder(draft, files_of(playbacks)).items():
            shelf = SHELVES[source.suffix.lower()]
            file, name = shelf.path(draft, file_id), f"{file_id:04d}_{source.stem}_G4.mat"
            first_use = next(it for it in playbacks if source in files_of([it]))
            struct, summary = _companion(read_stored(file), float(file_id), first_use)
            savemat(file.with_name(name), {STRUCTS[shelf]: struct}, do_compression=True)
            for column, value in zip(columns[shelf].values(), (name, file.name, *summary), strict=True):
                column.append(value)
        parts = {fields.part: _part(fields, columns[shelf]) for shelf, fields in _FIELDS.items()}
        savemat(draft / INDEX_NAME, {"currentExp": parts})


def _companion(content: Content, file_id: float, use: Playback) -> tuple[dict[str, Any], list[float]]:
    """With what the list says of it. Numbers are doubles, since MATLAB would round in any other type."""
    if isinstance(content, Pattern):
        count, bits = content.x_count, float(content.bits)
        pitch_rad = math.radians(use.made_for.pitch_deg) if use.made_for else 0.0
        sizes = {"x_num": float(count), "y_num": float(content.y_count), "gs_val": bits}
        pixels = content.frames.reshape(-1, count, *content.frames.shape[1:]).transpose(2, 3, 1, 0)
        stretch = content.stretch.reshape(-1, count).T.astype(float)
        parameters = {"ID": file_id, "gs_val": bits, "arena_pitch": pitch_rad}
        return {"Pats": pixels, **sizes, "stretch": stretch, "param": parameters}, [
            *sizes.values(),
            pitch_rad,
        ]
    size = 2.0 * len(content.values)
    struct = {"type": content.shelf.suffix[1:], "ID": file_id, "size": size, "func": content.values}
    if content.shelf is FUNCTIONS:
        pattern = read_pattern(use.pattern)
        struct |= {
            "func": content.values + 1.0,
            "frames": float(pattern.x_count),
            "gs_val": float(pattern.bits),
        }
    return struct, [size]


def _part(fields: _Fields, columns: dict[str, list[Any]]) -> dict[str, Any]:
    arrays = {key: np.array(it, float if key in fields.numbers else object) for key, it in columns.items()}
    return {**arrays, fields.total: float(len(columns[fields.files]))}


def _listed(root: Path) -> list[Path]:
    if not (index := root / INDEX_NAME).is_file():
        return []
    parts = read_struct(index, "currentExp")
    with expecting(index, "an experiment's list of files"):
        return [
            root / shelf.folder / name
            for shelf, fields in _FIELDS.items()
            if fields.part in parts and fields.files in parts[fields.part]
            for name in np.ravel(parts[fields.part][fields.files])
            if isinstance(name, str) and name
        ]


def _visible(folder: Path, suffix: str) -> list[Path]:
    return sorted(it for it in folder.glob("[!.]*") if it.suffix.lower() == suffix)
