"""The tracker's answer for one frame, in pixels."""

import math
from typing import cast

from pivr.arrays import Floats
from pivr.pose import Point

MIDLINE_POINTS = 7

# Places in `ImagePose.values`. Points are x then y.
TIME = 0
CENTROID = 1
BOX = 3  # y min, y max, x min, x max; each max is one past the last pixel
THRESHOLD = 7
AREA = 8
LENGTH = 9
HEADING = 10
CONFIDENCE = 11
EVIDENCE = 12  # log-odds, from this frame alone, that the end called head is the head
SAME_END = 13  # log-odds that it is the end that the previous pose called head
IDENTITY_DOUBT = 14  # 1 while it touches another animal of its group, or was just found again; else 0
MIDLINE = 15  # evenly spaced from head to tail
HEAD = MIDLINE
MIDPOINT = MIDLINE + MIDLINE_POINTS - 1
TAIL = MIDLINE + 2 * (MIDLINE_POINTS - 1)
VALUE_COUNT = MIDLINE + 2 * MIDLINE_POINTS


class ImagePose:
    """An animal in a picture. Points are (x, y); (0, 0) is the centre of the top left pixel."""

    # One array that the kernel fills and the recorder stacks: a frame costs one allocation.
    __slots__ = ("values",)

    def __init__(self, values: Floats) -> None:
        self.values = values

    def _point(self, place: int) -> Point:
        return self.values.item(place), self.values.item(place + 1)

    @property
    def time_s(self) -> float:
        return self.values.item(TIME)

    @property
    def centroid_px(self) -> Point:
        """The centre of the body, each pixel weighted by its contrast."""
        return self._point(CENTROID)

    @property
    def head_px(self) -> Point:
        return self._point(HEAD)

    @property
    def tail_px(self) -> Point:
        """The body's rear tip. A mouse's thin tail is not part of its body."""
        return self._point(TAIL)

    @property
    def midpoint_px(self) -> Point:
        """Halfway along the midline."""
        return self._point(MIDPOINT)

    @property
    def midline_px(self) -> Floats:
        """Seven evenly spaced points from head to tail, shape (7, 2)."""
        return self.values[MIDLINE:].reshape(MIDLINE_POINTS, 2).copy()

    @property
    def heading_rad(self) -> float:
        """From the midpoint to the head; 0 is along x, and positive turns towards y."""
        return self.values.item(HEADING)

    @property
    def length_px(self) -> float:
        """Along the midline."""
        return self.values.item(LENGTH)

    @property
    def area_px2(self) -> float:
        return self.values.item(AREA)

    @property
    def bounding_box_px(self) -> tuple[int, int, int, int]:
        """(y min, y max, x min, x max), so that `frame[y_min:y_max, x_min:x_max]` holds the body."""
        return cast(tuple[int, int, int, int], tuple(int(edge) for edge in self.values[BOX : BOX + 4]))

    @property
    def head_confidence(self) -> float:
        """From 0 (head and tail are a coin toss) to 1 (sure)."""
        return self.values.item(CONFIDENCE)

    def __repr__(self) -> str:
        x, y = self.centroid_px
        return (
            f"<ImagePose at {self.time_s:.3f} s: ({x:.1f}, {y:.1f}) px, "
            f"heading {math.degrees(self.heading_rad):.0f}°, confidence {self.head_confidence:.2f}>"
        )
