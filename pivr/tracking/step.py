"""The per-frame kernel: from a frame and the last sighting to a pose."""

import math
from typing import TypeAlias

from numba import float32, float64, from_dtype, int32, uint8

from pivr.arrays import Floats, Floats32, Grey, Ints32
from pivr.tracking import image_pose
from pivr.tracking.body import find_body, measure_box, measure_centroid, set_threshold
from pivr.tracking.compiled import FRAME, compile_for, kernel, part
from pivr.tracking.exclusion import cut_to_length, drop_masked, yield_to_neighbours
from pivr.tracking.head import LAST, choose_head, copy_midline, midlines_apart_px
from pivr.tracking.image_pose import MIDLINE_POINTS
from pivr.tracking.search_box import fit_lighting, learn_background, place_box, subtract_background
from pivr.tracking.skeleton import trace_midline
from pivr.tracking.state import CONTRAST, LABELS, PLAIN_CONTRAST_GREY, SPARE, STATE, State

Scene: TypeAlias = tuple[Grey, Floats32, Grey, Floats]
STATES = from_dtype(STATE)[::1]
MISSING, QUIET, LIVELY = range(3)
ESTABLISHED_LENGTHS = 2.0
"""What has gone this far from its start is the animal. Flicker can stir a blob, but not move it away."""
FAINT_ESTABLISHED_LENGTHS = 8.0
"""The same for something as faint as a shadow."""
REST_AFTER_S = 2.0
STIR_LENGTHS = 0.15
"""What has moved or bent this far is alive: no mark on the dish does that."""
SWOLLEN_AREAS = 1.3
SWOLLEN_LENGTHS = 1.2
BODY_MEMORY_LENGTHS = 10.0
CONTRAST_MEMORY_S = 0.2


@kernel
def follow(
    frame: Grey,
    background: Floats32,
    mask: Grey,
    group_px: Floats,
    states: State,
    reals: Floats32,
    wholes: Ints32,
    time_s: float,
    pose: Floats,
) -> int:
    """Look for the animal near its last place. Fills `pose` unless the answer is MISSING.

    `mask` and `group_px` are empty where there is no mask or group.
    """
    state = states[0]
    elapsed_s = time_s - state.seen_s if state.sightings else 0.0
    usual_px = state.usual_length_px
    reach_px = usual_px * min(4.0, 0.5 + state.top_speed_lengths_s * elapsed_s)
    # A tight box serves nearly every frame. Only a dart or a first sighting needs one as wide as the reach.
    scene = (frame, background, mask, group_px)
    found = state.sightings > 0 and _find(state, scene, reals, wholes, 0.35 * usual_px, reach_px)
    if not found or state.cut_by_box or state.size < 0.5:
        found = _find(state, scene, reals, wholes, reach_px + 0.5 * usual_px, reach_px)
    if not found or (
        state.sightings == 0 and not _is_whole_animal(state, frame, wholes[LABELS], len(group_px))
    ):
        return MISSING

    x_px, y_px = measure_centroid(state, reals[CONTRAST], wholes)
    if state.in_contact and state.sightings and state.length_px > state.usual_length_px:
        shift_x_px, shift_y_px = cut_to_length(state)
        x_px, y_px = x_px + shift_x_px, y_px + shift_y_px
    if state.sightings:
        state.step_x_px, state.step_y_px = x_px - state.x_px, y_px - state.y_px
    else:  # only what was followed counts as roaming: flicker here and there is found again too
        state.start_x_px, state.start_y_px = x_px, y_px
    state.x_px, state.y_px, state.seen_s = x_px, y_px, time_s
    for edge in range(4):
        state.body_box_px[edge] = state.new_box_px[edge]
    pose[image_pose.EVIDENCE], pose[image_pose.SAME_END] = choose_head(state, elapsed_s)
    _write_pose(state, pose)
    _learn_body(state, elapsed_s)
    if state.learns_background:
        learn_background(state, frame, background, elapsed_s)
    state.sightings += 1
    is_lively = time_s - state.stirred_s < REST_AFTER_S and state.is_established
    return LIVELY if is_lively else QUIET


@part
def _find(
    state: State, scene: Scene, reals: Floats32, wholes: Ints32, margin_px: float, reach_px: float
) -> bool:
    """Find the body and its midline in a box with this margin."""
    frame, background, mask, group_px = scene
    height, width = frame.shape
    place_box(state, height, width, margin_px + 3)
    if state.rows < 2 or state.columns < 2:
        return False
    fit_lighting(state, frame, background, reals[SPARE])
    subtract_background(state, frame, background, reals)
    if mask.size:
        drop_masked(state, reals[CONTRAST], mask)
    if group_px.size:
        yield_to_neighbours(state, reals[CONTRAST], group_px)
    level = set_threshold(state, reals[CONTRAST])
    state.full_size = 0.0
    while find_body(state, reals, wholes, reach_px):
        measure_box(state, wholes, height, width)
        trace_midline(state, reals, wholes)
        if state.full_size == 0:
            state.full_size, state.full_length_px = state.size, state.length_px
        # A shadow or reflection that hangs on the body is fainter than it, so a higher threshold sheds it.
        swollen = state.size > SWOLLEN_AREAS or state.length_px > SWOLLEN_LENGTHS * state.usual_length_px
        if not (swollen and state.travelled_lengths > 2 and state.threshold < 0.45 * level):
            return bool(state.size < 5)
        state.threshold *= 1.4
    return False


@part
def _is_whole_animal(state: State, frame: Grey, labels: Ints32, group_size: int) -> bool:
    """The stricter test for a first sighting, which has no motion to vouch for it."""
    if state.cut_by_box or not (
        0.4 < state.size < 2.5 and 0.4 < state.length_px / state.usual_length_px < 1.8
    ):
        return False
    if state.clutter_cells > 2 * state.count * max(1, group_size) or state.peak < 0.4 * state.usual_contrast:
        return False
    # A hole that something left in the background has contrast too, but none in the frame itself.
    inside = around = 0.0
    for row in range(state.rows):
        for column in range(state.columns):
            grey = frame[state.top_px + row * state.cell_px, state.left_px + column * state.cell_px]
            if labels[(row + 1) * state.stride + column + 1] == state.label:
                inside += grey
            else:
                around += grey
    rise = inside / state.count - around / max(1, state.rows * state.columns - state.count)
    return bool(state.polarity * rise > 0.1 * state.peak)


@part
def _learn_body(state: State, elapsed_s: float) -> None:
    """Note signs of life, and learn the usual body from them. A mark, which never stirs, teaches nothing."""
    state.contrast += (state.peak - state.contrast) * (elapsed_s / (elapsed_s + CONTRAST_MEMORY_S))
    shift_px = _stir(state)
    if shift_px == 0 or state.in_contact:
        return
    state.stirred_s = state.seen_s
    lengths = min(0.5, shift_px / state.usual_length_px)
    state.travelled_lengths += lengths
    away_px = math.hypot(state.x_px - state.start_x_px, state.y_px - state.start_y_px)
    state.roamed_lengths = max(state.roamed_lengths, STIR_LENGTHS, away_px / max(12.0, state.usual_length_px))
    is_faint = state.usual_contrast < PLAIN_CONTRAST_GREY
    state.is_established |= state.roamed_lengths > (
        FAINT_ESTABLISHED_LENGTHS if is_faint else ESTABLISHED_LENGTHS
    )
    rate = lengths / min(BODY_MEMORY_LENGTHS, state.travelled_lengths + 0.3)
    if state.size < state.full_size:  # more likely a reflection than growth
        rate /= 4
    # The usual length is that of the stretched body, so it rises faster than it falls.
    longer_px = min(state.full_length_px - state.usual_length_px, 0.5 * state.usual_length_px)
    state.usual_length_px += rate * longer_px * (1 if longer_px > 0 else 0.3)
    state.usual_area_px2 *= 1 + rate * min(state.full_size - 1, 1.0)
    state.usual_contrast += rate * (state.peak - state.usual_contrast)


@part
def _stir(state: State) -> float:
    """How far the body has moved or bent since it last stirred; 0 while noise could explain it."""
    midline, rest = state.calm_midline_px, state.rest_midline_px
    bent_px = midlines_apart_px(midline, rest)
    moved_px = math.sqrt((state.x_px - state.rest_x_px) ** 2 + (state.y_px - state.rest_y_px) ** 2)
    least_px = STIR_LENGTHS * state.usual_length_px
    # A mark's centroid stays put, but the midline of a small or round one wanders.
    if state.sightings and moved_px < max(2.0, least_px) and bent_px < max(8.0, least_px):
        return 0.0
    copy_midline(midline, rest)
    state.rest_x_px, state.rest_y_px = state.x_px, state.y_px
    return max(moved_px, least_px) if state.sightings else 0.0


@part
def _write_pose(state: State, pose: Floats) -> None:
    midline = state.midline_px
    pose[image_pose.TIME] = state.seen_s
    pose[image_pose.CENTROID], pose[image_pose.CENTROID + 1] = state.x_px, state.y_px
    for edge in range(4):
        pose[image_pose.BOX + edge] = state.body_box_px[edge]
    pose[image_pose.IDENTITY_DOUBT] = state.in_contact
    pose[image_pose.THRESHOLD] = state.threshold
    pose[image_pose.AREA] = state.count * state.cell_px**2
    pose[image_pose.LENGTH] = state.length_px
    middle = LAST // 2
    pose[image_pose.HEADING] = math.atan2(
        midline[0, 1] - midline[middle, 1], midline[0, 0] - midline[middle, 0]
    )
    pose[image_pose.CONFIDENCE] = math.tanh(max(0.0, state.head_log_odds) / 2)
    for point in range(MIDLINE_POINTS):
        pose[image_pose.MIDLINE + 2 * point] = midline[point, 0]
        pose[image_pose.MIDLINE + 2 * point + 1] = midline[point, 1]


@kernel
def cut_out(frame: Grey, states: State, wholes: Ints32, crops: Grey) -> None:
    """Fill `crops`, which starts as zeros, with the last bounding box's picture, mask and skeleton."""
    state = states[0]
    top, left, cell = state.body_box_px[0], state.body_box_px[2], state.cell_px
    _, rows, columns = crops.shape
    for y in range(rows):
        labels = wholes[
            LABELS,
            ((top + y - state.top_px) // cell + 1) * state.stride + (left - state.left_px) // cell + 1 :,
        ]
        for column in range(columns // cell):
            for x in range(column * cell, (column + 1) * cell):
                crops[0, y, x] = frame[top + y, left + x]
                crops[1, y, x] = labels[column] == state.label
    midline = state.midline_px
    for point in range(LAST):
        dx, dy = midline[point + 1, 0] - midline[point, 0], midline[point + 1, 1] - midline[point, 1]
        steps = int(max(abs(dx), abs(dy))) + 1
        for step in range(steps + 1):
            x = round(midline[point, 0] + dx * step / steps) - left
            y = round(midline[point, 1] + dy * step / steps) - top
            if 0 <= x < columns and 0 <= y < rows:
                crops[2, y, x] = 1


compile_for(
    follow,
    FRAME,
    float32[:, ::1],
    uint8[:, ::1],
    float64[:, :, ::1],
    STATES,
    float32[:, ::1],
    int32[:, ::1],
    float64,
    float64[::1],
)
compile_for(cut_out, FRAME, STATES, int32[:, ::1], uint8[:, :, ::1])
