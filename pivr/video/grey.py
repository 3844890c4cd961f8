"""Decoded pictures of any pixel format as 8-bit grey."""

from pathlib import Path
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from pivr.arrays import Grey
from pivr.errors import InputError

_SENSOR_BITS = (10, 12, 14, 16)
_EYE_WEIGHTS = np.array([0.299, 0.587, 0.114], np.float32)


class SensorDepth:
    """Scales 16-bit pictures to 8 bits.

    Cameras store 10 to 14 bits in such files without saying so, and the top byte alone would be nearly
    black. So the first picture's brightest pixel sets one scale for the whole film.
    """

    def __init__(self, warnings: list[str]) -> None:
        self._warnings = warnings
        self._bits = 0
        self._clipped = False

    def to_grey(self, deep: NDArray[np.uint16]) -> Grey:
        used_bits = int(deep.max()).bit_length()
        self._bits = self._bits or next(bits for bits in _SENSOR_BITS if bits >= used_bits)
        if used_bits > self._bits and not self._clipped:
            self._clipped = True
            self._warnings.append(
                f"The first frame used {self._bits} of 16 bits, and brighter pixels in later frames "
                "were read as white. If the film starts dark, cut that part off."
            )
        return np.asarray(np.minimum(deep >> (self._bits - 8), 255), np.uint8)


def check_pixels(path: Path, dtype: np.dtype[Any]) -> None:
    if dtype.kind != "u" or dtype.itemsize > 2:
        raise InputError(
            f"{path} holds pixels of type {dtype.name}, in which black and white are not fixed. "
            "Save it with 8 or 16 bits (uint8 or uint16)."
        )


def array_to_grey(pixels: NDArray[Any], depth: SensorDepth) -> Grey:
    """A new array from 8-bit or 16-bit pixels of shape (rows, columns), with any colours after those."""
    is_deep = pixels.dtype.itemsize > 1
    if pixels.ndim == 3:
        pixels = pixels[..., :3] @ _EYE_WEIGHTS + 0.5 if pixels.shape[2] >= 3 else pixels[..., 0]
    if is_deep:
        return depth.to_grey(np.ascontiguousarray(pixels, np.uint16))
    return np.array(pixels, np.uint8, order="C")


class GreyReader:
    """Reads the brightness of frames that share one size and pixel format."""

    def __init__(self, first: av.VideoFrame, warnings: list[str]) -> None:
        layout = first.format
        luma, *others = layout.components
        has_luma_plane = (
            luma.is_luma
            and not (layout.has_palette or layout.is_bayer)
            and all(other.plane != 0 for other in others)
        )
        self._shape = (first.height, first.width)
        self._in_place = has_luma_plane and luma.bits == 8
        self._depth = SensorDepth(warnings) if layout.name.startswith("gray16") else None
        # Told that the range stays, FFmpeg only drops bits: deep films get the levels of 8-bit ones.
        self._range = None if layout.is_rgb or layout.has_palette else "JPEG"

    def __call__(self, frame: av.VideoFrame) -> Grey:
        if self._in_place:
            plane = frame.planes[0]
            row_bytes = plane.line_size
            if row_bytes > 0:  # negative where the rows are stored from the bottom up
                return np.ndarray(self._shape, np.uint8, memoryview(plane), 0, (row_bytes, 1))
        if self._depth:
            return self._depth.to_grey(np.asarray(frame.to_ndarray(), np.uint16))
        grey = frame.reformat(format="gray", src_color_range=self._range, dst_color_range=self._range)
        return np.asarray(grey.to_ndarray(), np.uint8)
