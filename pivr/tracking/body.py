"""The body among the search box's cells: threshold, choose a blob, cut off what is thin."""

import math
from typing import TypeAlias

import numpy as np

from pivr.arrays import Floats32, Ints32
from pivr.tracking.compiled import part
from pivr.tracking.state import CONTRAST, FRINGE, LABELS, MEMBERS, QUEUE, SPARE, TOLL, TRIMMED, State

NOISE_SIGMAS = 3.0
FAINTEST_SHARE = 0.25
"""Of its usual contrast, the least with which the animal still counts as seen."""
STEP_LENGTHS = np.sqrt(np.array([1, 1, 1, 1, 2, 2, 2, 2], np.float32))
Steps: TypeAlias = tuple[int, int, int, int, int, int, int, int]


@part
def neighbours(stride: int) -> Steps:
    """Index steps to the four side neighbours, then the four corner ones."""
    return -1, 1, -stride, stride, -stride - 1, -stride + 1, stride - 1, stride + 1


@part
def cell_position(state: State, index: int) -> tuple[int, int]:
    row = (np.int64(index) * state.stride_reciprocal) >> 32  # a division costs several times this
    return int(index - row * state.stride), int(row)


@part
def to_pixels(state: State, column: float, row: float) -> tuple[float, float]:
    cell = state.cell_px
    return state.left_px + (column - 0.5) * cell - 0.5, state.top_px + (row - 0.5) * cell - 0.5


@part
def set_threshold(state: State, contrast: Floats32) -> float:
    """Returns the contrast that it is a share of: the recent one, unless the light has just dimmed."""
    cells, level = contrast[: (state.rows + 2) * state.stride], state.contrast
    if _count_above(cells, 0.8 * level) == 0:
        level = 0.0
        for value in cells:
            level = max(level, 1.25 * value)
    level = float(max(level, FAINTEST_SHARE * state.usual_contrast))
    state.threshold = max(NOISE_SIGMAS * state.noise, state.edge_share * level)
    return level


@part
def _count_above(cells: Floats32, level: float) -> int:
    """Counting runs on whole vectors, where a search with an early exit would not."""
    count = np.int32(0)
    for index in range(len(cells)):
        count = np.int32(count + (cells[index] > np.float32(level)))
    return int(count)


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
    above, seed = _count_above(contrast[:cell_count], state.threshold), 0
    while filled < above:
        while contrast[np.uint32(seed)] <= threshold or labels[np.uint32(seed)] != 0:
            seed += 1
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
    clear_distances(state, depth, wholes)
    queued = 0
    for index in body:
        toll[index] = 1
        for step in steps[:4]:
            if labels[index + step] != label:
                depth[index] = 0.5
        if depth[index] < 1:
            queue[queued] = index
            queued += 1
    spread(state, depth, toll, queue, queued)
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
            if depth[near] > radius:
                queue[queued], depth[near] = near, -1
                queued += 1
        visited += 1
    # Outwards again: what lies within the radius of the core is body.
    for index in body:
        depth[index] = 0 if depth[index] < 0 else np.inf
    spread(state, depth, toll, queue, queued)
    state.count = 0
    for index in body:
        if depth[index] <= radius + 1:
            body[state.count] = index
            state.count += 1
        else:
            labels[index] = TRIMMED


@part
def clear_distances(state: State, distance: Floats32, wholes: Ints32) -> None:
    """Prepare for `spread`: infinity in the body, and outside it a value that no way can undercut."""
    for cell in range((state.rows + 2) * state.stride):
        distance[cell] = -1
    for index in wholes[MEMBERS, state.first : state.first + state.count]:
        distance[np.uint32(index)] = np.inf


@part
def spread(state: State, distance: Floats32, toll: Floats32, queue: Ints32, queued: int) -> None:
    """Distances through the body from the queued cells, each step times the toll of the cell it leaves."""
    steps, visited = neighbours(state.stride), 0
    while visited < queued:
        index = np.uint32(queue[np.uint32(visited)])
        visited += 1
        here, cost = distance[index], toll[index]
        # All loads, then all stores, and no branches: twice as fast as neighbour by neighbour.
        known = _around(distance, index, steps)
        for direction in range(8):
            near, way = np.uint32(index + steps[direction]), here + cost * STEP_LENGTHS[direction]
            distance[near] = known[direction] if known[direction] < way else way
            queue[np.uint32(queued)] = near
            queued += known[direction] == np.inf


@part
def _around(cells: Floats32, index: np.uint32, steps: Steps) -> tuple[np.float32, ...]:
    a, b, c, d, e, f, g, h = steps
    return (
        cells[np.uint32(index + a)], cells[np.uint32(index + b)], cells[np.uint32(index + c)],
        cells[np.uint32(index + d)], cells[np.uint32(index + e)], cells[np.uint32(index + f)],
        cells[np.uint32(index + g)], cells[np.uint32(index + h)],
    )  # fmt: skip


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
