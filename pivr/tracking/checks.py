"""What the tracker refuses, and why."""

import math

import numpy as np

from pivr.arrays import Grey
from pivr.errors import InputError
from pivr.tracking.animals import Animal
from pivr.tracking.blob import MIN_LENGTH_PX
from pivr.tracking.state import MAX_FRAME_SIDE_PX

MIN_FRAME_SIDE_PX = 24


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


def check_time(time_s: float, last_s: float) -> None:
    if not last_s < time_s < math.inf:
        after = f", after one at {last_s} s" if last_s > -math.inf else ""
        raise InputError(
            f"A frame has the time {time_s} s{after}. Times must rise; a new film needs a new Tracker."
        )


def check_picture(picture: Grey, name: str, shape: tuple[int, ...] | None) -> None:
    if picture.ndim != 2 or picture.dtype != np.uint8:
        raise InputError(
            f"{name} has shape {picture.shape} and type {picture.dtype}. "
            "Convert it to 8-bit grey: an array of uint8 with shape (height, width)."
        )
    height, width = picture.shape
    if not MIN_FRAME_SIDE_PX <= min(height, width) <= max(height, width) <= MAX_FRAME_SIDE_PX:
        raise InputError(
            f"{name} is {width}x{height} px. Sides must have {MIN_FRAME_SIDE_PX} to {MAX_FRAME_SIDE_PX}."
        )
    if shape is not None and shape != picture.shape:
        raise InputError(
            f"{name} is {width}x{height} px, but the background is {shape[1]}x{shape[0]}. "
            "All pictures must come from one camera at one resolution."
        )
