"""Several animals in one arena. The kernel follows each; this shares out the bodies among them."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from pivr.arrays import Floats, Grey, Mask
from pivr.errors import InputError
from pivr.tracking.animals import find_animal
from pivr.tracking.background import Background
from pivr.tracking.blob import Blob
from pivr.tracking.census import Bodies, Study, study_film
from pivr.tracking.checks import FrameChecks, check_scale
from pivr.tracking.follower import Follower
from pivr.tracking.identities import Identities
from pivr.tracking.image_pose import IDENTITY_DOUBT, MIDLINE, MIDLINE_POINTS, ImagePose

MAX_ANIMALS = 200
ROLL_CALL_S = 0.1
"""While an animal is missing or touches another, how often all bodies in the frame are counted."""
STUDY_PAUSE_S = 1.0
BACKGROUND_EVERY_S = 2.0
BACKGROUND_MEMORY_S = 20.0
NEVER_SEEN_LENGTHS = 6.0
"""A body this far from every missing animal goes to one that has not been seen yet, if there is one."""


class GroupTracker:
    def __init__(
        self,
        count: int,
        animal: str = "auto",
        px_per_mm: float | None = None,
        *,
        background: Grey | None = None,
        mask: Grey | Mask | None = None,
        study: Study | None = None,
    ) -> None:
        """Without a study of the whole film, the first frame that shows animals must do."""
        if not 1 <= count <= MAX_ANIMALS:
            raise InputError(f"A group can have 1 to {MAX_ANIMALS} animals, not {count}.")
        self._preset = find_animal(animal)
        check_scale(self._preset, px_per_mm)
        self.count, self.px_per_mm = count, px_per_mm
        self._checks = FrameChecks(background, mask)
        self._empty_arena = background
        self._members: list[Follower] = []
        self._identities = Identities(count)
        self._study: Study | None = None
        self._midlines_px = np.full((count, MIDLINE_POINTS, 2), np.nan)
        self._time_s = self._studied_s = self._called_s = self._learnt_s = -math.inf
        if study:
            self._begin(study)

    def step(self, grey_frame: Grey, time_s: float) -> list[ImagePose | None]:
        """Each animal's pose, always in the same order."""
        self._checks.admit(grey_frame, time_s, self._time_s)
        self._time_s = time_s
        if self._study is None and time_s - self._studied_s > STUDY_PAUSE_S:
            self._studied_s = time_s
            if first := study_film([grey_frame.copy()], self._preset, self.px_per_mm, self._checks.mask):
                self._begin(first)
        if (study := self._study) is None:
            return [None] * self.count

        were_seen = [bool(member.status) for member in self._members]
        for member, midline_px in zip(self._members, self._midlines_px, strict=True):
            midline_px += member.last_step_px
        poses = [self._follow(number, grey_frame) for number in range(self.count)]
        just_lost = any(was_seen and pose is None for was_seen, pose in zip(were_seen, poses, strict=True))
        unsure = any(pose is None or pose.values[IDENTITY_DOUBT] for pose in poses)
        learns = time_s - self._learnt_s >= BACKGROUND_EVERY_S
        if just_lost or learns or (unsure and time_s - self._called_s >= ROLL_CALL_S - 1e-6):
            self._called_s = time_s
            bodies = study.bodies_in(grey_frame)
            self._roll_call(grey_frame, bodies, poses, study.like)
            if learns:
                self._learn_background(grey_frame, bodies, study)
        return self._identities.name(poses, time_s)

    def background(self, number: int) -> Grey | None:
        """It is the same for all."""
        return self._study.background.as_grey() if self._study else None

    def cut_out(self, grey_frame: Grey, number: int) -> Grey | None:
        member = self._members[self._identities.members[number]] if self._members else None
        return member.cut_out(grey_frame) if member and member.status else None

    def _begin(self, study: Study) -> None:
        if self._empty_arena is not None:
            study = study._replace(background=Background(self._empty_arena, self._checks.mask))
        self._study = study._replace(samples=())
        self._members = [
            Follower(self._preset, study.like, study.background, self._midlines_px, member)
            for member in range(self.count)
        ]

    def _follow(self, number: int, frame: Grey) -> ImagePose | None:
        member = self._members[number]
        pose = member.step(frame, self._time_s) if member.status else None
        self._midlines_px[number] = pose.values[MIDLINE:].reshape(-1, 2) if pose else np.nan
        return pose

    def _roll_call(self, frame: Grey, bodies: Bodies, poses: list[ImagePose | None], like: Blob) -> None:
        """Give each body that nobody follows to a missing animal, or to one of two on a single body."""
        on_body: list[list[int]] = [[] for _ in bodies.areas_px2]
        free = []
        for number, pose in enumerate(poses):
            if pose is None:
                free.append(number)
            elif (index := bodies.index_at(self._midlines_px[number])) is not None:
                on_body[index].append(number)
        usual_px2 = self._usual_area_px2(bodies, on_body, like)
        places_px, can_stay = [], set()
        for index, numbers in enumerate(on_body):
            sizes = bodies.areas_px2[index] / usual_px2
            if not numbers:
                places_px.append(
                    self._place_in(bodies, index, numbers) if sizes > 2.4 else bodies.centres_px[index]
                )
            elif sizes > len(numbers) + 0.7:
                places_px.append(self._place_in(bodies, index, numbers))
            elif len(numbers) > 1 and sizes < 0.65 * len(numbers):
                spare = min(numbers, key=lambda number: self._members[number].mass)
                free.append(spare)
                can_stay.add(spare)
        if not (free and places_px):
            return
        costs = np.array([[self._distance_lengths(number, place) for place in places_px] for number in free])
        for row, column in zip(*linear_sum_assignment(costs), strict=True):
            number = free[row]
            if number in can_stay and costs[row, column] > 3:
                continue
            member, was_seen = self._members[number], self._members[number].was_ever_seen
            if pose := member.try_at(*places_px[column], frame, self._time_s):
                pose.values[IDENTITY_DOUBT] = max(was_seen, pose.values[IDENTITY_DOUBT])
                poses[number], self._midlines_px[number] = pose, pose.values[MIDLINE:].reshape(-1, 2)

    @staticmethod
    def _usual_area_px2(bodies: Bodies, on_body: list[list[int]], like: Blob) -> float:
        alone = [area for area, numbers in zip(bodies.areas_px2, on_body, strict=True) if len(numbers) == 1]
        return float(np.median(alone)) if len(alone) > 4 else like.area_px2

    def _place_in(self, bodies: Bodies, index: int, numbers: list[int]) -> Floats:
        """The middle of the part of a merged body that is farthest from those who already follow it."""
        points_px = bodies.points_px(index)
        taken_px = self._midlines_px[numbers].reshape(-1, 2) if numbers else points_px[:1]
        distances_px = np.linalg.norm(points_px[:, None] - taken_px, axis=2).min(axis=1)
        far_px = points_px[distances_px >= np.percentile(distances_px, 70)]
        return np.asarray(far_px[np.linalg.norm(far_px - far_px.mean(axis=0), axis=1).argmin()])

    def _distance_lengths(self, number: int, place_px: Floats) -> float:
        member = self._members[number]
        if not member.was_ever_seen:
            return NEVER_SEEN_LENGTHS + number / self.count  # so that the first numbers are given out first
        return member.usual.distance_px(*place_px) / member.usual.length_px

    def _learn_background(self, frame: Grey, bodies: Bodies, study: Study) -> None:
        """Follow the scene wherever no animal is near. Ghosts, which have the other polarity, go at once."""
        self._learnt_s = self._time_s
        like, pixels = study.like, study.background.pixels
        change = frame - pixels
        change -= np.median(change[::8, ::8])
        near = np.zeros(frame.shape, bool)
        margin_px = round(0.3 * like.length_px) + 2
        followed = [member.state["body_box_px"][[2, 3, 0, 1]] for member in self._members if member.status]
        for left, right, top, bottom in np.array([*bodies.boxes_px(), *followed], int).reshape(-1, 4):
            near[
                max(0, top - margin_px) : bottom + margin_px, max(0, left - margin_px) : right + margin_px
            ] = True
        is_ghost = like.polarity * change < -0.15 * like.contrast
        pixels += change * np.where(
            is_ghost, 0.5, ~near * np.float32(BACKGROUND_EVERY_S / BACKGROUND_MEMORY_S)
        )
