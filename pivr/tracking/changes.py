"""Searching the whole frame for places that differ from the background, a bounded band at a time."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pivr.arrays import Floats32, Grey
from pivr.tracking.background import Background
from pivr.tracking.blob import Blob, Patch, bin_cells, piece_at, robust_sigma, touches_edge

BAND_PX = 640 * 480
"""Pixels searched in one frame. A larger picture takes several frames."""
MIN_CHANGE_GREY = 5.0
MIN_CHANGE_SIGMAS = 6.0
LEFT_ALONE_S = 0.5
"""A place that was looked at is passed over this long, unless it grows, so that it cannot hide others."""
NEW_SCENE_SHARE = 0.25


class Spot(NamedTuple):
    x_px: float
    y_px: float
    change: float


class ChangeFinder:
    def __init__(self, band_px: int = BAND_PX) -> None:
        self._band_px = band_px
        self.scene_changed = False
        """Whether the last band had little in common with its background."""
        self._top_px = 0
        self._looked_at: list[tuple[float, Spot]] = []

    def spots(
        self, frame: Grey, background: Background, time_s: float, like: Blob | None, most: int
    ) -> list[Spot]:
        """The strongest changes in the next band: of either sign, or such as `like` would make."""
        height, width = frame.shape
        cell_px = min(max(3, round(like.length_px / 6)) if like else 4, min(height, width) // 4)
        top_px, rows_px = self._top_px, max(8 * cell_px, self._band_px // width)
        self._top_px = top_px + rows_px - 4 * cell_px if top_px + rows_px < height else 0
        band = slice(top_px, top_px + rows_px)
        change, gain = _unexplained(
            bin_cells(frame[band], cell_px), bin_cells(background.pixels[band], cell_px)
        )
        change -= ndimage.uniform_filter(change, 25)  # light that changed unevenly
        if background.mask.size:
            change *= bin_cells(background.mask[band], cell_px) == 1
        self.scene_changed = bool((np.abs(change) > 2 * MIN_CHANGE_GREY).mean() > NEW_SCENE_SHARE or gain > 4)
        least = max(MIN_CHANGE_GREY, MIN_CHANGE_SIGMAS * robust_sigma(change))
        strength = change * like.polarity if like else np.abs(change)

        def pass_over(spot: Spot) -> None:
            row, column = int((spot.y_px - top_px) // cell_px), int(spot.x_px // cell_px)
            near = strength[max(0, row - 3) : max(0, row + 4), max(0, column - 3) : column + 4]
            near[near < 1.5 * abs(spot.change)] = 0

        self._looked_at = [
            (at_s, spot) for at_s, spot in self._looked_at[-100:] if 0 <= time_s - at_s < LEFT_ALONE_S
        ]
        for _, spot in self._looked_at:
            pass_over(spot)
        found: list[Spot] = []
        while len(found) < most and strength.max() > least:
            row, column = divmod(int(strength.argmax()), strength.shape[1])
            x_px, y_px = (column + 0.5) * cell_px - 0.5, top_px + (row + 0.5) * cell_px - 0.5
            found.append(Spot(x_px, y_px, float(change[row, column])))
            pass_over(found[-1])
        self._looked_at += [(time_s, spot) for spot in found]
        return found


def _unexplained(seen: Floats32, floor: Floats32) -> tuple[Floats32, float]:
    """What a change of gain and offset does not explain, and that gain."""
    change, floor = seen - floor, floor - floor.mean()
    slope = float((change * floor).mean() / ((floor * floor).mean() + 4))
    unexplained: Floats32 = change - change.mean() - np.float32(slope) * floor
    return unexplained, 1 + slope


def arrival_at(frame: Grey, background: Floats32, spot: Spot, edge_share: float) -> Blob | None:
    """What has come to this spot, as far as it differs from the background; None if something left it."""
    polarity = 1 if spot.change > 0 else -1
    for cell_px in (1, 3, 9):
        if min(frame.shape) < 8 * cell_px:
            break
        seen, floor = (
            Patch.around(picture, spot.x_px, spot.y_px, 96, cell_px) for picture in (frame, background)
        )
        change = polarity * ndimage.gaussian_filter(seen.cells - floor.cells, 0.7, radius=1)
        change -= np.median(change[::3, ::3])
        near = seen.cell_at(spot.x_px, spot.y_px)
        body = piece_at(change > abs(spot.change) / 2, near)
        if not body.any():
            return None
        contrast = float(change[body].max())
        body = piece_at(change > max(edge_share * contrast, 3 * robust_sigma(change)), near)
        if not body.any() or touches_edge(body):
            continue
        ring = ndimage.binary_dilation(body, iterations=3) & ~body
        now, before = (
            abs(patch.cells[body].mean() - np.median(patch.cells[ring])) for patch in (seen, floor)
        )
        return seen.describe(body, contrast, polarity) if now > before else None
    return None
