"""The result's .npy files, which numpy can load at every moment of their growth."""

import math
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pivr.arrays import Grey
from pivr.recording.block import Block
from pivr.recording.folder import GrowingFile, replacing
from pivr.tracking.image_pose import BOX, CENTROID, HEAD, MIDLINE, MIDLINE_POINTS, MIDPOINT, TAIL

_HEADER_BYTES = 128
_CHUNK_BYTES = 2**20
_CROP_MARGIN = 1.2


class GrowingArray:
    """An array that grows by frames. With `frames_last` it is stored in Fortran order.

    Either way the file holds one frame after another, and `append` takes them so: with
    `frames_last`, an array of shape (a, b, frames) is given as (frames, b, a).
    """

    def __init__(
        self, path: Path, frame_shape: tuple[int, ...], dtype: DTypeLike, *, frames_last: bool = False
    ) -> None:
        self._path = path
        self._frame_shape = frame_shape
        self._dtype = np.dtype(dtype)
        self._frames_last = frames_last
        self._frame_count = 0
        self._file = GrowingFile(path)
        self._file.append(self._header(frame_shape))

    def append(self, frames: NDArray[Any]) -> None:
        """The frames' bytes are stored as they are, so they must be of the array's type."""
        # Data first: the header never promises more than the file holds.
        self._file.append(np.ascontiguousarray(frames).view(np.uint8).ravel().data)
        self._frame_count += len(frames)
        self._file.rewrite_start(self._header(self._frame_shape))

    def widen(self, frame_shape: tuple[int, ...]) -> None:
        """Pad every frame with zeros to a larger shape."""
        old_shape = self._frame_shape
        old_frame_bytes = math.prod(old_shape) * self._dtype.itemsize
        padding = [(0, 0), *((0, new - old) for new, old in zip(frame_shape, old_shape, strict=True))]
        chunk_frames = max(1, _CHUNK_BYTES // math.prod(frame_shape))
        self._file.close()
        try:
            with replacing(self._path) as wide, self._path.open("rb") as narrow:
                wide.write(self._header(frame_shape))
                narrow.seek(_HEADER_BYTES)
                for start in range(0, self._frame_count, chunk_frames):
                    count = min(chunk_frames, self._frame_count - start)
                    chunk = np.frombuffer(narrow.read(count * old_frame_bytes), self._dtype)
                    wide.write(np.pad(chunk.reshape(count, *old_shape), padding).tobytes())
            self._frame_shape = frame_shape
        finally:
            self._file = GrowingFile(self._path)

    def close(self) -> None:
        self._file.close()

    def _header(self, frame_shape: tuple[int, ...]) -> bytes:
        """Version 1.0 of the format, padded to a fixed length so that it can be rewritten in place."""
        shape = (self._frame_count, *frame_shape)
        fields = {
            "descr": self._dtype.str,
            "fortran_order": self._frames_last,
            "shape": shape[::-1] if self._frames_last else shape,
        }
        start = np.lib.format.magic(1, 0) + struct.pack("<H", _HEADER_BYTES - 10)
        return (start + repr(fields).encode()).ljust(_HEADER_BYTES - 1) + b"\n"


class PoseArrays:
    """The table's numbers again, as the original's arrays. Their points are y then x."""

    def __init__(self, folder: Path) -> None:
        places = {"centroids": CENTROID, "heads": HEAD, "tails": TAIL, "midpoints": MIDPOINT}
        self._points = {x: GrowingArray(folder / f"{name}.npy", (2,), float) for name, x in places.items()}
        self._midlines = GrowingArray(folder / "midlines.npy", (MIDLINE_POINTS, 2), float)
        self._boxes = GrowingArray(folder / "bounding_boxes.npy", (4,), float, frames_last=True)
        self._stimulation = GrowingArray(folder / "stimulation.npy", (), float)
        self.arrays = [*self._points.values(), self._midlines, self._boxes, self._stimulation]

    def add(self, block: Block) -> None:
        for x, array in self._points.items():
            array.append(block.values[:, [x + 1, x]])
        self._midlines.append(block.values[:, MIDLINE:].reshape(-1, MIDLINE_POINTS, 2)[:, :, ::-1])
        self._boxes.append(block.values[:, BOX : BOX + 4])
        self._stimulation.append(block.levels[:, 0])


class CropStacks:
    """The animal's picture, mask and skeleton, each of shape (side, side, frames)."""

    def __init__(self, folder: Path) -> None:
        kinds = {"sm_raw": np.uint8, "sm_thresh": np.bool_, "sm_skeletons": np.bool_}
        self.arrays = [
            GrowingArray(folder / f"{name}.npy", (0, 0), kind, frames_last=True)
            for name, kind in kinds.items()
        ]
        self._side_px = 0

    def add(self, crops: Sequence[Grey | None]) -> None:
        self._make_room([crop.shape for crop in crops if crop is not None])
        side_px = self._side_px
        chunk_frames = max(1, _CHUNK_BYTES // max(1, side_px**2))
        for start in range(0, len(crops), chunk_frames):
            chunk = crops[start : start + chunk_frames]
            stored = np.zeros((3, len(chunk), side_px, side_px), np.uint8)
            by_frame = stored.transpose(1, 0, 3, 2)
            for frame, crop in enumerate(chunk):
                if crop is not None:
                    by_frame[frame, :, : crop.shape[1], : crop.shape[2]] = crop
            for array, frames in zip(self.arrays, stored, strict=True):
                array.append(frames)

    def _make_room(self, shapes: list[tuple[int, ...]]) -> None:
        too_large = [shape[1:] for shape in set(shapes) if max(shape[1:]) > self._side_px]
        if too_large:
            # The diagonal has room for the same body at any angle.
            self._side_px = math.ceil(_CROP_MARGIN * max(math.hypot(*shape) for shape in too_large))
            for array in self.arrays:
                array.widen((self._side_px, self._side_px))
