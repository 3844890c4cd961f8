"""The search box: frame minus background in today's light, as cells in which the animal is positive."""

import numpy as np

from pivr.arrays import Floats32, Grey
from pivr.tracking.compiled import part
from pivr.tracking.state import CONTRAST, MAX_BOX_CELLS, SPARE, State

CELLS_PER_LENGTH = 40
CELLS_PER_WIDTH = 8
"""A larger body is binned down to about one of these, so that a close-up costs no more than an overview."""
LIGHT_SAMPLES_PER_SIDE = 16
GAIN_PRIOR_GREY = 6.0
"""The background must vary by about this much round the box before a change counts as one of gain."""
BACKGROUND_MEMORY_S = 2.0
MIN_NOISE_GREY = 0.3


@part
def place_box(state: State, height: int, width: int, margin_px: float) -> None:
    """Lay the box round the last body, and on in the direction of its last step."""
    body = state.body_box_px
    top = max(0, int(body[0] - margin_px + min(0.0, state.step_y_px)))
    bottom = min(height, int(body[1] + margin_px + max(0.0, state.step_y_px)) + 1)
    left = max(0, int(body[2] - margin_px + min(0.0, state.step_x_px)))
    right = min(width, int(body[3] + margin_px + max(0.0, state.step_x_px)) + 1)
    fine_px = max(
        state.usual_length_px / CELLS_PER_LENGTH,
        state.usual_area_px2 / state.usual_length_px / CELLS_PER_WIDTH,
    )
    cell = min(round(fine_px), min(height, width) // 8)
    cell = max(cell, max(bottom - top, right - left) // (MAX_BOX_CELLS - 1) + 1)
    # One grid for the whole picture, so that a resting animal falls into the same cells in every frame.
    state.top_px, state.left_px = top - top % cell, left - left % cell
    state.rows = max(0, (bottom - state.top_px) // cell)
    state.columns = max(0, (right - state.left_px) // cell)
    state.cell_px, state.stride = cell, state.columns + 2
    state.stride_reciprocal = 2**32 // state.stride + 1


@part
def fit_lighting(state: State, frame: Grey, background: Floats32, spare: Floats32) -> None:
    """Fit gain and offset along the box's edge, so that drift and our own stimulus are no contrast."""
    count = 4 * LIGHT_SAMPLES_PER_SIDE
    floor, change = spare[:count], spare[count : 2 * count]
    top, left = state.top_px, state.left_px
    down, across = state.rows * state.cell_px - 1, state.columns * state.cell_px - 1
    for index in range(LIGHT_SAMPLES_PER_SIDE):
        dy, dx = index * down // LIGHT_SAMPLES_PER_SIDE, index * across // LIGHT_SAMPLES_PER_SIDE
        for side, (y, x) in enumerate(((0, dx), (dy, across), (down, across - dx), (down - dy, 0))):
            floor[4 * index + side] = background[top + y, left + x]
            change[4 * index + side] = frame[top + y, left + x] - floor[4 * index + side]
    slope, offset = _fit_line(floor, change, 0.0, 0.0, np.inf)
    for tolerance in (1.5, 2.5):  # drop the samples on a tail or a reflection
        spread = np.float32(0)
        for index in range(count):
            spread += abs(change[index] - np.float32(slope) * floor[index] - np.float32(offset))
        slope, offset = _fit_line(floor, change, slope, offset, tolerance * float(spread) / count + 0.5)
    state.gain, state.offset = 1 + slope, offset


@part
def _fit_line(x: Floats32, y: Floats32, slope: float, offset: float, limit: float) -> tuple[float, float]:
    """Least squares through the points within `limit` of the given line."""
    count = sum_x = sum_y = sum_xx = sum_xy = np.float32(0)
    for index in range(len(x)):
        distance = abs(y[index] - np.float32(slope) * x[index] - np.float32(offset))
        weight = np.float32(distance <= np.float32(limit))
        count += weight
        sum_x += weight * x[index]
        sum_y += weight * y[index]
        sum_xx += weight * x[index] * x[index]
        sum_xy += weight * x[index] * y[index]
    mean_x, mean_y = float(sum_x / count), float(sum_y / count)
    variance = float(sum_xx / count) - mean_x**2
    slope = min(2.0, max(-0.8, (float(sum_xy / count) - mean_x * mean_y) / (variance + GAIN_PRIOR_GREY**2)))
    return slope, mean_y - slope * mean_x


@part
def subtract_background(state: State, frame: Grey, background: Floats32, reals: Floats32) -> None:
    """Fill the contrast cells, smoothed as far as the noise calls for, and measure the noise that is left."""
    contrast, spare = reals[CONTRAST], reals[SPARE]
    cell, columns, stride = state.cell_px, state.columns, state.stride
    left, right = state.left_px, state.left_px + columns * cell
    gain, offset = np.float32(state.gain), np.float32(state.offset)
    sign = np.float32(state.polarity / cell**2)
    for index in range((state.rows + 2) * stride):
        contrast[index] = 0
    for row in range(state.rows):
        cells = contrast[(row + 1) * stride + 1 :]
        line = cells if cell == 1 else spare
        if cell > 1:
            for x in range(right - left):
                line[x] = 0
        for y in range(state.top_px + row * cell, state.top_px + (row + 1) * cell):
            seen, floor = frame[y, left:right], background[y, left:right]
            for x in range(right - left):
                line[x] += sign * (np.float32(seen[x]) - gain * floor[x] - offset)
        if cell > 1:
            for column in range(columns):
                for x in range(cell):
                    cells[column] += line[column * cell + x]
    state.noise = _edge_noise(state, contrast)
    # Smoothing closes the gap inside a curl, so a clean picture gets none.
    side = min(0.25, 1.5 * state.noise / (state.edge_share * state.contrast) - 0.125)
    if side > 0:
        _smooth(contrast, spare, 1, (state.rows + 2) * stride, side)
        _smooth(spare, contrast, stride, (state.rows + 2) * stride, side)
        for row in range(state.rows + 2):
            contrast[row * stride] = contrast[row * stride + stride - 1] = 0
        state.noise = _edge_noise(state, contrast)


@part
def _smooth(source: Floats32, target: Floats32, step: int, count: int, side: float) -> None:
    before, here, after, out = source, source[step:], source[2 * step :], target[step:]
    for index in range(count - 2 * step):
        out[index] = (
            np.float32(side) * (before[index] + after[index]) + np.float32(1 - 2 * side) * here[index]
        )
    for index in range(step):
        target[index] = target[count - 1 - index] = 0


@part
def _edge_noise(state: State, contrast: Floats32) -> float:
    """The noise's standard deviation along the box's first and last row, with outliers capped."""
    first, last = contrast[state.stride + 1 :], contrast[state.rows * state.stride + 1 :]
    mean = np.inf
    for _ in range(3):
        cap, total = np.float32(2.5 * mean), np.float32(0)
        for column in range(state.columns):
            total += min(abs(first[column]), cap) + min(abs(last[column]), cap)
        mean = total / (2 * state.columns)
    return max(MIN_NOISE_GREY, 1.3 * mean)


@part
def learn_background(state: State, frame: Grey, background: Floats32, elapsed_s: float) -> None:
    """Let the box's background follow the scene, but never towards the animal where the animal lies.

    So a rest of any length leaves no ghost, while a ghost that is there fades.
    """
    rate = np.float32(min(0.25, elapsed_s / BACKGROUND_MEMORY_S) / state.gain)
    gain, offset, sign = np.float32(state.gain), np.float32(state.offset), np.float32(state.polarity)
    left, right = state.left_px, state.left_px + state.columns * state.cell_px
    body, guard = state.body_box_px, int(0.2 * state.usual_length_px) + 2
    guard_left, guard_right = np.int32(body[2] - guard - left), np.int32(body[3] + guard - left)
    ghostly = np.float32(-3 * state.noise * state.cell_px)
    for y in range(state.top_px, state.top_px + state.rows * state.cell_px):
        guarded_row = body[0] - guard <= y < body[1] + guard
        seen, floor = frame[y, left:right], background[y, left:right]
        for x in range(right - left):
            change = np.float32(seen[x]) - gain * floor[x] - offset
            guarded = guarded_row & (np.int32(x) >= guard_left) & (np.int32(x) < guard_right)
            floor[x] += np.float32(0) if guarded & (sign * change > ghostly) else rate * change
