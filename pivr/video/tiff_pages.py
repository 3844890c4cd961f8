"""What films and microscopes' stacks share: a TIFF file's pages, how many are whole, and their rate."""

import logging
import math
import struct
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray

from pivr.errors import as_damage
from pivr.text_files import require_file
from pivr.video.limits import check_size

_UNITS_S = {"sec": 1.0, "s": 1.0, "ms": 1e-3, "msec": 1e-3, "min": 60.0, "h": 3600.0, "hr": 3600.0}

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # we report damage in our own words


def open_tiff(path: Path) -> tifffile.TiffFile:
    # Or tifffile would guess the places of an old ScanImage file's pages from the first few.
    return tifffile.TiffFile(path, is_scanimage=False)


def next_page_offset(tiff: tifffile.TiffFile) -> int | None:
    """Each page names the place of the next, and in a whole file the last names 0. None if it is cut off."""
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    stated = tiff.filehandle.read(tiff.tiff.offsetsize)
    return struct.unpack(tiff.tiff.offsetformat, stated)[0] if len(stated) == tiff.tiff.offsetsize else None


class TiffPages:
    def __init__(self, path: Path) -> None:
        require_file(path)
        self.path = path
        with self._reading("is cut off, damaged or no TIFF file"):
            self._tiff = open_tiff(path)
            try:
                self._read_header()
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        self._tiff.close()

    def _read_header(self) -> None:
        tiff = self._tiff
        first = self._first = tiff.pages.first
        self.shape = first.imagelength, first.imagewidth
        check_size(self.path, *self.shape[::-1])
        if min(self.shape) < 1 or first.dtype is None:
            raise ValueError("it has no pixels")
        imagej = self._imagej = tiff.imagej_metadata or {}
        self.count, self._listed = len(tiff.pages), int(imagej.get("images", 0))
        # ImageJ writes its pixels in one piece, and lists the pages after them or, past 4 GB, not at all.
        self._in_one_piece = self.count == 1 < self._listed and first.is_final
        if self._in_one_piece:
            self.count = min(self._listed, (tiff.filehandle.size - first.dataoffsets[0]) // first.nbytes)
        # ImageJ's own "fps" is only the speed of its player.
        interval_s = float(imagej.get("finterval", 0)) * _UNITS_S.get(imagej.get("tunit", "sec"), 0)
        self.fps = 1 / interval_s if 0 < interval_s < math.inf else None

    def _is_cut_off(self, *, may_point_at_end: bool = False) -> bool:
        ends = (0, self._tiff.filehandle.size) if may_point_at_end else (0,)
        return self.count < self._listed or not (self._in_one_piece or next_page_offset(self._tiff) in ends)

    def _stored(self, number: int) -> NDArray[Any]:
        """A page's own values, in the first page's shape."""
        first, file = self._first, self._tiff.filehandle
        if self._in_one_piece:
            file.seek(first.dataoffsets[0] + number * first.nbytes)
            pixels = file.read_array(np.dtype(first.dtype).newbyteorder(self._tiff.byteorder), first.size)
        else:
            page = self._tiff.pages.get(number).aspage()
            if (page.shape, page.dtype) != (first.shape, first.dtype):
                raise ValueError("it differs from the first in size or depth")
            pixels = self._decoded(page, number)
        return pixels.reshape(first.shape)

    def _decoded(self, page: tifffile.TiffPage, number: int) -> NDArray[Any]:
        return page.asarray(maxworkers=1)

    def _reading(self, problem: str) -> AbstractContextManager[None]:
        return as_damage(f"{self.path} {problem}", "Copy it again, or save it without compression.")
