"""What `pivr check`, `convert` and `run` ask first. It loads the readers only for a file that is theirs."""

import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from pivr.errors import InputError
from pivr.formats import Conversion, Format

if TYPE_CHECKING:
    from pivr.checking.report import Report
    from pivr.experiment.model import Experiment
    from pivr.rig.profile import RigProfile

INDEX_NAME = "currentExp.mat"
SIDE_ENDING = ".panels.toml"
_STORED = ("pat", "pfn", "afn")
_STRUCTS = re.compile(rb"pattern\0|pfnparam|afnparam|currentExp")
_MAT_HEADER_BYTES, _TAG_BYTES, _UP_TO_NAME_BYTES = 128, 8, 64
_DESIGN_KEYS = {"pattern", "function", "analog_function"}


def _recognises(path: Path) -> bool:
    ending = path.suffix.lower()[1:]
    with suppress(OSError, InputError):
        if path.is_dir():
            return (path / INDEX_NAME).is_file() or any((path / "Patterns").glob("*.pat"))
        if ending == "mat":
            return path.stem.endswith("_G4") or _begins_with_our_struct(path)
        if ending == "toml":
            return path.name.endswith(SIDE_ENDING) or _is_design(path)
        return ending in (*_STORED, "g4p")
    return False


def _begins_with_our_struct(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(1024)[_MAT_HEADER_BYTES + _TAG_BYTES :]
    with suppress(zlib.error):
        start = zlib.decompressobj().decompress(start, _UP_TO_NAME_BYTES + _TAG_BYTES)[_TAG_BYTES:]
    return bool(_STRUCTS.search(start[:_UP_TO_NAME_BYTES]))


def _is_design(path: Path) -> bool:
    from pivr.settings.model import key_name
    from pivr.settings.toml_files import read_toml

    tables = {key_name(key) for key, value in read_toml(path).items() if isinstance(value, dict | list)}
    return bool(tables & _DESIGN_KEYS) and not tables & {"visual", "phase"}


def _report(path: Path, profile: "RigProfile | None" = None) -> "Report":
    from .reports import report_on

    return report_on(path, profile)


def _converts(request: Conversion) -> bool:
    return request.wanted in (*_STORED, "g4") or _recognises(request.source)


def _convert(request: Conversion) -> list[Path]:
    from .conversions import convert

    return convert(request)


def _to_experiment(path: Path) -> "Experiment":
    if path.suffix.lower() != ".g4p":
        raise InputError(f"{path} is no protocol. Give a .g4p file, or name it in an experiment's [visual].")
    from .protocol import experiment_of

    return experiment_of(path)


G4 = Format(
    "G4 patterns, functions and protocols (.pat, .pfn, .afn, .mat, .g4p, their folders and designs)",
    _recognises,
    _report,
    _converts,
    _convert,
    to_experiment=_to_experiment,
    report_for_rig=_report,
)
