"""Readers of landscape files. Each is the entry point of its file ending."""

import os
import threading
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pivr.array_files import map_array
from pivr.errors import InputError, PivrError
from pivr.picture_files import open_picture
from pivr.tables import read_grid

MAX_STILL_PIXELS = 2**25


class Picture(NamedTuple):
    values: NDArray[Any]
    """Shape (rows, columns), or (rows, columns, slices) for one that plays."""
    full: float
    """The value that means fully on."""
    guard: "MappedFileGuard | None" = None


def read_csv(path: Path) -> Picture:
    return _in_percent(path, read_grid(path))


def read_npy(path: Path) -> Picture:
    values = map_array(path)
    if values.ndim not in (2, 3) or values.size == 0 or values.dtype.kind not in "biuf":
        raise InputError(
            f"{path} holds {values.dtype} of shape {values.shape}. "
            "A landscape is numbers of shape (rows, columns), or (rows, columns, slices)."
        )
    if values.ndim == 2:
        _require_size(path, values.size)
        return _in_percent(path, np.array(values, np.float64) * (100 if values.dtype == bool else 1))
    if values.dtype != np.uint8:
        raise InputError(
            f"{path} holds {values.dtype}. Save a dynamic landscape as uint8, with 255 fully on."
        )
    return Picture(values, 255, MappedFileGuard(path))


def read_image(path: Path) -> Picture:
    with open_picture(path, "Save it again as PNG.") as image:
        _require_size(path, image.width * image.height)
        if getattr(image, "n_frames", 1) > 1:
            raise InputError(f"{path} holds several pictures. Save a dynamic landscape as NAME_Hz[15].npy.")
        if image.mode == "F":
            return _in_percent(path, np.array(image, np.float64))
        if image.mode.startswith("I"):
            return _in_percent(path, np.array(image, np.float64) / 65535 * 100)
        grey, opacity = np.moveaxis(np.array(image.convert("RGBA").convert("LA"), np.float64), 2, 0)
        return Picture(grey * opacity / 255, 255)


def read_ahead(path: Path) -> None:
    """Bring a mapped file into the system's cache in the background, so that the loop seldom waits for it."""

    def read_through() -> None:
        block = bytearray(2**20)
        with suppress(OSError), path.open("rb", buffering=0) as file:
            while file.readinto(block):
                pass

    threading.Thread(target=read_through, name="read ahead", daemon=True).start()


class MappedFileGuard:
    """Reading a mapped file that is being saved over kills the process, which would leave the light on."""

    def __init__(self, path: Path) -> None:
        # Open, because a file that is renamed or deleted stays good for as long as it is mapped.
        self._path, self._descriptor = path, os.open(path, os.O_RDONLY)
        weakref.finalize(self, os.close, self._descriptor)
        self._as_mapped = self._state()

    def require_unchanged(self) -> None:
        if self._state() != self._as_mapped:
            raise PivrError(f"{self._path} was changed while it played. Save a new version under a new name.")

    def _state(self) -> tuple[int, int]:
        facts = os.fstat(self._descriptor)
        return facts.st_size, facts.st_mtime_ns


def _require_size(path: Path, pixels: int) -> None:
    if pixels > MAX_STILL_PIXELS:
        raise InputError(f"{path} has {pixels} values, and the limit is {MAX_STILL_PIXELS}. Make it smaller.")


def _in_percent(path: Path, percents: NDArray[np.float64]) -> Picture:
    for row, column in np.argwhere(~((percents >= 0) & (percents <= 100))):
        raise InputError(
            f"{path}, row {row + 1}, column {column + 1}: {percents[row, column]:g} is out of range. "
            "Give 0 to 100 percent; rescale a file that counts to another number."
        )
    return Picture(percents, 100)
