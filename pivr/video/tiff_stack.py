"""A TIFF file of many pages as the frames of a film."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image

from pivr.arrays import Grey
from pivr.errors import InputError, as_damage
from pivr.rig.devices import Frame
from pivr.video.container import ONE_PICTURE
from pivr.video.damage import readable_frames
from pivr.video.grey import SensorDepth, array_to_grey, check_pixels
from pivr.video.tiff_pages import TiffPages, next_page_offset, open_tiff


class TiffStack(TiffPages):
    def __init__(self, path: Path, warnings: list[str]) -> None:
        self._warnings = warnings
        self._depth = SensorDepth(warnings)
        self._pillow: Image.Image | None = None
        super().__init__(path)

    def frames(self) -> Iterator[Frame]:
        """Times mean nothing where `fps` is None."""
        for number, grey in readable_frames(self.path, range(self.count), self._read, self._warnings):
            yield Frame(number, number / (self.fps or 1), grey)
        if self._cut_off:
            raise InputError(
                f"{self.path} is cut off or damaged: it ends after frame {self.count - 1}. "
                "Copy it again from where it was recorded."
            )

    def close(self) -> None:
        if self._pillow:
            self._pillow.close()
        super().close()

    def _read_header(self) -> None:
        super()._read_header()
        first = self._first
        check_pixels(self.path, np.dtype(first.dtype))
        if first.axes not in ("YX", "YXS", "SYX") or first.samplesperpixel > 4:
            raise InputError(f"{self.path} has pages that are no plain pictures. Save it again from Fiji.")
        self._require_one_series(self._imagej)
        self._cut_off = self._is_cut_off()
        if self.count < 2:
            cause = "is cut off before its second frame. Copy it again." if self._cut_off else ONE_PICTURE
            raise InputError(f"{self.path} {cause}")
        self.frame_count: int | None = self.count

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
        with as_damage(f"{self.path}: frame {number} cannot be read", "Copy the file again."):
            pixels = self._stored(number)
        return array_to_grey(np.moveaxis(pixels, 0, -1) if self._first.axes == "SYX" else pixels, self._depth)

    def _decoded(self, page: tifffile.TiffPage, number: int) -> NDArray[Any]:
        if page.compression in (tifffile.COMPRESSION.NONE, tifffile.COMPRESSION.ADOBE_DEFLATE):
            return super()._decoded(page, number)
        # Pillow has the decoders for which tifffile needs another package.
        self._pillow = self._pillow or Image.open(self.path, formats=["TIFF"])
        self._pillow.seek(number)
        if self._pillow.size != self.shape[::-1]:
            raise ValueError("its pixels do not fill the picture")
        pixels = np.asarray(self._pillow)
        return np.moveaxis(pixels, -1, 0) if page.axes == "SYX" else pixels


def is_stack(path: Path) -> bool | None:
    """None if the file is too damaged to tell."""
    try:
        with open_tiff(path) as tiff:
            if tiff.pages.is_multipage or (tiff.imagej_metadata or {}).get("images", 1) > 1:
                return True
            return False if next_page_offset(tiff) == 0 else None
    except Exception:  # tifffile raises errors of many kinds
        return None
