"""Cells of the search box that cannot be this animal's: masked ones, and those of its neighbours."""

import math

from pivr.arrays import Floats, Floats32, Grey
from pivr.tracking.body import to_pixels
from pivr.tracking.compiled import part
from pivr.tracking.image_pose import MIDLINE_POINTS
from pivr.tracking.state import State

NEIGHBOUR_WIDTHS = 2.0
"""A neighbour takes no cell farther than this from its midline."""
CUTS_TRIED = 32
OWN_WIDTHS = 0.45
"""Cells this near our own midline stay ours even if a neighbour's is nearer: bodies can cross."""


@part
def drop_masked(state: State, contrast: Floats32, mask: Grey) -> None:
    cell = state.cell_px
    for row in range(state.rows):
        allowed = mask[state.top_px + row * cell + cell // 2, state.left_px + cell // 2 :]
        for column in range(state.columns):
            if not allowed[column * cell]:
                contrast[(row + 1) * state.stride + column + 1] = 0


@part
def yield_to_neighbours(state: State, contrast: Floats32, group_px: Floats) -> None:
    """Split merged bodies: each cell goes to the animal whose expected midline is nearest.

    `group_px` holds every member's expected midline, NaN for a missing one. Ours is skipped.
    """
    state.in_contact = False
    width_px = state.usual_area_px2 / state.usual_length_px
    left_px, top_px = to_pixels(state, 0, 0)
    right_px, bottom_px = to_pixels(state, state.columns + 1, state.rows + 1)
    reach_px = state.usual_length_px
    for member in range(len(group_px)):
        x_px, y_px = group_px[member, MIDLINE_POINTS // 2]
        is_near = (
            left_px - reach_px < x_px < right_px + reach_px
            and top_px - reach_px < y_px < bottom_px + reach_px
        )
        if member == state.member or not is_near:
            continue
        for row in range(1, state.rows + 1):
            for column in range(1, state.columns + 1):
                if contrast[row * state.stride + column] < 2 * state.noise:
                    continue
                x_px, y_px = to_pixels(state, column, row)
                theirs_px = _distance_px(group_px[member], x_px, y_px)
                if theirs_px > NEIGHBOUR_WIDTHS * width_px:
                    continue
                ours_px = _distance_px(state.midline_px, x_px - state.step_x_px, y_px - state.step_y_px)
                if theirs_px + ours_px < 1.2 * width_px:
                    state.in_contact = True
                if theirs_px < ours_px and ours_px > OWN_WIDTHS * width_px:
                    contrast[row * state.stride + column] = 0


@part
def cut_to_length(state: State) -> tuple[float, float]:
    """Of a midline that runs on into a neighbour, keep the stretch where the body was expected.

    Returns how far that moves its middle. Without this, two bodies in line would each grow over the other.
    """
    midline, kept, last = state.new_midline_px, state.nodes, MIDLINE_POINTS - 1
    span = last * state.usual_length_px / state.length_px  # in steps of the midline
    expected_x = state.midline_px[last // 2, 0] + state.step_x_px
    expected_y = state.midline_px[last // 2, 1] + state.step_y_px
    first = 0.0
    least = math.inf
    for trial in range(CUTS_TRIED + 1):
        start = (last - span) * trial / CUTS_TRIED
        x_px, y_px = _along(midline, start + span / 2)
        miss = math.hypot(x_px - expected_x, y_px - expected_y)
        if miss < least:
            first, least = start, miss
    for point in range(MIDLINE_POINTS):
        kept[point, 0], kept[point, 1] = _along(midline, first + span * point / last)
    shift_x = shift_y = 0.0
    for point in range(MIDLINE_POINTS):
        shift_x, shift_y = (
            shift_x + kept[point, 0] - midline[point, 0],
            shift_y + kept[point, 1] - midline[point, 1],
        )
        midline[point, 0], midline[point, 1] = kept[point, 0], kept[point, 1]
    state.length_px = state.usual_length_px
    return shift_x / MIDLINE_POINTS, shift_y / MIDLINE_POINTS


@part
def _along(midline_px: Floats, steps: float) -> tuple[float, float]:
    point = min(MIDLINE_POINTS - 2, int(steps))
    here, there = midline_px[point], midline_px[point + 1]
    return here[0] + (steps - point) * (there[0] - here[0]), here[1] + (steps - point) * (there[1] - here[1])


@part
def _distance_px(midline_px: Floats, x_px: float, y_px: float) -> float:
    least = math.inf
    for point in range(MIDLINE_POINTS - 1):
        dx, dy = x_px - midline_px[point, 0], y_px - midline_px[point, 1]
        along_x = midline_px[point + 1, 0] - midline_px[point, 0]
        along_y = midline_px[point + 1, 1] - midline_px[point, 1]
        share = min(1.0, max(0.0, (dx * along_x + dy * along_y) / (along_x**2 + along_y**2 + 1e-9)))
        least = min(least, (dx - share * along_x) ** 2 + (dy - share * along_y) ** 2)
    return math.sqrt(least)
