"""The simulated animals' random numbers."""

import math
from random import Random


class Chance(Random):
    def around(self, median: float, spread: float) -> float:
        """A log-normal draw, cut at two standard deviations so that no animal does the impossible."""
        return median * math.exp(spread * min(max(self.gauss(), -2), 2))
