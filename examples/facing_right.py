"""Light that no rule describes. Run it with --function examples/facing_right.py:light."""

import math

from pivr import Pose


def light(pose: Pose) -> float:
    """The more squarely the animal faces the right of the picture, the brighter channel 1."""
    return 50 + 50 * math.cos(pose.heading_rad)
