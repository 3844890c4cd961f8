"""A body as a spine and the discs that are strung along it.

Points in the plane are complex numbers, x + iy, so that turning is multiplying.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pivr.arrays import Floats

SEGMENTS = 20
MIDDLE = SEGMENTS // 2
ALONG = (np.arange(SEGMENTS) + 0.5) / SEGMENTS
"""Where each segment lies, from 0 at the head's tip to 1 at the tail's."""

Spine: TypeAlias = NDArray[np.complex128]
"""The evenly spaced ends of the segments, from the head's tip to the tail's."""


class Disc(NamedTuple):
    """Sizes and places are in body lengths."""

    along: float
    radius: float
    opacity: float
    across: float = 0.0


Part: TypeAlias = Sequence[Disc]
"""The shape that a disc sweeps as it turns into each of these in order."""


def both_sides(*part: Disc) -> tuple[Part, Part]:
    return part, [disc._replace(across=-disc.across) for disc in part]


def tabulate(*parts: Part) -> Floats:
    """One row for each disc: its fields, then the number of its part."""
    return np.array([(*disc, number) for number, part in enumerate(parts) for disc in part])


def length_of(spine: Spine) -> float:
    return float(np.abs(spine[1:] - spine[:-1]).sum())
