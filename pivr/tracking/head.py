"""Which end is the head: evidence from travel, sweep and shape, carried from frame to frame by continuity.

All evidence is in log-odds and counts per distance moved or per new posture, never per frame,
so the frame rate does not change it and a rest adds none.
"""

import math

from pivr.arrays import Floats
from pivr.tracking.belief import carry
from pivr.tracking.compiled import part
from pivr.tracking.image_pose import MIDLINE_POINTS
from pivr.tracking.state import CUE_COUNT, State

LAST = MIDLINE_POINTS - 1
SURE = 16.0
"""Log-odds at which the belief levels off, so that enough evidence can always turn it."""
TURN_AT = -0.4
"""The ends are swapped a little past even odds, so that they do not flicker while nothing is known."""
# Slenderness is length squared over area. As it falls through both these ranges, the tips vanish into a ball.
CURLED_SHARE = (0.35, 0.55)
CURLED_SLENDERNESS = (2.2, 3.4)
IN_CONTACT = 0.8
"""The most that tips are trusted while another animal's body is cut away from them."""
SWEEP_PER_LENGTH = 12.0
CALM_S = 0.15
POSTURE_LENGTHS = 0.25
"""Once its midline has moved this far, a body's shape counts as a new observation."""
CUE_MEMORY_LENGTHS = 30.0
MIN_CUE_VARIANCE = 0.02**2
MAX_SHAPE_LOG_ODDS = 12.0


@part
def choose_head(state: State, elapsed_s: float) -> tuple[float, float]:
    """Put the new midline into `midline_px`, head first. Returns the pose's EVIDENCE and SAME_END."""
    new, old = state.new_midline_px, state.midline_px
    if state.sightings == 0:
        copy_midline(new, old)
        copy_midline(new, state.calm_midline_px)
        state.head_log_odds, state.forward_lengths_s = 0.0, 0.0
    stretched = min(_stretch(state), IN_CONTACT if state.in_contact else 1.0)
    same_end, jump = _match_ends(state, stretched, elapsed_s)
    state.head_log_odds = carry(state.head_log_odds, same_end)
    travel, sweep = _measure_motion(state, elapsed_s)
    # A bent body's axis and shape say little.
    stretched *= min(
        1.0, ((new[0, 0] - new[LAST, 0]) ** 2 + (new[0, 1] - new[LAST, 1]) ** 2) / state.length_px**2
    )
    evidence = (
        min(4.0, max(-4.0, stretched * travel * SURE / state.backing_lengths))
        + min(2.0, max(-2.0, state.head_sweep * sweep * SWEEP_PER_LENGTH))
        + _shape_evidence(state, stretched, jump, elapsed_s)
    )
    _learn_cues(state, travel, stretched, elapsed_s)
    state.head_log_odds += evidence
    copy_midline(new, old)
    if state.head_log_odds < (TURN_AT if state.sightings else 0.0):
        _turn_round(old)
        _turn_round(state.calm_midline_px)
        state.head_log_odds, state.forward_lengths_s = -state.head_log_odds, -state.forward_lengths_s
        return -evidence, -same_end
    return evidence, same_end


@part
def _match_ends(state: State, stretched: float, elapsed_s: float) -> tuple[float, float]:
    """Turn the new midline to lie like the last.

    Returns the log-odds that its ends are then the same, and how far it jumped: 1 for a new posture.
    """
    if state.sightings == 0:
        return 0.0, 0.5
    new, old = state.new_midline_px, state.midline_px
    kept = swapped = 0.0
    for point in range(MIDLINE_POINTS):
        x, y = old[point, 0] + state.step_x_px, old[point, 1] + state.step_y_px
        kept += (new[point, 0] - x) ** 2 + (new[point, 1] - y) ** 2
        swapped += (new[LAST - point, 0] - x) ** 2 + (new[LAST - point, 1] - y) ** 2
    if swapped < kept:
        _turn_round(new)
        for cue in range(CUE_COUNT):
            state.cues[cue] = -state.cues[cue]
    moved_px = math.sqrt(min(kept, swapped) / MIDLINE_POINTS + state.step_x_px**2 + state.step_y_px**2)
    jump = min(1.0, moved_px / (POSTURE_LENGTHS * state.usual_length_px)) ** 2
    # Three ways to be wrong: the match was close, the body is in a ball, or it turned between frames.
    noise = MIDLINE_POINTS * (0.05 * state.usual_length_px) ** 2
    close_match = ((min(kept, swapped) + noise) / (max(kept, swapped) + noise)) ** 5
    curled = (1 - stretched) ** 2 * elapsed_s / 0.15
    turned = 0.3 * jump * (elapsed_s / (elapsed_s + state.turn_round_s)) ** 6
    return -math.log(min(1.0, close_match + curled + turned + math.exp(-SURE))), jump


@part
def _stretch(state: State) -> float:
    """1 for a body whose two tips can be trusted, falling to 0 as it curls or is hidden."""
    as_usual = (state.length_px / state.usual_length_px) ** 2 / max(state.size, 0.7)
    outright = state.length_px**2 / (state.count * state.cell_px**2)
    return float(min(1.0, max(0.0, _ramp(as_usual, CURLED_SHARE), _ramp(outright, CURLED_SLENDERNESS))))


@part
def _ramp(value: float, ends: tuple[float, float]) -> float:
    return (value - ends[0]) / (ends[1] - ends[0])


@part
def _measure_motion(state: State, elapsed_s: float) -> tuple[float, float]:
    """In body lengths: travel towards the first end, and that end's excess of sideways motion."""
    new, calm = state.new_midline_px, state.calm_midline_px
    axis_x, axis_y = new[1, 0] - new[LAST - 1, 0], new[1, 1] - new[LAST - 1, 1]
    scale = 1 / ((math.sqrt(axis_x**2 + axis_y**2) + 1e-6) * state.usual_length_px)
    travel = (state.step_x_px * axis_x + state.step_y_px * axis_y) * scale
    rate = elapsed_s / (elapsed_s + CALM_S)
    sweep = 0.0
    for point in range(MIDLINE_POINTS):
        dx, dy = rate * (new[point, 0] - calm[point, 0]), rate * (new[point, 1] - calm[point, 1])
        calm[point, 0] += dx
        calm[point, 1] += dy
        if point == 0 or point == LAST:
            # Jitter of a tip is no sweep, and a thin tip jitters more than a blunt one.
            jitter = 0.4 * rate * state.cell_px / state.usual_length_px
            aside = max(0.0, abs(dx * axis_y - dy * axis_x) * scale - jitter)
            sweep += aside if point == 0 else -aside
    return travel, sweep


@part
def _shape_evidence(state: State, stretched: float, jump: float, elapsed_s: float) -> float:
    """The share of this posture's shape evidence that is due in this frame."""
    log_odds = 0.0
    for cue in range(CUE_COUNT):
        log_odds += 2 * state.usual_cues[cue] * state.cues[cue] / state.cue_variances[cue]
    # Halved, since the cues largely say the same thing.
    log_odds = min(MAX_SHAPE_LOG_ODDS, max(-MAX_SHAPE_LOG_ODDS, log_odds / 2))
    rate = stretched * max(jump, elapsed_s / (elapsed_s + 0.1))
    # Measured from the last posture, not the last frame, so that an outline that flickers is nothing new.
    moved_px = midlines_apart_px(state.new_midline_px, state.posture_midline_px)
    if state.sightings == 0 or moved_px > POSTURE_LENGTHS * state.usual_length_px:
        copy_midline(state.new_midline_px, state.posture_midline_px)
        state.unseen_posture = 1.0
    due = rate * state.unseen_posture
    state.unseen_posture -= due
    # What is in plain sight cannot be forgotten: it holds the belief up to its own strength.
    forgotten = math.copysign(max(0.0, abs(log_odds) - abs(state.head_log_odds)), log_odds)
    return float(due * log_odds + (rate - due) * forgotten)


@part
def _learn_cues(state: State, travel: float, stretched: float, elapsed_s: float) -> None:
    """Learn its shape from the end that leads. The belief has no say, or an error would teach itself."""
    state.forward_lengths_s += (travel - state.forward_lengths_s * elapsed_s) / (elapsed_s + 0.5)
    lengths = stretched * min(abs(state.forward_lengths_s) * elapsed_s, 0.5)
    if abs(state.forward_lengths_s) < 0.05:
        return
    state.cues_learnt_lengths = min(CUE_MEMORY_LENGTHS, state.cues_learnt_lengths + lengths)
    rate = lengths / (state.cues_learnt_lengths + state.cue_trust_lengths)
    for cue in range(CUE_COUNT):
        error = math.copysign(1.0, state.forward_lengths_s) * state.cues[cue] - state.usual_cues[cue]
        state.usual_cues[cue] += rate * error
        variance = state.cue_variances[cue] + rate * (error**2 - state.cue_variances[cue])
        state.cue_variances[cue] = max(MIN_CUE_VARIANCE, variance)


@part
def midlines_apart_px(one: Floats, other: Floats) -> float:
    """The root mean square distance of their points, whichever way round they lie."""
    kept = swapped = 0.0
    for point in range(MIDLINE_POINTS):
        kept += (one[point, 0] - other[point, 0]) ** 2 + (one[point, 1] - other[point, 1]) ** 2
        swapped += (one[LAST - point, 0] - other[point, 0]) ** 2 + (
            one[LAST - point, 1] - other[point, 1]
        ) ** 2
    return math.sqrt(min(kept, swapped) / MIDLINE_POINTS)


@part
def copy_midline(source: Floats, target: Floats) -> None:
    for point in range(MIDLINE_POINTS):
        target[point, 0], target[point, 1] = source[point, 0], source[point, 1]


@part
def _turn_round(midline: Floats) -> None:
    for point in range(MIDLINE_POINTS // 2):
        for axis in range(2):
            midline[point, axis], midline[LAST - point, axis] = (
                midline[LAST - point, axis],
                midline[point, axis],
            )
