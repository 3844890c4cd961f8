"""What the tracker refuses, and why."""

import math

import numpy as np

from pivr.arrays import Grey, Mask
from pivr.errors import InputError
from pivr.tracking.animals import Animal
from pivr.tracking.background import NO_MASK
from pivr.tracking.blob import MIN_LENGTH_PX
from pivr.tracking.state import MAX_FRAME_SIDE_PX

MIN_FRAME_SIDE_PX = 24
UINT8 = np.dtype(np.uint8)


def check_scale(animal: Animal, px_per_mm: float | None) -> None:
    if px_per_mm is None:
        return
    if not 0 < px_per_mm < math.inf:
        raise InputError(f"The scale must be a positive number of pixels per mm, not {px_per_mm}.")
    if animal.length_mm[1] * px_per_mm <= MIN_LENGTH_PX:
        raise InputError(
            f"At {px_per_mm:g} px per mm, a {animal.name} is under {MIN_LENGTH_PX:g} px long: too small to "
            "track. Check that the scale is pixels per mm and not mm per pixel, or move the camera closer."
        )


class FrameChecks:
    """Lets through frames that the kernel, which checks no bounds, can safely be given."""

    def __init__(self, background: Grey | None, mask: Grey | Mask | None) -> None:
        self._shape: tuple[int, ...] | None = None
        self._first = "the first frame"
        self.mask = NO_MASK
        if background is not None:
            self._check_picture(background, "the empty-arena picture")
        if mask is not None:
            self.mask = np.ascontiguousarray(mask > 0, np.uint8)
            self._check_picture(self.mask, "the mask")
            if not self.mask.any():
                raise InputError("The mask is all black. Paint white where the animal can be.")

    def admit(self, frame: Grey, time_s: float, last_s: float) -> None:
        if not last_s < time_s < math.inf:
            after = f", after one at {last_s} s" if last_s > -math.inf else ""
            raise InputError(
                f"A frame has the time {time_s} s{after}. Times must rise; a new film needs a new Tracker."
            )
        if frame.shape != self._shape or frame.dtype is not UINT8:
            self._check_picture(frame, f"the frame at {time_s:g} s")

    def _check_picture(self, picture: Grey, name: str) -> None:
        if picture.ndim != 2 or picture.dtype != UINT8:
            raise InputError(
                f"{name.capitalize()} has shape {picture.shape} and type {picture.dtype}. "
                "Convert it to 8-bit grey: an array of uint8 with shape (height, width)."
            )
        height, width = picture.shape
        size = f"{name.capitalize()} is {width}x{height} px"
        if not MIN_FRAME_SIDE_PX <= min(height, width) <= max(height, width) <= MAX_FRAME_SIDE_PX:
            raise InputError(f"{size}. Each side must have {MIN_FRAME_SIDE_PX} to {MAX_FRAME_SIDE_PX} px.")
        if self._shape is None:
            self._shape, self._first = picture.shape, name
        elif self._shape != picture.shape:
            raise InputError(
                f"{size}, but {self._first} is {self._shape[1]}x{self._shape[0]}. "
                "All must come from one camera at one resolution."
            )
