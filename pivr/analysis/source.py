"""The source in a picture of a landscape: its one peak, or its one rim."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pivr.pose import Point


class PictureSource(NamedTuple):
    centre_px: Point
    radius_px: float = 0.0
    """Of the rim; 0 for a peak."""


def find_source(values: NDArray[Any]) -> PictureSource | None:
    """None where the brightest part has another shape, as in a checkerboard."""
    from scipy.ndimage import label

    low, high = values.min(), values.max()
    # A band and not the one highest value, which on a rim is wherever the pixels happen to fall.
    bright = values >= high - 0.1 * (high - low)
    if low == high or label(bright, np.ones((3, 3)))[1] != 1:
        return None
    rows, columns = np.nonzero(bright)
    x, y, radius_px = columns.mean(), rows.mean(), 0.0
    radii_px = np.hypot(columns - x, rows - y)
    if bright[round(y), round(x)]:
        # A disc has 1 here, and squares that touch at their corners 2 or more.
        if math.tau * np.mean(radii_px**2) / len(radii_px) > 1.8:
            return None
        rows, columns = np.nonzero(values == high)
        x, y = columns.mean(), rows.mean()
    else:
        radius_px = float(np.average(radii_px, weights=(values[bright] - values[bright].min()) ** 8 + 1e-12))
        if radii_px.std() > 0.25 * radius_px:
            return None
    return PictureSource((float(x), float(y)), radius_px)
