"""Something in the picture that may be the animal, before the kernel has taken it on."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pivr.arrays import Floats32, Grey, Mask
from pivr.tracking.animals import Animal

MIN_LENGTH_PX = 6.0
"""Below this, a body has no two ends to tell apart, and cannot be told from dust."""
EIGHT_WAYS = np.ones((3, 3), dtype=bool)


class Blob(NamedTuple):
    x_px: float
    y_px: float
    length_px: float
    area_px2: float
    elongation: float
    contrast: float
    polarity: int
    """1 if brighter than its surroundings, -1 if darker."""

    def could_be(self, animal: Animal, px_per_mm: float | None) -> bool:
        shortest_px, longest_px = length_range_px(animal, px_per_mm)
        roundest, thinnest = animal.elongation
        return shortest_px <= self.length_px <= longest_px and roundest <= self.elongation <= thinnest

    @property
    def mass(self) -> float:
        return self.area_px2 * self.contrast

    def distance_px(self, x_px: float, y_px: float) -> float:
        return math.hypot(x_px - self.x_px, y_px - self.y_px)


def length_range_px(animal: Animal, px_per_mm: float | None) -> tuple[float, float]:
    if px_per_mm is None:
        return MIN_LENGTH_PX, math.inf
    shortest_mm, longest_mm = animal.length_mm
    return max(MIN_LENGTH_PX, shortest_mm * px_per_mm), longest_mm * px_per_mm + 2  # blur adds a pixel an end


class Patch(NamedTuple):
    """Part of a picture, binned into cells."""

    cells: Floats32
    top_px: int
    left_px: int
    cell_px: int

    @classmethod
    def cut(
        cls, picture: Grey | Floats32, top_px: int, left_px: int, rows: int, columns: int, cell_px: int
    ) -> "Patch":
        """As much of the asked part as lies inside the picture."""
        bottom_px, right_px = top_px + rows * cell_px, left_px + columns * cell_px
        top_px, left_px = max(0, top_px), max(0, left_px)
        part = picture[top_px : max(0, bottom_px), left_px : max(0, right_px)]
        return cls(bin_cells(part, cell_px), top_px, left_px, cell_px)

    @classmethod
    def around(
        cls, picture: Grey | Floats32, x_px: float, y_px: float, side_cells: int, cell_px: int
    ) -> "Patch":
        half_px = side_cells * cell_px / 2
        return cls.cut(picture, round(y_px - half_px), round(x_px - half_px), side_cells, side_cells, cell_px)

    def cell_at(self, x_px: float, y_px: float) -> tuple[int, int]:
        rows, columns = self.cells.shape
        row, column = (
            int((y_px - self.top_px + 0.5) / self.cell_px),
            int((x_px - self.left_px + 0.5) / self.cell_px),
        )
        return min(rows - 1, max(0, row)), min(columns - 1, max(0, column))

    def part(self, rows: slice, columns: slice) -> "Patch":
        top_px, left_px = self.top_px + rows.start * self.cell_px, self.left_px + columns.start * self.cell_px
        return Patch(self.cells[rows, columns], top_px, left_px, self.cell_px)

    def describe(self, body: Mask, contrast: float, polarity: int) -> Blob:
        """The blob that these cells make, measured as the ellipse with the same moments."""
        rows, columns = np.nonzero(body)
        spread = np.cov(columns, rows, bias=True) + np.eye(2) / 12  # a cell is a square, not a point
        across, along = np.sqrt(np.linalg.eigvalsh(spread))
        return Blob(
            x_px=self.left_px + (float(columns.mean()) + 0.5) * self.cell_px - 0.5,
            y_px=self.top_px + (float(rows.mean()) + 0.5) * self.cell_px - 0.5,
            length_px=3.8 * float(along) * self.cell_px,  # 4 for an ellipse, 3.5 for a rod
            area_px2=float(len(rows) * self.cell_px**2),
            elongation=float(along / across),
            contrast=contrast,
            polarity=polarity,
        )


def bin_cells(picture: Grey | Floats32, cell_px: int) -> Floats32:
    """The mean of each square of pixels."""
    rows, columns = picture.shape[0] // cell_px, picture.shape[1] // cell_px
    strips = picture[: rows * cell_px, : columns * cell_px].reshape(rows, cell_px, columns * cell_px)
    summed = strips.sum(axis=1, dtype=np.float32)
    cells: Floats32 = sum((summed[:, x::cell_px] for x in range(1, cell_px)), start=summed[:, ::cell_px])
    return cells / np.float32(cell_px**2)


def piece_at(mask: Mask, seed: tuple[int, int]) -> Mask:
    """The connected part of the mask that holds the seed; nothing if the seed is outside it."""
    labels, _ = ndimage.label(mask, EIGHT_WAYS)
    piece: Mask = mask & (labels == labels[seed])
    return piece


def touches_edge(mask: Mask) -> bool:
    return bool(mask[0].any() or mask[-1].any() or mask[:, 0].any() or mask[:, -1].any())


def robust_sigma(values: Floats32) -> float:
    """The standard deviation of the bulk of the values, from a sample of them."""
    sample = values.ravel()[:: values.size // 2000 | 1]
    return 1.4826 * float(np.median(np.abs(sample - np.median(sample))))
