"""The belief about which end is the head: a two-state Markov chain, kept as log-odds.

A pose's confidence is tanh(log-odds / 2): how much likelier its head is right than wrong.
"""

import math

from pivr.tracking.compiled import part


@part
def carry(log_odds: float, same_end: float) -> float:
    """The belief one frame on, when the ends were matched rightly with log-odds `same_end`."""
    return _softplus(log_odds + same_end) - _softplus(log_odds - same_end) - same_end


@part
def _softplus(value: float) -> float:
    return max(value, 0.0) + math.log1p(math.exp(-abs(value)))
