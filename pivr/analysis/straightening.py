"""A result's pixels are as filmed. With a lens, its light and its millimetres belong to corrected points."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pivr.analysis.track import BODY_PARTS
from pivr.arrays import Floats
from pivr.experiment.archive import LENS_NAME
from pivr.recording.result import Result


def has_lens(result: Result) -> bool:
    """The original's matrices do not count: it corrects its points itself while it tracks."""
    return (result.folder / LENS_NAME).is_file()


def straightener(result: Result) -> Callable[[Floats], Floats]:
    """From pixels as filmed to those of its saved landscape and source. The last axis is x and y."""
    if not has_lens(result):
        return lambda points_px: points_px
    from pivr.calibration.lens import read_lens

    arena = result.arena
    undistort = read_lens(result.folder / LENS_NAME, arena.width_px, arena.height_px).undistort
    # A run measures from an arena's corrected centre, but saves its landscape around the filmed one.
    shift_px = np.subtract(arena.origin_px, undistort(*arena.origin_px)) if arena.origin_px else 0.0

    def straighten(points_px: Floats) -> Floats:
        points = [undistort(x, y) for x, y in points_px.reshape(-1, 2).tolist()]
        straight_px: Floats = np.reshape(points, points_px.shape) + shift_px
        return straight_px

    return straighten


def straightened(result: Result, straighten: Callable[[Floats], Floats]) -> Result:
    columns = dict(result.columns)
    for part in BODY_PARTS:
        columns[f"X-{part.title()}"], columns[f"Y-{part.title()}"] = straighten(result.points_px(part)).T
    return replace(result, columns=columns)
