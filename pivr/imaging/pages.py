"""The pages of one TIFF file, read one at a time and with their own values.

`pivr.video.tiff_stack` gives 8 bits of one channel. A microscope's pixels are signed, and must stay linear.
"""

import json

import numpy as np

from pivr.arrays import Floats32
from pivr.errors import InputError
from pivr.imaging import scanimage
from pivr.video.tiff_pages import TiffPages


class Pages(TiffPages):
    def pixels(self, number: int) -> Floats32:
        with self._reading(f"cannot be read at page {number + 1}"), np.errstate(all="ignore"):
            return np.asarray(self._stored(number), np.float32)

    def stamp(self, number: int) -> scanimage.Stamp:
        with self._reading(f"cannot be read at page {number + 1}"):
            return scanimage.read_stamp(self._tiff.pages.get(number).aspage().description)

    def _read_header(self) -> None:
        super()._read_header()
        tiff, first = self._tiff, self._first
        if first.axes != "YX" or np.dtype(first.dtype).kind not in "uif":
            raise InputError(f"{self.path} holds no plain grey pictures. Give the microscope's own file.")
        text = f"{first.software}\n{first.description}"
        self.header = (
            scanimage.read_header(text) if scanimage.is_scanimage(text) and not tiff.is_imagej else None
        )
        if self._is_cut_off(may_point_at_end=self.header is not None):
            raise InputError(f"{self.path} is cut off after {self.count} pages. Copy it again.")
        self.axes: dict[str, int] = {}
        """The sizes of T, Z and C that the file states, the fastest last."""
        if self._imagej:
            named = {"T": "frames", "Z": "slices", "C": "channels"}
            self.axes = {axis: int(self._imagej.get(name, 1)) for axis, name in named.items()}
        elif tiff.is_ome:
            self.axes = dict(zip(tiff.series[0].axes[:-2], tiff.series[0].shape, strict=False))
        elif first.description.startswith('{"shape"'):
            stated = json.loads(first.description)
            sizes = [size for size in stated["shape"][:-2] if size > 1]
            if len(sizes) > 1:
                self.axes = dict(zip(stated.get("axes", "?" * 9)[:-2], stated["shape"][:-2], strict=False))
