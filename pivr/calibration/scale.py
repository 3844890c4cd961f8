"""Pixels per millimetre, from a known length in the picture."""

import math
from typing import NamedTuple

from pivr.arrays import Grey
from pivr.calibration.chessboard import find_corners, square_sides_px
from pivr.calibration.lens import Lens
from pivr.errors import InputError
from pivr.pose import Point

_SHORTEST_SPAN_PX = 50
_POINTING_ERROR_PX = 2
_LARGEST_SPREAD_SHARE = 0.05


class Scale(NamedTuple):
    px_per_mm: float
    doubt_share: float
    """How far off it may be."""


def scale_from_points(
    one_px: Point, other_px: Point, distance_mm: float, size_px: tuple[int, int], lens: Lens | None = None
) -> Scale:
    """The points are as the camera sees them, in a picture of that width and height."""
    for x, y in (one_px, other_px):
        if not (0 <= x <= size_px[0] and 0 <= y <= size_px[1]):
            raise InputError(
                f"{x:g},{y:g} is outside the picture of {size_px[0]}x{size_px[1]} pixels. "
                "Give x from the left, then y from the top."
            )
    if lens:
        one_px, other_px = lens.undistort(*one_px), lens.undistort(*other_px)
    span_px = math.dist(one_px, other_px)
    if span_px < _SHORTEST_SPAN_PX:
        raise InputError(
            f"The points are {span_px:.0f} pixels apart, too close for a good scale. "
            "Take two that span most of the picture."
        )
    return Scale(_per_mm(span_px, distance_mm), _POINTING_ERROR_PX / span_px)


def scale_from_chessboard(grey: Grey, square_mm: float, lens: Lens | None = None) -> Scale:
    corners_px = find_corners(grey)
    if corners_px is None:
        raise InputError("No chessboard is in view. Lay it where the animal will be, whole, sharp and lit.")
    sides_px = square_sides_px(corners_px, lens)
    spread_share = float(abs(sides_px / sides_px.mean() - 1).max())
    if spread_share > _LARGEST_SPREAD_SHARE:
        raise InputError(
            f"The squares differ in size by {spread_share:.0%}. Lay the board flat, aim the camera straight "
            "at it, and measure the lens first."
        )
    return Scale(_per_mm(float(sides_px.mean()), square_mm), spread_share)


def _per_mm(span_px: float, length_mm: float) -> float:
    if not (length_mm > 0 and 0.1 <= span_px / length_mm <= 1000):
        raise InputError(f"{span_px:.0f} pixels cannot be {length_mm:g} mm. Check the length and its unit.")
    return round(span_px / length_mm, 4)
