"""The body's midline from tip to tip, and how its two ends differ."""

import math

import numpy as np

from pivr.arrays import Floats, Floats32, Ints32
from pivr.tracking.body import cell_position, clear_distances, spread, to_pixels
from pivr.tracking.compiled import part
from pivr.tracking.image_pose import MIDLINE_POINTS
from pivr.tracking.state import (
    CONTRAST,
    FROM_FIRST_END,
    FROM_SECOND_END,
    LABELS,
    MEMBERS,
    QUEUE,
    TOLL,
    TRIMMED,
    State,
)

LAST = MIDLINE_POINTS - 1
# Columns of `state.nodes`: one slice of the body a row.
X, Y, MASS, AREA, ALONG = range(5)
FAINT_TOLL = 1.5
"""What a step costs extra at the threshold. From `SOLID_THRESHOLDS` times that contrast on, nothing."""
SOLID_THRESHOLDS = 2.5
GRID_DETOUR = 1.0824
"""The most by which a path along grid steps exceeds the straight line."""


@part
def trace_midline(state: State, reals: Floats32, wholes: Ints32) -> None:
    """Fill `new_midline_px`, `length_px` and `cues`.

    The ends are the two cells farthest apart through the body. Slices between them give the midline.
    """
    # Faint cells count as a longer way. It must go round a sharp bend's blurred gap, not across it,
    # or the bend's elbow is the farthest cell.
    contrast, toll, solid = reals[CONTRAST], reals[TOLL], np.float32(SOLID_THRESHOLDS * state.threshold)
    slope = np.float32(FAINT_TOLL / (solid - state.threshold))
    for cell in range((state.rows + 2) * state.stride):
        toll[cell] = np.float32(1) + slope * (
            solid - contrast[cell] if contrast[cell] < solid else np.float32(0)
        )
    first_end = _farthest(state, reals[FROM_FIRST_END], toll, wholes, wholes[MEMBERS, state.first])
    second_end = _farthest(state, reals[FROM_FIRST_END], toll, wholes, first_end)
    _farthest(state, reals[FROM_SECOND_END], toll, wholes, second_end)
    nodes = state.nodes
    span = max(1.0, reals[FROM_FIRST_END, second_end])
    _slice_body(state, reals, wholes, span)
    trail = 0.0
    for end, inward, from_end in ((0, 1, FROM_FIRST_END), (LAST, -1, FROM_SECOND_END)):
        _centre_end(state, reals, wholes, end, inward, reals[from_end], span)
        trail += inward * _reach_tip(state, reals[CONTRAST], wholes[LABELS], end, inward, state.count / span)
    state.length_px = _space_evenly(state) * state.cell_px
    _compare_ends(nodes, trail, state.cues)


@part
def _farthest(state: State, distance: Floats32, toll: Floats32, wholes: Ints32, start: int) -> int:
    """Fill in the distances from `start` through the body, and return the farthest cell."""
    body = wholes[MEMBERS, state.first : state.first + state.count]
    clear_distances(state, distance, wholes)
    distance[start], wholes[QUEUE, 0] = 0, start
    spread(state, distance, toll, wholes[QUEUE], 1)
    start_x, start_y = cell_position(state, start)
    farthest, greatest = start, np.float32(0)
    for index in body:
        # Where the way is straight its exact length is known; grid steps alone favour some directions.
        x, y = cell_position(state, index)
        straight = np.sqrt(np.float32((x - start_x) * (x - start_x) + (y - start_y) * (y - start_y)))
        way = distance[np.uint32(index)] * np.float32(1 / GRID_DETOUR)
        way = distance[np.uint32(index)] = way if way > straight else straight
        if way > greatest:
            farthest, greatest = index, way
    return farthest


@part
def _slice_body(state: State, reals: Floats32, wholes: Ints32, span: float) -> None:
    """Share each cell between the two slices nearest to it, and find each slice's centre."""
    nodes = state.nodes
    for node in range(MIDLINE_POINTS):
        for column in range(ALONG):
            nodes[node, column] = 0.0
    for index in wholes[MEMBERS, state.first : state.first + state.count]:
        x, y = cell_position(state, index)
        contrast = reals[CONTRAST, index]
        cover = min(1.0, contrast / state.threshold - 0.75)  # cells on the outline are partly body
        place = LAST * (0.5 + (reals[FROM_FIRST_END, index] - reals[FROM_SECOND_END, index]) / (2 * span))
        node = min(LAST - 1, max(0, int(place)))
        share = min(1.0, max(0.0, place - node))
        for side, weight in enumerate((cover * (1 - share), cover * share)):
            nodes[node + side, X] += weight * x
            nodes[node + side, Y] += weight * y
            nodes[node + side, MASS] += weight * contrast
            nodes[node + side, AREA] += weight
    known = -1
    for node in range(MIDLINE_POINTS):
        if nodes[node, AREA] > 1e-6:
            nodes[node, X] /= nodes[node, AREA]
            nodes[node, Y] /= nodes[node, AREA]
            # A body of a few cells leaves slices empty; they borrow the next one's centre.
            for empty in range(known + 1, node):
                nodes[empty, X], nodes[empty, Y] = nodes[node, X], nodes[node, Y]
            known = node
    for empty in range(known + 1, MIDLINE_POINTS):
        nodes[empty, X], nodes[empty, Y] = nodes[known, X], nodes[known, Y]


@part
def _outward(nodes: Floats, end: int, inward: int) -> tuple[float, float]:
    """The direction in which the body points at one end; (0, 0) if it has none."""
    near, far = end + inward, end + 2 * inward
    dx = (nodes[end, X] + nodes[near, X]) / 2 - nodes[far, X]
    dy = (nodes[end, Y] + nodes[near, Y]) / 2 - nodes[far, Y]
    scale = 1 / (math.sqrt(dx * dx + dy * dy) + 1e-9)
    return dx * scale, dy * scale


@part
def _centre_end(
    state: State, reals: Floats32, wholes: Ints32, end: int, inward: int, from_end: Floats32, span: float
) -> None:
    """The farthest cell of a blunt end is one of its corners. Cut the end slice again, square to the body."""
    nodes = state.nodes
    dx, dy = _outward(nodes, end, inward)
    cut = nodes[end, X] * dx + nodes[end, Y] * dy - 0.5 * span / LAST
    total = sum_x = sum_y = 0.0
    for index in wholes[MEMBERS, state.first : state.first + state.count]:
        if from_end[index] < 0.4 * span:
            x, y = cell_position(state, index)
            weight = max(0.0, x * dx + y * dy - cut) * reals[CONTRAST, index]
            total, sum_x, sum_y = total + weight, sum_x + weight * x, sum_y + weight * y
    if total > 0:
        nodes[end, X], nodes[end, Y] = sum_x / total, sum_y / total


@part
def _reach_tip(
    state: State, contrast: Floats32, labels: Ints32, end: int, inward: int, width: float
) -> float:
    """Move an end slice's centre out to the outline. Returns the share of contrast that trails beyond it."""
    nodes = state.nodes
    x, y = nodes[end, X], nodes[end, Y]
    dx, dy = _outward(nodes, end, inward)
    inside = _sample(state, contrast, x, y)
    edge = max(state.threshold, 0.45 * inside)  # blur spreads a strong tip beyond its true edge
    steps_outside = 0
    for _ in range(int(2 * width) + 3):
        outside = _sample(state, contrast, x + dx / 2, y + dy / 2)
        if outside <= edge:
            step = max(0.0, inside - edge) / max(inside - outside, 1e-6) / 2
            x, y = x + dx * step, y + dy * step
            break
        label = labels[round(y + dy / 2) * state.stride + round(x + dx / 2)]
        steps_outside += label != state.label
        if label == TRIMMED or steps_outside > 2:  # it would run on beside a tail that was cut off
            break
        x, y, inside = x + dx / 2, y + dy / 2, outside
    nodes[end, X], nodes[end, Y] = x, y
    radius, trail = 1.5 + 0.15 * state.usual_length_px / state.cell_px, 0.0
    for ahead, aside in ((1.0, 0.0), (0.96, 0.28), (0.85, 0.53), (0.66, 0.75), (0.45, 0.89)):
        for across in (aside, -aside):
            at_x, at_y = x + radius * (ahead * dx - across * dy), y + radius * (ahead * dy + across * dx)
            trail = max(trail, _sample(state, contrast, at_x, at_y))
    return float(min(0.6, trail / state.peak))


@part
def _sample(state: State, contrast: Floats32, x: float, y: float) -> float:
    """The contrast between cells."""
    if not (0 <= x < state.columns + 1 and 0 <= y < state.rows + 1):
        return 0.0
    column, row = int(x), int(y)
    above, below = contrast[row * state.stride + column :], contrast[(row + 1) * state.stride + column :]
    upper = above[0] + (x - column) * (above[1] - above[0])
    lower = below[0] + (x - column) * (below[1] - below[0])
    return float(upper + (y - row) * (lower - upper))


@part
def _compare_ends(nodes: Floats, trail: float, cues: Floats) -> None:
    """The `Cues` of the first end against the second."""
    mass = area = mass_moment = area_moment = 0.0
    for node in range(MIDLINE_POINTS):
        along = nodes[node, ALONG]
        if node == 0 or node == LAST:  # these have moved out to the tips, and their cells have not
            along += 0.4 * (nodes[1 if node == 0 else LAST - 1, ALONG] - along)
        forward = 1 - 2 * along / nodes[LAST, ALONG]
        mass, mass_moment = mass + nodes[node, MASS], mass_moment + forward * nodes[node, MASS]
        area, area_moment = area + nodes[node, AREA], area_moment + forward * nodes[node, AREA]
    cues[0] = 2 * mass_moment / mass
    cues[1] = 2 * area_moment / area
    cues[2] = cues[0] - cues[1]
    cues[3] = trail


@part
def _space_evenly(state: State) -> float:
    """Write the midline in pixels at even steps along the nodes, and return its length in cells."""
    nodes, midline = state.nodes, state.new_midline_px
    nodes[0, ALONG] = 0.0
    for node in range(1, MIDLINE_POINTS):
        step = math.sqrt(
            (nodes[node, X] - nodes[node - 1, X]) ** 2 + (nodes[node, Y] - nodes[node - 1, Y]) ** 2
        )
        nodes[node, ALONG] = nodes[node - 1, ALONG] + step + 1e-6
    length, node = float(nodes[LAST, ALONG]), 0
    for point in range(MIDLINE_POINTS):
        along = length * point / LAST
        while node < LAST - 1 and nodes[node + 1, ALONG] < along:
            node += 1
        share = (along - nodes[node, ALONG]) / (nodes[node + 1, ALONG] - nodes[node, ALONG])
        midline[point, 0], midline[point, 1] = to_pixels(
            state,
            nodes[node, X] + share * (nodes[node + 1, X] - nodes[node, X]),
            nodes[node, Y] + share * (nodes[node + 1, Y] - nodes[node, Y]),
        )
    return length
