"""The Lilliefors test, by simulation with a fixed seed. scipy has none that is quick to repeat."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from pivr.arrays import Floats

LEAST_COUNT = 4
_BATCHES, _BATCH_SIZE = 40, 250


def lilliefors_p(values: Floats) -> float:
    """NaN for a sample that is too small, or has no spread."""
    if len(values) < LEAST_COUNT or np.ptp(values) == 0:
        return np.nan
    null = _null_distances(len(values))
    return float((1 + np.sum(null >= _distances(values[None]))) / (1 + len(null)))


@lru_cache(maxsize=64)
def _null_distances(count: int) -> Floats:
    random = np.random.default_rng(count)
    return np.concatenate([_distances(random.normal(size=(_BATCH_SIZE, count))) for _ in range(_BATCHES)])


def _distances(samples: Floats) -> Floats:
    """For each row, Kolmogorov's distance from the normal distribution of its own mean and spread."""
    count = samples.shape[1]
    scores = (np.sort(samples) - samples.mean(axis=1, keepdims=True)) / samples.std(
        axis=1, ddof=1, keepdims=True
    )
    distances: Floats = np.abs(ndtr(scores) - (np.arange(count) + 0.5) / count).max(axis=1) + 0.5 / count
    return distances
