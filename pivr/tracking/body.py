"""The body among the search box's cells: threshold, choose a blob, cut off what is thin."""

import math

import numpy as np

from pivr.arrays import Floats32, Ints32
from pivr.tracking.compiled import part
from pivr.tracking.state import CONTRAST, FRINGE, LABELS, MEMBERS, QUEUE, SPARE, TOLL, TRIMMED, State

NOISE_SIGMAS = 3.0
FAINTEST_SHARE = 0.25
"""Of its usual contrast, the least with which the animal still counts as seen."""
DIAGONAL = math.sqrt(2)


@part
def neighbours(stride: int) -> tuple[int, int, int, int, int, int, int, int]:
    """Index steps to the four side neighbours, then the four corner ones."""
    return -1, 1, -stride, stride, -stride - 1, -stride + 1, stride - 1, stride + 1


@part
def cell_position(state: State, index: int) -> tuple[int, int]:
    row = int((index + 0.5) * (1.0 / state.stride))  # an integer division costs several times this
    return index - row * state.stride, row


@part
def to_pixels(state: State, column: float, row: float) -> tuple[float, float]:
    cell = state.cell_px
    return state.left_px + (column - 0.5) * cell - 0.5, state.top_px + (row - 0.5) * cell - 0.5


@part
def set_threshold(state: State, contrast: Floats32) -> float:
    """Returns the contrast that it is a share of: the recent one, unless the light has just dimmed."""
    peak = np.float32(0)
    for index in range((state.rows + 2) * state.stride):
        peak = max(peak, contrast[index])
    level = float(max(min(state.contrast, 1.25 * peak), FAINTEST_SHARE * state.usual_contrast))
    state.threshold = max(NOISE_SIGMAS * state.noise, state.edge_share * level)
    return level


@part
def find_body(state: State, reals: Floats32, wholes: Ints32, reach_px: float) -> bool:
    """Label the blob that best fits the animal and its last motion. False if none could be the animal."""
    if not _choose_blob(state, reals[CONTRAST], wholes, reach_px):
        return False
    if state.trim_share > 0:
        _trim(state, reals[SPARE], reals[TOLL], wholes)
    state.size = state.count * state.cell_px**2 / state.usual_area_px2
    return bool(
        state.size > 0.15 and state.peak > max(FAINTEST_SHARE * state.usual_contrast, 6 * state.noise)
    )


@part
def _choose_blob(state: State, contrast: Floats32, wholes: Ints32, reach_px: float) -> bool:
    labels, members = wholes[LABELS], wholes[MEMBERS]
    cell_count, threshold = (state.rows + 2) * state.stride, np.float32(state.threshold)
    for index in range(cell_count):
        labels[index] = 0
    least_misfit, label, filled = np.inf, 0, 0
    for seed in range(cell_count):
        if contrast[seed] <= threshold or labels[seed] != 0:
            continue
        label, first = label + 1, filled
        labels[seed], members[filled] = label, seed
        filled += 1
        sum_x, sum_y, peak, visited = 0, 0, np.float32(0), first
        while visited < filled:
            index = members[visited]
            visited += 1
            x, y = cell_position(state, index)
            sum_x, sum_y, peak = sum_x + x, sum_y + y, max(peak, contrast[index])
            for step in neighbours(state.stride):
                near = np.uint32(index + step)
                if contrast[near] > threshold and labels[near] == 0:
                    labels[near], members[filled] = label, near
                    filled += 1
        count = filled - first
        x_px, y_px = to_pixels(state, sum_x / count, sum_y / count)
        miss_px = math.hypot(x_px - state.x_px - state.step_x_px / 2, y_px - state.y_px - state.step_y_px / 2)
        misfit = (
            abs(math.log(count * state.cell_px**2 / state.usual_area_px2))
            + 2 * abs(math.log(peak / state.contrast))
            + miss_px / reach_px
        )
        if misfit < least_misfit:
            least_misfit = misfit
            state.label, state.first, state.count, state.peak = label, first, count, peak
    state.clutter_cells = filled - state.count
    return label > 0


@part
def _trim(state: State, depth: Floats32, toll: Floats32, wholes: Ints32) -> None:
    """A morphological opening, by a disc in proportion to the body's thickest part."""
    labels, queue = wholes[LABELS], wholes[QUEUE]
    body = wholes[MEMBERS, state.first : state.first + state.count]
    steps, label = neighbours(state.stride), state.label
    # Depth: inwards from the outline.
    queued = 0
    for index in body:
        depth[index], toll[index] = np.inf, 1
        for step in steps[:4]:
            if labels[index + step] != label:
                depth[index] = 0.5
        if depth[index] < 1:
            queue[queued] = index
            queued += 1
    spread(state, depth, toll, wholes, queued)
    deepest = body[0]
    for index in body:
        if depth[index] > depth[deepest]:
            deepest = index
    radius = state.trim_share * (depth[deepest] + 0.5)
    if radius < 0.75:
        return
    # The core: deeper than the radius, and in one piece with the deepest cell. Marked by a negative depth.
    queue[0], depth[deepest] = deepest, -1
    visited, queued = 0, 1
    while visited < queued:
        for step in steps:
            near = queue[visited] + step
            if labels[near] == label and depth[near] > radius:
                queue[queued], depth[near] = near, -1
                queued += 1
        visited += 1
    # Outwards again: what lies within the radius of the core is body.
    for index in body:
        depth[index] = 0 if depth[index] < 0 else np.inf
    spread(state, depth, toll, wholes, queued)
    state.count = 0
    for index in body:
        if depth[index] <= radius + 1:
            body[state.count] = index
            state.count += 1
        else:
            labels[index] = TRIMMED


@part
def spread(state: State, distance: Floats32, toll: Floats32, wholes: Ints32, queued: int) -> None:
    """Distances through the body from the queued cells, each step times the toll of the cell that it leaves.

    All other cells of the body must hold infinity.
    """
    labels, queue = wholes[LABELS], wholes[QUEUE]
    steps, label = neighbours(state.stride), state.label
    visited = 0
    while visited < queued:
        index = queue[visited]
        visited += 1
        here, cost = distance[np.uint32(index)], toll[np.uint32(index)]
        for direction in range(8):
            near = np.uint32(index + steps[direction])
            if labels[near] == label:
                queue[queued] = near  # kept only if the cell is new: cheaper than a branch
                queued += distance[near] == np.inf
                distance[near] = min(
                    distance[near], here + cost * np.float32(1 if direction < 4 else DIAGONAL)
                )


@part
def measure_box(state: State, wholes: Ints32, height: int, width: int) -> None:
    """Fill `new_box_px`, and note whether the search box, not the picture, cuts it off."""
    top, bottom, left, right = state.rows, 1, state.columns, 1
    for index in wholes[MEMBERS, state.first : state.first + state.count]:
        x, y = cell_position(state, index)
        top, bottom, left, right = min(top, y), max(bottom, y), min(left, x), max(right, x)
    cell = state.cell_px
    box = state.new_box_px
    box[0], box[1] = state.top_px + (top - 1) * cell, state.top_px + bottom * cell
    box[2], box[3] = state.left_px + (left - 1) * cell, state.left_px + right * cell
    state.cut_by_box = (
        (top == 1 and box[0] > 0)
        or (bottom == state.rows and box[1] + cell <= height)
        or (left == 1 and box[2] > 0)
        or (right == state.columns and box[3] + cell <= width)
    )


@part
def measure_centroid(state: State, contrast: Floats32, wholes: Ints32) -> tuple[float, float]:
    """The centre of contrast. The fringe just under the threshold counts, so no cell enters with a jump."""
    labels = wholes[LABELS]
    mass = sum_x = sum_y = 0.0
    for index in wholes[MEMBERS, state.first : state.first + state.count]:
        x, y = cell_position(state, index)
        for step, dx, dy in ((0, 0, 0), (-1, -1, 0), (1, 1, 0), (-state.stride, 0, -1), (state.stride, 0, 1)):
            near = np.uint32(index + step)
            if step == 0 or labels[near] == 0 or labels[near] == TRIMMED:
                weight = max(0.0, contrast[near])
                mass, sum_x, sum_y = mass + weight, sum_x + weight * (x + dx), sum_y + weight * (y + dy)
                if step != 0:
                    labels[near] = FRINGE
    return to_pixels(state, sum_x / mass, sum_y / mass)
