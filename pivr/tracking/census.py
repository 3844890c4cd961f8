"""All the animals in a picture at once: for groups, and for finding arenas."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pivr.arrays import Floats, Floats32, Grey, Ints32
from pivr.tracking.animals import Animal
from pivr.tracking.appearance import Survey
from pivr.tracking.background import Background
from pivr.tracking.blob import EIGHT_WAYS, Blob, bin_cells, robust_sigma
from pivr.tracking.changes import ChangeFinder, arrival_at

CELLS_PER_LENGTH = 12
SMALLEST_SHARE = 0.3
"""Of a usual animal's area, the least that counts as one."""
STILL_ANIMALS_PER_TILE = 60


class Bodies(NamedTuple):
    """The blobs of one frame. Animals that touch make one blob."""

    labels: Ints32
    """For each cell, its blob's index plus one; 0 where there is none."""
    cell_px: int
    centres_px: Floats
    areas_px2: Floats

    def index_at(self, points_px: Floats) -> int | None:
        """The blob under most of these points."""
        cells = np.clip(
            (points_px[:, ::-1] + 0.5) // self.cell_px, 0, np.array(self.labels.shape) - 1
        ).astype(int)
        under = self.labels[cells[:, 0], cells[:, 1]]
        return int(np.bincount(under[under > 0]).argmax()) - 1 if under.any() else None

    def points_px(self, index: int) -> Floats:
        points: Floats = (np.argwhere(self.labels == index + 1)[:, ::-1] + 0.5) * self.cell_px - 0.5
        return points

    def boxes_px(self) -> Floats:
        """Left, right, top and bottom of each."""
        edges = [[x.start, x.stop, y.start, y.stop] for y, x in ndimage.find_objects(self.labels)]
        boxes: Floats = np.array(edges, float).reshape(-1, 4) * self.cell_px
        return boxes


class Study(NamedTuple):
    """What frames spread over a film have shown."""

    samples: Sequence[Grey]
    background: Background
    like: Blob
    """A usual animal."""
    edge_share: float

    def bodies_in(self, frame: Grey) -> Bodies:
        return _find_bodies(frame, self.background, self.like, self.edge_share)

    def animal_count(self) -> int:
        """How many animals there are: as many as lie apart in all but the luckiest samples."""
        counts = [len(self.bodies_in(sample).areas_px2) for sample in self.samples]
        return max(1, round(float(np.percentile(counts, 90))))


def _find_bodies(frame: Grey, background: Background, like: Blob, edge_share: float) -> Bodies:
    cell_px = max(1, round(like.length_px / CELLS_PER_LENGTH / 1.5))
    change = bin_cells(like.polarity * (frame - background.pixels), cell_px)
    change -= np.median(change[::8, ::8])
    if background.mask.size:
        change *= bin_cells(background.mask, cell_px) > 0.5
    is_body = change > max(edge_share * like.contrast, 0.15 * like.contrast, 4 * robust_sigma(change))
    labels, count = ndimage.label(is_body, EIGHT_WAYS)
    rows, columns = np.nonzero(is_body)
    owner, weight = labels[rows, columns], change[rows, columns]
    cells, mass, strong, sum_x, sum_y = (
        np.bincount(owner, weights, count + 1)
        for weights in (None, weight, weight > 0.4 * like.contrast, weight * columns, weight * rows)
    )
    kept = (cells * cell_px**2 > SMALLEST_SHARE * like.area_px2) & (strong > 0)
    labels[rows, columns] = (np.cumsum(kept) * kept)[owner]
    centres_px = (np.column_stack([sum_x[kept], sum_y[kept]]) / mass[kept, None] + 0.5) * cell_px - 0.5
    return Bodies(labels, cell_px, centres_px, cells[kept].astype(float) * cell_px**2)


def study_film(samples: Sequence[Grey], animal: Animal, px_per_mm: float | None, mask: Grey) -> Study | None:
    """From frames spread over a film, or from just one. None if there is no animal."""
    faintest, middle, brightest = _spread_over_time(samples)
    background = Background(middle, mask)
    seen = [
        blob for sample in samples[:: len(samples) // 8 + 1] for blob in _arrivals(sample, background, animal)
    ]
    seen = [blob for blob in seen if blob.could_be(animal, px_per_mm)]
    still = _still_animals(samples[0], background, animal, px_per_mm)
    # Moving things vouch for the animals' looks, unless all that moved is far slighter than what stands out.
    like, usual_still = _usual(seen), _usual(still)
    if like is None or (usual_still and like.mass < 0.05 * usual_still.mass):
        like = usual_still
    if like is None:
        return None
    # Where an animal rests for most of the film, the median shows the animal, and the far end the floor.
    floor = faintest if like.polarity > 0 else brightest
    np.copyto(
        background.pixels, floor, where=like.polarity * (background.pixels - floor) > 0.1 * like.contrast
    )
    for blob in _still_animals(background.pixels.astype(np.uint8), background, animal, px_per_mm):
        if _is_like(blob, like, background.pixels):
            background.paint_out(blob)
    background.guessed = None
    return Study(samples, background, like, animal.edge_share)


def _is_like(blob: Blob, like: Blob, scene: Floats32) -> bool:
    """Whether a thing that never moved is so like the animals that it must be one."""
    contrast = blob.contrast
    if blob.polarity < 0:  # a dark body takes away a share of the light, so a dim corner gives less contrast
        floor, usual_floor = (scene[round(it.y_px), round(it.x_px)] for it in (blob, like))
        contrast *= max(1.0, usual_floor / (floor + blob.contrast))
    return (
        blob.polarity == like.polarity
        and contrast > 0.65 * like.contrast
        and 0.5 < blob.area_px2 / like.area_px2 < 2
        and 0.7 < blob.elongation / like.elongation < 1.4
    )


def _spread_over_time(samples: Sequence[Grey]) -> tuple[Grey, Grey, Grey]:
    """Each pixel's nearly lowest, median and nearly highest value."""
    ranks = [len(samples) // 20, len(samples) // 2, len(samples) - 1 - len(samples) // 20]
    spread = np.empty((3, *samples[0].shape), np.uint8)
    for top in range(0, len(samples[0]), 32):  # in strips, so that there is no second copy of all samples
        strips = np.stack([sample[top : top + 32] for sample in samples], axis=-1)
        spread[:, top : top + 32] = np.moveaxis(np.sort(strips, kind="stable")[..., ranks], -1, 0)
    return spread[0], spread[1], spread[2]


def _arrivals(frame: Grey, background: Background, animal: Animal) -> list[Blob]:
    spots = ChangeFinder(band_px=frame.size).spots(frame, background, 0.0, None, most=16)
    return [blob for spot in spots if (blob := arrival_at(frame, background.pixels, spot, animal.edge_share))]


def _still_animals(
    picture: Grey, background: Background, animal: Animal, px_per_mm: float | None
) -> list[Blob]:
    survey = Survey(picture, animal, px_per_mm, STILL_ANIMALS_PER_TILE)
    survey.advance(math.inf)
    return survey.all_animals(background)


def _usual(blobs: list[Blob]) -> Blob | None:
    """The blob in the middle by weight, so that many specks do not outvote a few animals."""
    if not blobs:
        return None
    polarity = 1 if sum(blob.polarity * blob.mass for blob in blobs) > 0 else -1
    ranked = sorted((blob for blob in blobs if blob.polarity == polarity), key=lambda blob: blob.mass)
    weights = np.cumsum([math.sqrt(blob.mass) for blob in ranked])
    return ranked[int(np.searchsorted(weights, weights[-1] / 2))]
