"""Finding an animal in a single picture, with no background: it is the one thing that stands alone.

Rims and walls run on, dust is small and round, and texture has much like it nearby.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pivr.arrays import Floats32, Grey, Mask
from pivr.tracking.animals import Animal
from pivr.tracking.blob import EIGHT_WAYS, Blob, Patch, length_range_px, piece_at, robust_sigma, touches_edge

WIDEST_CELLS = 15
"""Each scale finds bodies up to this wide. The next has cells of twice the size."""
LONGEST_CELLS = 72
TILE_CELLS = (480, 640)
SURVEY_CELLS_PER_FRAME = 450_000
CANDIDATES_PER_TILE = 6
MIN_CONTRAST_GREY = 8.0
MIN_STANDOUT = 3.5
"""Contrast over the variation of the floor around it."""
# Anything fainter or shorter is taken for dirt until it moves.
STILL_CONTRAST_GREY = 30.0
STILL_LENGTH_PX = 10.0
LOOK_ALIKE_SCORES = (0.7, 1.6)
"""If anything else, of whatever shape, scores within these shares of the best, only motion can tell."""


class Candidate(NamedTuple):
    score: float
    blob: Blob


def survey(picture: Grey | Floats32, animal: Animal, px_per_mm: float | None) -> Iterator[Blob | None]:
    """Search a whole picture, a frame's share of the work for each item. The last is the animal, if any."""
    height, width = picture.shape
    found: list[Candidate] = []
    spent_cells = 0
    for cell_px in _cell_sizes(picture, animal, px_per_mm):
        for top in _tile_starts(height // cell_px, TILE_CELLS[0]):
            for left in _tile_starts(width // cell_px, TILE_CELLS[1]):
                tile = Patch.cut(picture, top * cell_px, left * cell_px, *TILE_CELLS, cell_px)
                if spent_cells + tile.cells.size > SURVEY_CELLS_PER_FRAME:
                    spent_cells = 0
                    yield None
                spent_cells += tile.cells.size
                found += _candidates(tile, animal)
    best = _best(found, animal, px_per_mm)
    if (
        best
        and _is_plain(best.blob)
        and not any(
            LOOK_ALIKE_SCORES[0] < score / best.score < LOOK_ALIKE_SCORES[1]
            for score, blob in found
            if best.blob.distance_px(blob.x_px, blob.y_px) > best.blob.length_px
        )
    ):
        yield best.blob


def _is_plain(blob: Blob) -> bool:
    return blob.contrast >= STILL_CONTRAST_GREY and blob.length_px >= STILL_LENGTH_PX


def _best(found: list[Candidate], animal: Animal, px_per_mm: float | None) -> Candidate | None:
    return max((candidate for candidate in found if candidate.blob.could_be(animal, px_per_mm)), default=None)


def animal_at(
    picture: Grey | Floats32, x_px: float, y_px: float, animal: Animal, px_per_mm: float | None
) -> Blob | None:
    """The animal that reaches to this place, if one stands out there."""
    found = [
        candidate
        for cell_px in _cell_sizes(picture, animal, px_per_mm)
        for candidate in _candidates(Patch.around(picture, x_px, y_px, 128, cell_px), animal, (x_px, y_px))
    ]
    best = _best(found, animal, px_per_mm)
    return best.blob if best else None


def _cell_sizes(picture: Grey | Floats32, animal: Animal, px_per_mm: float | None) -> list[int]:
    shortest_px, longest_px = length_range_px(animal, px_per_mm)
    return [
        cell_px
        for cell_px in (2**power for power in range(9))
        if cell_px * LONGEST_CELLS > shortest_px
        and (cell_px == 1 or cell_px * WIDEST_CELLS < 1.5 * longest_px)
        and min(picture.shape) >= 1.5 * WIDEST_CELLS * cell_px
    ]


def _tile_starts(total_cells: int, tile_cells: int) -> range:
    overlap = LONGEST_CELLS + WIDEST_CELLS
    return range(0, max(1, total_cells - overlap), tile_cells - overlap)


def _candidates(
    tile: Patch, animal: Animal, near_px: tuple[float, float] | None = None
) -> Iterator[Candidate]:
    smooth = ndimage.gaussian_filter(tile.cells, 0.7, radius=1)
    for polarity in (-1, 1):
        signed = tile._replace(cells=polarity * smooth)
        rise = signed.cells - ndimage.grey_opening(signed.cells, size=WIDEST_CELLS)
        floor = float(np.median(rise[::4, ::4])) + 4 * robust_sigma(rise)
        labels, _ = ndimage.label(rise > max(floor, MIN_CONTRAST_GREY), EIGHT_WAYS)
        if near_px is not None:
            row, column = tile.cell_at(*near_px)
            labels[~np.isin(labels, labels[max(0, row - 3) : row + 4, max(0, column - 3) : column + 4])] = 0
        masses = np.bincount(labels[labels > 0], rise[labels > 0])[1:]
        boxes = ndimage.find_objects(labels)
        short = [
            index
            for index in np.argsort(-masses)[: 10 * CANDIDATES_PER_TILE]
            if boxes[index] and max(side.stop - side.start for side in boxes[index]) <= LONGEST_CELLS
        ]
        for index in short[:CANDIDATES_PER_TILE]:
            rows, columns = (slice(max(0, side.start - 12), side.stop + 12) for side in boxes[index])
            candidate = _measure(
                signed.part(rows, columns), labels[rows, columns] == index + 1, animal, polarity
            )
            if candidate:
                yield candidate


def _measure(patch: Patch, ridge: Mask, animal: Animal, polarity: int) -> Candidate | None:
    """Judge a ridge against the plain floor around it. `patch` is signed so that the ridge is high."""
    row, column = np.unravel_index(np.where(ridge, patch.cells, -np.inf).argmax(), ridge.shape)
    seed = int(row), int(column)
    distance = ndimage.distance_transform_edt(~ridge)
    around = patch.cells[(distance > 2) & (distance < 7)]
    if around.size < 30:
        return None
    floor = float(np.median(around))
    clutter = float(np.percentile(np.abs(around - floor), 80)) + 1
    contrast = float(patch.cells[seed]) - floor
    if contrast < max(MIN_CONTRAST_GREY, MIN_STANDOUT * clutter):
        return None
    body = piece_at(
        patch.cells - floor > max(animal.edge_share * contrast, 0.15 * contrast, 2 * clutter), seed
    )
    if touches_edge(body) or body.sum() < 6:
        return None
    if animal.trim_share:
        depth = ndimage.distance_transform_edt(body)
        radius = animal.trim_share * depth.max()
        body &= ndimage.distance_transform_edt(depth <= radius) <= radius
    blob = patch.describe(body, contrast, polarity)
    if patch.cell_px > 1 and blob.length_px < 14 * patch.cell_px:  # too coarse to tell one body from two
        return None
    return Candidate(min(contrast / clutter, 10.0) * float(np.sqrt(contrast * blob.area_px2)), blob)
