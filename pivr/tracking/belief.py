"""The belief about which end is the head: a two-state Markov chain, kept as log-odds."""

import math
from typing import TypeVar

import numpy as np

from pivr.arrays import Floats
from pivr.tracking.compiled import part

LogOdds = TypeVar("LogOdds", float, Floats)


@part
def carry(log_odds: float, same_end: float) -> float:
    """The belief one frame on, when the ends were matched rightly with log-odds `same_end`."""
    return _softplus(log_odds + same_end) - _softplus(log_odds - same_end) - same_end


def confidence(log_odds: LogOdds) -> LogOdds:
    """How much likelier the head is right than wrong, from 0 to 1."""
    return np.tanh(log_odds / 2)


@part
def _softplus(value: float) -> float:
    return max(value, 0.0) + math.log1p(math.exp(-abs(value)))
