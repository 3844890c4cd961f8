"""Who is who after a contact. Motion gives the first answer; body size can overrule it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from pivr.arrays import Floats, Mask
from pivr.tracking.image_pose import AREA, CENTROID, IDENTITY_DOUBT, LENGTH, SAME_END, VALUE_COUNT, ImagePose

MEASURING_FRAMES = 3
"""After a contact, a body is measured this long before it is named."""
SIZE_MEMORY_FRAMES = 50
MIN_SIZE_SIGMA = 0.03
MOTION_LOG_ODDS = 1.0
"""How far size must speak against motion, for each animal that it renames."""
PARTNERS_KEPT_S = 2.0
_MISSING = np.full(VALUE_COUNT, np.nan)


class Identities:
    """Members are the group's followers; animals are the numbers that the results carry."""

    def __init__(self, count: int) -> None:
        self.members = np.arange(count)
        """For each animal, the member that follows it."""
        # By animal: the logarithms of area and length while it was alone.
        self._sizes, self._variances = np.zeros((count, 2)), np.zeros((count, 2))
        self._samples = np.zeros(count)
        self._recent = np.zeros((count, 2))
        self._frames_alone = np.full(count, MEASURING_FRAMES + 1)
        self._touched_s = np.full((count, count), -np.inf)

    def name(self, poses: Sequence[ImagePose | None], time_s: float) -> list[ImagePose | None]:
        """The members' poses in the order of the animals, flagged until their names are settled."""
        values = np.array(
            [pose.values if (pose := poses[member]) else _MISSING for member in self.members.tolist()]
        )
        sizes, alone = np.log(values[:, [AREA, LENGTH]]), values[:, IDENTITY_DOUBT] == 0
        self._note_contacts(values, time_s)
        self._frames_alone = np.where(alone, self._frames_alone + 1, 0)
        measuring = alone & (self._frames_alone <= MEASURING_FRAMES)
        self._recent[measuring] += (sizes - self._recent)[measuring] / self._frames_alone[measuring, None]
        settled = self._frames_alone > MEASURING_FRAMES
        self._recent[settled] += (sizes - self._recent)[settled] / MEASURING_FRAMES
        # Sizes teach only once no partner can dispute the name any more.
        self._learn(sizes, settled & (time_s - self._touched_s.max(axis=1) > PARTNERS_KEPT_S / 4))

        before = self.members.copy()
        for animal in np.flatnonzero(self._frames_alone == MEASURING_FRAMES).tolist():
            self._rename(
                np.union1d(np.flatnonzero(time_s - self._touched_s[animal] < PARTNERS_KEPT_S), animal)
            )
        named = [poses[member] for member in self.members.tolist()]
        for animal, pose in enumerate(named):
            if pose and self.members[animal] != before[animal]:
                pose.values[SAME_END], pose.values[IDENTITY_DOUBT] = 0, 1
            elif pose and self._frames_alone[animal] < MEASURING_FRAMES:
                pose.values[IDENTITY_DOUBT] = 1
        return named

    def _note_contacts(self, values: Floats, time_s: float) -> None:
        touching = np.flatnonzero(values[:, IDENTITY_DOUBT] == 1)
        if len(touching) > 1:
            centres_px = values[touching, CENTROID : CENTROID + 2]
            near = np.linalg.norm(centres_px[:, None] - centres_px, axis=2) < 1.2 * np.nanmedian(
                values[:, LENGTH]
            )
            pairs = np.ix_(touching, touching)
            self._touched_s[pairs] = np.where(near, time_s, self._touched_s[pairs])

    def _learn(self, sizes: Floats, animals: Mask) -> None:
        self._samples[animals] = np.minimum(self._samples[animals] + 1, SIZE_MEMORY_FRAMES)
        rates, errors = 1 / self._samples[animals, None], (sizes - self._sizes)[animals]
        self._sizes[animals] += rates * errors
        self._variances[animals] += rates * ((1 - rates) * errors**2 - self._variances[animals])

    def _rename(self, animals: NDArray[np.intp]) -> None:
        """Share these names out again among those who carry them."""
        animals = animals[self._samples[animals] >= MEASURING_FRAMES]
        if len(animals) < 2:
            return
        variance = np.maximum(self._variances[animals].mean(axis=0), MIN_SIZE_SIGMA**2)
        squares = (self._recent[animals] - self._sizes[animals, None]) ** 2 / variance
        # Halved again, since area and length largely say the same; heavy tails, for a body half out of view.
        costs = 3 * np.log1p(squares.sum(axis=2) / 12)
        costs[:, self._frames_alone[animals] < MEASURING_FRAMES] = 0  # no measure of one still in contact
        carriers = animals[linear_sum_assignment(costs - MOTION_LOG_ODDS * np.eye(len(animals)))[1]]
        for table in (self.members, self._recent, self._frames_alone):
            table[animals] = table[carriers]
