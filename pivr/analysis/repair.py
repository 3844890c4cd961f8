"""Finds where the original PiVR took the tail for the head, from its saved points and crops.

As in the tracker, evidence is in log-odds and counts per distance moved, never per frame: which end leads,
and how the two ends differ in shape. The tracker's pass over the whole track then weighs it against the
evidence that the ends stayed the same from one frame to the next.
"""

import numpy as np

from pivr.analysis import filters
from pivr.analysis.crop_cues import crop_cues
from pivr.arrays import Floats, Mask
from pivr.recording.result import Result

SURE = 16.0
"""The log-odds that one body length of travel gives, and the most that continuity can."""
CALM_S = 0.3
LEAST_FRAMES = 3
CURLED_SHARES = (0.35, 0.65)
"""As the ends come this close, in shares of their usual distance, they can no longer be told apart."""
POSTURE_LENGTHS = 0.25
LEAST_LESSON_LENGTHS = 3.0
"""Shape counts only after this much travel has shown what the head looks like."""


def swapped_frames(result: Result, *, use_crops: bool = True) -> Mask:
    """For each frame, whether the point that is called the head is the tail."""
    # It loads numba, which an analysis of our own results can do without.
    from pivr.tracking.hindsight import head_log_odds

    heads, tails, centroids = (result.points_px(part) for part in ("head", "tail", "centroid"))
    swapped = np.zeros(result.frame_count, bool)
    rows = np.flatnonzero((np.hypot(*(heads - tails).T) > 0) & result.found)
    if len(rows) < LEAST_FRAMES:
        return swapped
    # Smoothed with the gaps still in place, so that nothing reaches across them.
    calm = filters.smooth(result.times_s, centroids, CALM_S)
    moves = np.where(filters.joined(result.times_s, calm)[:, None], np.diff(calm, axis=0), 0)
    moves = (np.pad(moves, ((1, 0), (0, 0))) + np.pad(moves, ((0, 1), (0, 0))))[rows] / 2

    axes = (heads - tails)[rows]
    lengths_px = np.hypot(*axes.T)
    length_px = float(np.percentile(lengths_px, 75))
    stretched = np.interp(lengths_px / length_px, CURLED_SHARES, (0, 1))
    travel = stretched * np.sum(moves * axes, axis=1) / lengths_px / length_px
    same_end = _same_end(result.times_s[rows], axes / length_px, stretched)
    evidence = np.clip(SURE * travel, -4, 4)
    log_odds = head_log_odds(evidence, same_end)

    off_centre = np.sum((centroids - (heads + tails) / 2)[rows] * axes, axis=1) / lengths_px**2
    cues = np.column_stack([off_centre, *(crop_cues(result, rows) if use_crops else ())])
    shape = _shape_log_odds(cues, np.sign(log_odds), np.maximum(travel * np.sign(log_odds), 0))
    # A body that keeps its posture shows the same shape again, which is no new evidence.
    news = np.hypot(*moves.T) / length_px / POSTURE_LENGTHS + np.exp(-np.abs(same_end))
    swapped[rows] = head_log_odds(evidence + shape * stretched * np.minimum(news, 1), same_end) < 0
    return swapped


def _same_end(times_s: Floats, axes: Floats, stretched: Floats) -> Floats:
    """The log-odds that each frame's head is the same end as in the frame before. `axes` are in lengths."""
    kept = np.sum((axes[1:] - axes[:-1]) ** 2, axis=1)
    turned = np.sum((axes[1:] + axes[:-1]) ** 2, axis=1)
    elapsed_s, noise = np.diff(times_s), 0.1**2
    close_match = ((np.minimum(kept, turned) + noise) / (np.maximum(kept, turned) + noise)) ** 2
    curled = (1 - np.minimum(stretched[1:], stretched[:-1])) ** 2 * elapsed_s / 0.15
    unseen = (elapsed_s / (elapsed_s + 0.5)) ** 6
    doubt = np.minimum(1, close_match + curled + unseen + np.exp(-SURE))
    return np.append(0.0, -np.log(doubt) * np.where(kept <= turned, 1, -1))


def _shape_log_odds(cues: Floats, head_signs: Floats, forward_lengths: Floats) -> Floats:
    """Learn this animal's shape from the frames in which it travels, and read every frame by it."""
    if forward_lengths.sum() < LEAST_LESSON_LENGTHS:
        return np.zeros(len(cues))
    lessons = cues * head_signs[:, None]
    usual = np.average(lessons, axis=0, weights=forward_lengths)
    spread = np.average((lessons - usual) ** 2, axis=0, weights=forward_lengths) + 0.02**2
    # Averaged and not summed, since the cues largely say the same thing.
    log_odds: Floats = np.clip(np.mean(2 * cues * usual / spread, axis=1), -6, 6)
    return log_odds
