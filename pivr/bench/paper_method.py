"""The PiVR paper's tracker (S4 and S5 Figs), written plainly on scikit-image, as the yardstick for ours."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage
from skimage.measure import label, regionprops
from skimage.morphology import skeletonize

from pivr.arrays import Grey
from pivr.pose import Point

BOX_LENGTHS = 2.5
"""The box's side. In a smaller one, the animal itself sets the three standard deviations."""


class PaperPose(NamedTuple):
    centroid_px: Point
    head_px: Point
    tail_px: Point
    midpoint_px: Point


class PaperTracker:
    """It is handed what ours must find for itself: background, start, size and polarity."""

    def __init__(self, background: Grey, start_px: Point, length_px: float, bright: bool = False) -> None:
        self._background = ndimage.gaussian_filter(background.astype(float), 1)
        self._centroid_px = self._tail_px = start_px
        self._half_box_px = round(BOX_LENGTHS * length_px / 2)
        self._least_area_px2 = length_px**2 / 40
        self._sign = 1 if bright else -1

    def step(self, frame: Grey) -> PaperPose | None:
        left, top = (max(0, round(middle) - self._half_box_px) for middle in self._centroid_px)
        box = np.s_[top : top + 2 * self._half_box_px, left : left + 2 * self._half_box_px]
        change = self._sign * (ndimage.gaussian_filter(frame[box].astype(float), 1) - self._background[box])
        blobs = regionprops(label(change > change.mean() + 3 * change.std()))
        animal = max(filter(self._is_like_animal, blobs), key=lambda blob: blob.area, default=None)
        if animal is None:
            return None
        row, column = animal.centroid
        self._centroid_px = (left + column, top + row)

        skeleton = skeletonize(animal.image)
        neighbours = (
            ndimage.convolve(skeleton.astype(np.uint8), np.ones((3, 3), np.uint8), mode="constant") - 1
        )
        corner = (left + animal.bbox[1], top + animal.bbox[0])
        points = np.argwhere(skeleton)[:, ::-1] + corner
        ends = np.argwhere(skeleton & (neighbours == 1))[:, ::-1] + corner
        if len(ends) < 2:
            return None
        by_distance = sorted(
            ((float(x), float(y)) for x, y in ends), key=lambda end: math.dist(end, self._tail_px)
        )
        self._tail_px = by_distance[0]
        middle_x, middle_y = points[len(points) // 2]
        return PaperPose(
            self._centroid_px, by_distance[-1], self._tail_px, (float(middle_x), float(middle_y))
        )

    def _is_like_animal(self, blob: Any) -> bool:
        """The original's presets bound filled area, eccentricity and axis ratio."""
        return bool(
            blob.area_filled >= self._least_area_px2
            and blob.eccentricity > 0.2
            and blob.axis_major_length < 15 * blob.axis_minor_length
        )
