"""Finding an animal in a single picture, with no background: it is the one thing that stands alone.

Rims and walls run on, dust is small and round, and texture has much like it nearby.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pivr.arrays import Floats32, Grey, Mask
from pivr.tracking.animals import Animal
from pivr.tracking.background import Background
from pivr.tracking.blob import EIGHT_WAYS, Blob, Patch, length_range_px, piece_at, robust_sigma, touches_edge
from pivr.tracking.state import PLAIN_CONTRAST_GREY

WIDEST_CELLS = 15
"""Each scale finds bodies up to this wide. The next has cells of twice the size."""
LONGEST_CELLS = 72
TILE_CELLS = (480, 640)
SURVEY_CELLS_PER_FRAME = 300_000
CANDIDATES_PER_TILE = 6
MIN_CONTRAST_GREY = 8.0
MIN_STANDOUT = 3.5
"""Contrast over the variation of the floor around it."""
PLAIN_LENGTH_PX = 10.0
"""Anything shorter is taken for dirt until it moves."""
LOOK_ALIKE_SCORES = (0.7, 1.6)
"""If anything else, of whatever shape, scores within these shares of the best, only motion can tell."""


class Candidate(NamedTuple):
    score: float
    blob: Blob


class Survey:
    """A search of one whole picture, in portions that each fit into a frame's time."""

    def __init__(
        self,
        picture: Grey | Floats32,
        animal: Animal,
        px_per_mm: float | None,
        per_tile: int = CANDIDATES_PER_TILE,
    ) -> None:
        self._picture, self._animal, self._px_per_mm, self._per_tile = (
            picture.copy(),
            animal,
            px_per_mm,
            per_tile,
        )
        height, width = picture.shape
        self._tiles = [
            (top * cell_px, left * cell_px, cell_px)
            for cell_px in _cell_sizes(picture, animal, px_per_mm)
            for top in _tile_starts(height // cell_px, TILE_CELLS[0])
            for left in _tile_starts(width // cell_px, TILE_CELLS[1])
        ]
        self._found: list[Candidate] = []

    def advance(self, cells: float = SURVEY_CELLS_PER_FRAME) -> bool:
        """Search about this many more cells. True once the whole picture is done."""
        while self._tiles and cells > 0:
            top_px, left_px, cell_px = self._tiles.pop()
            tile = Patch.cut(self._picture, top_px, left_px, *TILE_CELLS, cell_px)
            self._found += _candidates(tile, self._animal, self._per_tile)
            cells -= tile.cells.size
        return not self._tiles

    def the_animal(self, background: Background) -> Blob | None:
        """The best find, if it is plain and has no look-alike."""
        found = [candidate for candidate in self._found if background.allows(candidate.blob)]
        best = _best(found, self._animal, self._px_per_mm)
        if best is None or not _is_plain(best.blob):
            return None
        others = (score for score, blob in found if best.blob.distance_px(*blob[:2]) > best.blob.length_px)
        has_look_alike = any(
            LOOK_ALIKE_SCORES[0] < score / best.score < LOOK_ALIKE_SCORES[1] for score in others
        )
        return None if has_look_alike else best.blob

    def all_animals(self, background: Background) -> list[Blob]:
        """Every plain find that could be one, each once, the best first."""
        blobs: list[Blob] = []
        for _, blob in sorted(self._found, reverse=True):
            is_new = all(other.distance_px(*blob[:2]) > other.length_px / 2 for other in blobs)
            if (
                is_new
                and _is_plain(blob)
                and background.allows(blob)
                and blob.could_be(self._animal, self._px_per_mm)
            ):
                blobs.append(blob)
        return blobs


def _is_plain(blob: Blob) -> bool:
    return blob.contrast >= PLAIN_CONTRAST_GREY and blob.length_px >= PLAIN_LENGTH_PX


def _best(found: list[Candidate], animal: Animal, px_per_mm: float | None) -> Candidate | None:
    return max((candidate for candidate in found if candidate.blob.could_be(animal, px_per_mm)), default=None)


def animal_at(
    picture: Grey | Floats32, x_px: float, y_px: float, animal: Animal, px_per_mm: float | None
) -> Blob | None:
    """The animal that reaches to this place, if one stands out there."""
    found = [
        candidate
        for cell_px in _cell_sizes(picture, animal, px_per_mm)
        for candidate in _candidates(
            Patch.around(picture, x_px, y_px, 128, cell_px), animal, CANDIDATES_PER_TILE, (x_px, y_px)
        )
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
    tile: Patch, animal: Animal, most: int, near_px: tuple[float, float] | None = None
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
            for index in np.argsort(-masses)[: 10 * most]
            if boxes[index] and max(side.stop - side.start for side in boxes[index]) <= LONGEST_CELLS
        ]
        for index in short[:most]:
            rows, columns = (slice(max(0, side.start - 12), side.stop + 12) for side in boxes[index])
            candidate = _measure(
                signed.part(rows, columns), labels[rows, columns] == index + 1, animal, polarity
            )
            if candidate:
                yield candidate


def _measure(patch: Patch, ridge: Mask, animal: Animal, polarity: int) -> Candidate | None:
    """Judge a ridge against the floor around it. `patch` is signed so that the ridge is high."""
    row, column = np.unravel_index(np.where(ridge, patch.cells, -np.inf).argmax(), ridge.shape)
    seed = int(row), int(column)
    distance = ndimage.distance_transform_edt(~ridge)
    ring = (distance > 2) & (distance < 7)
    if ring.sum() < 30:
        return None
    rise = patch.cells - _smooth_floor(patch.cells, ring)
    clutter = float(np.percentile(np.abs(rise[ring]), 80)) + 1
    # A surface bent by glints or a wall can lend contrast, so it must also show over a level floor.
    level = np.median(patch.cells[ring])
    contrast = float(min(rise[seed], patch.cells[seed] - level))
    if contrast < 2 * np.percentile(np.abs(patch.cells[ring] - level), 80):
        return None
    if contrast < max(MIN_CONTRAST_GREY, MIN_STANDOUT * clutter):
        return None
    body = piece_at(rise > max(animal.edge_share * contrast, 0.15 * contrast, 2 * clutter), seed)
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


def _smooth_floor(cells: Floats32, ring: Mask) -> Floats32:
    """The sloping or arched surface through a ring of cells, as in a tube or near a wall's shadow."""
    y, x = np.indices(cells.shape, dtype=np.float32) / max(cells.shape)
    terms = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=-1)
    weights = np.linalg.lstsq(terms[ring], cells[ring], rcond=None)[0]
    floor: Floats32 = np.clip(terms @ weights, *np.percentile(cells[ring], (2, 98)))
    return floor
