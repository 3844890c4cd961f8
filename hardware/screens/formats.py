"""What `pivr check` and `pivr convert` ask first. It loads the readers only for a file that is theirs."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from pivr.errors import InputError
from pivr.formats import Conversion, Format, start_of
from pivr.text_files import is_file

if TYPE_CHECKING:
    from pivr.checking.report import Report

_DOCUMENTS = (".json", ".yaml", ".yml")
_SNIFFED_BYTES = 2**20
_SIGNS = re.compile(
    r"""\b(geom|uv_display_points)["']?\s*:|\bmodel["']?\s*:\s*["']?(cylinder|sphere|planar_rectangle|from_file)\b"""
)
_SIGNS_BY_ENDING = dict.fromkeys(_DOCUMENTS, _SIGNS) | dict.fromkeys((".exr", ".osg"), re.compile(""))
_PAIR_HEADER = re.compile(
    r"(?im)^(?=.{0,200}\bcolumn\b)(?=.{0,200}\brow\b)(?=.{0,200}\bx\b).{0,200}\bheight\b"
)
_WRITTEN = ("json", "yaml", "yml", "obj", "osg", "exr", "freemovr")


def _holds(path: Path, signs: re.Pattern[str]) -> bool:
    return is_file(path) and bool(signs.search(start_of(path, _SNIFFED_BYTES)))


def _is_freemovrs(path: Path) -> bool:
    signs = _SIGNS_BY_ENDING.get(path.suffix.lower())
    return signs is not None and _holds(path, signs)


def _is_pair_table(path: Path) -> bool:
    return path.suffix.lower() in (".csv", ".tsv", ".txt") and _holds(path, _PAIR_HEADER)


def _report(path: Path) -> "Report":
    from .reports import report_on

    return report_on(path)


def _report_pairs(path: Path) -> "Report":
    from .reports import report_pairs

    return report_pairs(path)


def _converts_display(request: Conversion) -> bool:
    is_ours = _is_freemovrs(request.source) or request.source.suffix.lower() == ".obj"
    return request.wanted == "freemovr" or (is_ours and request.wanted in _WRITTEN)


def _convert_display(request: Conversion) -> list[Path]:
    from .conversions import convert

    if request.fps is not None or request.lens or request.like:
        raise InputError("A display's files have no use for --fps, --lens or --like. Leave them out.")
    return convert(request)


def _convert_to_view(request: Conversion) -> list[Path]:
    from .film import write_view

    if request.lens or request.like:
        raise InputError("A film of the view has no use for --lens or --like. Leave them out.")
    target = request.target
    if target.suffix.lower() != ".mp4":
        target = target.with_name(f"{target.name}.mp4")
    write_view(request.source, target, request.fps, request.on_progress)
    return [target]


def _converts(request: Conversion) -> bool:
    return request.to == "view" or _converts_display(request)


def _convert(request: Conversion) -> list[Path]:
    return _convert_to_view(request) if request.to == "view" else _convert_display(request)


DISPLAYS = Format("FreemoVR displays (.json, .yaml, .osg, .exr)", _is_freemovrs, _report, _converts, _convert)
POINT_PAIRS = Format("a display's measured crosses (.csv)", _is_pair_table, _report_pairs)
