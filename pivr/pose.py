"""What every sense tells the protocol. docs/axes.md defines the axes."""

from typing import Literal, NamedTuple, TypeAlias

Point: TypeAlias = tuple[float, float]
BodyPart: TypeAlias = Literal["head", "centroid", "midpoint", "tail"]


class Pose(NamedTuple):
    """Where the animal is: millimetres from the arena's centre, x to the right and y down."""

    time_s: float
    centroid_mm: Point
    head_mm: Point
    tail_mm: Point
    midpoint_mm: Point
    heading_rad: float
    """From the midpoint to the head; 0 is along x, and positive turns towards y."""
    head_confidence: float
    """From 0 (head and tail are a coin toss) to 1 (sure)."""
