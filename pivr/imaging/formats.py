"""What `pivr check` takes for imaging. Other TIFF files stay landscapes and films."""

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from pivr.formats import Format, start_of
from pivr.text_files import is_file

if TYPE_CHECKING:
    from pivr.checking.report import Report

IMAGING_ENDING = "imaging.toml"
_OWN_KEY = re.compile(r"\b(stack|align)\s*=|\[regions\]", re.IGNORECASE)
_LOOKED_AT_BYTES = 65536


def is_imaging_file(path: Path) -> bool:
    """An experiment can be called "optomotor-imaging.toml" too, so its keys decide."""
    name = path.name.lower()
    if not (name.endswith(IMAGING_ENDING) and is_file(path)):
        return False
    return name.endswith(f".{IMAGING_ENDING}") or bool(_OWN_KEY.search(start_of(path, _LOOKED_AT_BYTES)))


def _recognises(path: Path) -> bool:
    if path.suffix.lower() in (".tif", ".tiff"):
        from pivr.imaging.scanimage import is_scanimage
        from pivr.video.tiff_pages import open_tiff

        with suppress(Exception), open_tiff(path) as tiff:  # tifffile raises many kinds
            return is_scanimage(f"{tiff.pages.first.software}\n{tiff.pages.first.description}")
    return is_imaging_file(path)


def _report(path: Path) -> "Report":
    from pivr.imaging import reports

    return reports.report_imaging(path) if path.suffix.lower() == ".toml" else reports.report_stack(path)


IMAGING = Format("ScanImage stacks (.tif) and imaging.toml", _recognises, _report)
