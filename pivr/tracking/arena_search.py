"""Finding the arenas of a film: they are parted by the lanes that no animal ever crosses."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from pivr.arrays import Floats, Grey
from pivr.tracking.arenas import Region, in_reading_order, numbered
from pivr.tracking.census import Study
from pivr.tracking.checks import MIN_FRAME_SIDE_PX

MIN_OCCUPIED_SHARE = 0.2
"""Of the frames. What shows less often is a glint or a passing shadow."""
STRAY_SHARE = 0.01
OUTER_MARGIN_LENGTHS = 1.5

# Columns of a sighting: a body's bounding box, and the frame that it was seen in.
LEFT, RIGHT, TOP, BOTTOM, FRAME = range(5)


def find_arenas(frames: Iterable[Grey], study: Study) -> list[Region]:
    """One rectangle for each animal that keeps to a place of its own, numbered row by row."""
    like, boxes = study.like, [study.bodies_in(frame).boxes_px() for frame in frames]
    if not any(map(len, boxes)):
        return []
    sightings = np.concatenate([np.column_stack([box, np.full(len(box), n)]) for n, box in enumerate(boxes)])
    height, width = study.background.pixels.shape
    margin_px = OUTER_MARGIN_LENGTHS * like.length_px
    bounds = np.array(
        [
            max(0, sightings[:, LEFT].min() - margin_px),
            min(width, sightings[:, RIGHT].max() + margin_px),
            max(0, sightings[:, TOP].min() - margin_px),
            min(height, sightings[:, BOTTOM].max() + margin_px),
        ]
    )
    cells = (
        cell.round().astype(int).tolist()
        for cell in _divide(sightings, bounds, len(boxes), like.length_px / 2)
    )
    return numbered(in_reading_order(_region(cell, width, height) for cell in cells))


def _region(cell: list[int], width: int, height: int) -> Region:
    """Between close lanes a cell is widened to the least that can be tracked."""
    left, right, top, bottom = cell
    across, down = (max(side, MIN_FRAME_SIDE_PX) for side in (right - left, bottom - top))
    return Region("", min(left, width - across), min(top, height - down), across, down)


def _divide(sightings: Floats, bounds: Floats, frame_count: int, lane_px: float) -> Iterator[Floats]:
    """Cut along one axis, and then each part again."""
    for least_px in (lane_px, 0.0):  # a narrow lane may be chance: two animals at rest in one row
        fewer, more = sorted(
            ((low, _lanes(sightings, low, frame_count, least_px)) for low in (LEFT, TOP)),
            key=lambda it: len(it[1]),
        )
        if more[1]:
            break
    # In a full grid the few long cuts go first, so that its cells line up.
    is_grid = fewer[1] and len(sightings) / frame_count > 0.6 * (len(fewer[1]) + 1) * (len(more[1]) + 1)
    low, cuts_px = fewer if is_grid else more
    if not cuts_px:
        yield bounds
        return
    middles_px = (sightings[:, low] + sightings[:, low + 1]) / 2
    for start_px, end_px in pairwise([bounds[low], *cuts_px, bounds[low + 1]]):
        part = bounds.copy()
        part[low : low + 2] = start_px, end_px
        yield from _divide(
            sightings[(middles_px >= start_px) & (middles_px < end_px)], part, frame_count, lane_px
        )


def _lanes(sightings: Floats, low: int, frame_count: int, least_px: float) -> list[float]:
    """The middles of the empty lanes across one axis that have an animal on both sides at once."""
    starts, ends = sightings[:, low].astype(int), sightings[:, low + 1].astype(int)
    cover = np.cumsum(np.bincount(starts, minlength=ends.max() + 1) - np.bincount(ends))
    edges = np.flatnonzero(np.diff(cover > STRAY_SHARE * frame_count, prepend=False, append=False))
    cuts_px: list[float] = []
    seen_before: set[float] = set()
    last_end_px = 0
    for start_px, end_px in edges.reshape(-1, 2).tolist():
        seen = set(sightings[(starts < end_px) & (ends > start_px), FRAME].tolist())
        if len(seen & seen_before) >= MIN_OCCUPIED_SHARE * frame_count and start_px - last_end_px >= least_px:
            cuts_px.append((last_end_px + start_px) / 2)
            seen_before = set()
        elif len(seen) < MIN_OCCUPIED_SHARE * frame_count and len(seen & seen_before) > len(seen) / 2:
            continue
        seen_before |= seen
        last_end_px = end_px
    return cuts_px
