"""A TIFF file of many pages as the frames of a film."""

import logging
import math
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image

from pivr.arrays import Grey
from pivr.errors import InputError
from pivr.rig.devices import Frame
from pivr.video.container import ONE_PICTURE
from pivr.video.damage import readable_frames
from pivr.video.grey import SensorDepth, array_to_grey, check_pixels
from pivr.video.limits import check_size

_UNITS_S = {"sec": 1.0, "s": 1.0, "ms": 1e-3, "msec": 1e-3, "min": 60.0, "h": 3600.0, "hr": 3600.0}

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # we report damage in our own words


class TiffStack:
    def __init__(self, path: Path, warnings: list[str]) -> None:
        self.path = path
        self._warnings = warnings
        self._depth = SensorDepth(warnings)
        self._pillow: Image.Image | None = None
        with ExitStack() as opened:
            try:
                self._tiff = opened.enter_context(tifffile.TiffFile(path))
                self._read_header()
            except InputError:
                raise
            except Exception as error:  # tifffile raises errors of many kinds
                raise InputError(
                    f"{path} is cut off, damaged or not a TIFF stack ({error}). Copy it again."
                ) from error
            self._opened = opened.pop_all()

    def frames(self) -> Iterator[Frame]:
        """Times mean nothing where `fps` is None."""
        for number, grey in readable_frames(self.path, range(self._count), self._read, self._warnings):
            yield Frame(number, number / (self.fps or 1), grey)
        if self._cut_off:
            raise InputError(
                f"{self.path} is cut off or damaged: it ends after frame {self._count - 1}. "
                "Copy it again from where it was recorded."
            )

    def close(self) -> None:
        self._opened.close()

    def _read_header(self) -> None:
        tiff = self._tiff
        first = self._first = tiff.pages.first
        check_size(self.path, first.imagewidth, first.imagelength)
        check_pixels(self.path, np.dtype(first.dtype))
        if first.axes not in ("YX", "YXS", "SYX") or first.samplesperpixel > 4:
            raise InputError(f"{self.path} has pages that are no plain pictures. Save it again from Fiji.")
        imagej = tiff.imagej_metadata or {}
        self._require_one_series(imagej)
        listed = int(imagej.get("images", 0))
        self._count = len(tiff.pages)
        self._cut_off = _leads_nowhere(tiff)
        # ImageJ writes its pixels in one piece, and lists the pages after them or, past 4 GB, not at all.
        self._in_one_piece = self._count == 1 < listed and first.is_final
        if self._in_one_piece:
            self._count = min(listed, (tiff.filehandle.size - first.dataoffsets[0]) // first.nbytes)
            self._cut_off = False
        self._cut_off |= self._count < listed
        if self._count < 2:
            cause = "is cut off before its second frame. Copy it again." if self._cut_off else ONE_PICTURE
            raise InputError(f"{self.path} {cause}")
        self.frame_count: int | None = self._count
        # ImageJ's own "fps" is only the speed of its player.
        interval_s = float(imagej.get("finterval", 0)) * _UNITS_S.get(imagej.get("tunit", "sec"), 0)
        self.fps = 1 / interval_s if 0 < interval_s < math.inf else None

    def _require_one_series(self, imagej: dict[str, Any]) -> None:
        """Channels or depths taken for frames would make every time wrong."""
        if imagej:
            sizes = [imagej.get(axis, 1) for axis in ("frames", "slices", "channels")]
        elif self._tiff.is_ome or self._tiff.is_shaped:
            sizes = list(self._tiff.series[0].shape[: -self._first.ndim])
        else:
            return
        if sum(size > 1 for size in sizes) > 1:
            raise InputError(
                f"{self.path} holds several channels or depths for each moment. "
                "Save one of them as a stack of its own (in Fiji: Image, Duplicate)."
            )

    def _read(self, number: int) -> Grey:
        try:
            pixels = self._pixels(number)
            if not pixels.size or pixels.shape[:2] != (self._first.imagelength, self._first.imagewidth):
                raise ValueError("its pixels do not fill the picture")
        except Exception as error:  # the decoders raise errors of many kinds
            raise InputError(f"{self.path}: frame {number} cannot be read ({error}).") from error
        return array_to_grey(pixels, self._depth)

    def _pixels(self, number: int) -> NDArray[Any]:
        first = self._first
        page = first if self._in_one_piece else self._tiff.pages.get(number).aspage()
        if (page.shape, page.dtype) != (first.shape, first.dtype):
            raise ValueError("it differs from the first in size or depth")
        if self._in_one_piece:
            self._tiff.filehandle.seek(first.dataoffsets[0] + number * first.nbytes)
            stored_as = np.dtype(first.dtype).newbyteorder(self._tiff.byteorder)
            pixels = self._tiff.filehandle.read_array(stored_as, first.size).reshape(first.shape)
        elif page.compression in (tifffile.COMPRESSION.NONE, tifffile.COMPRESSION.ADOBE_DEFLATE):
            pixels = page.asarray(maxworkers=1)
        else:  # Pillow has the decoders for which tifffile needs another package
            self._pillow = self._pillow or self._opened.enter_context(Image.open(self.path, formats=["TIFF"]))
            self._pillow.seek(number)
            return np.asarray(self._pillow)
        return np.moveaxis(pixels, 0, -1) if first.axes == "SYX" else pixels


def is_stack(path: Path) -> bool | None:
    """None if the file is too damaged to tell."""
    try:
        with tifffile.TiffFile(path) as tiff:
            if tiff.pages.is_multipage or (tiff.imagej_metadata or {}).get("images", 1) > 1:
                return True
            return None if _leads_nowhere(tiff) else False
    except Exception:  # tifffile raises errors of many kinds
        return None


def _leads_nowhere(tiff: tifffile.TiffFile) -> bool:
    """Each page names the place of the next, and in a whole file the last names none."""
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    return tiff.filehandle.read(tiff.tiff.offsetsize) != struct.pack(tiff.tiff.offsetformat, 0)
