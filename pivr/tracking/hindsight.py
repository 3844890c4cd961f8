"""Head or tail with the future known: the forward-backward pass over the live filter's evidence."""

import numpy as np
from numba import float64

from pivr.arrays import Floats
from pivr.tracking.belief import carry
from pivr.tracking.compiled import compile_for, kernel
from pivr.tracking.image_pose import CONFIDENCE, HEAD, HEADING, MIDLINE, MIDLINE_POINTS, MIDPOINT


def head_log_odds(evidence: Floats, same_end: Floats) -> Floats:
    """For each pose of a whole track, the log-odds that the end it calls head is the head."""
    log_odds = np.empty(len(evidence))
    _both_ways(np.array(evidence, dtype=np.float64), np.array(same_end, dtype=np.float64), log_odds)
    return log_odds


def apply_hindsight(values: Floats, log_odds: Floats) -> None:
    """Turn round, in place, those rows of `ImagePose.values` whose head the whole track speaks against."""
    wrong = log_odds < 0
    midlines = values[wrong, MIDLINE:].reshape(-1, MIDLINE_POINTS, 2)
    values[wrong, MIDLINE:] = midlines[:, ::-1].reshape(-1, 2 * MIDLINE_POINTS)
    forward = values[:, HEAD : HEAD + 2] - values[:, MIDPOINT : MIDPOINT + 2]
    values[:, HEADING] = np.arctan2(forward[:, 1], forward[:, 0])
    values[:, CONFIDENCE] = np.tanh(np.abs(log_odds) / 2)


@kernel
def _both_ways(evidence: Floats, same_end: Floats, log_odds: Floats) -> None:
    past = 0.0
    for index in range(len(evidence)):
        past = carry(past, same_end[index]) + evidence[index]
        log_odds[index] = past
    future = 0.0
    for index in range(len(evidence) - 1, -1, -1):
        log_odds[index] += future
        future = carry(future + evidence[index], same_end[index])


compile_for(_both_ways, float64[::1], float64[::1], float64[::1])
