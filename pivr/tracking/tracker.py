"""The tracker: the kernel follows a body from frame to frame, and this decides which body is the animal.

Looks earn a thing the title only until something else moves like an animal. Travel then secures it.
"""

import math
from collections.abc import Iterator

import numpy as np

from pivr.arrays import Floats32, Grey
from pivr.tracking.animals import find_animal
from pivr.tracking.appearance import animal_at, survey
from pivr.tracking.background import REACH_LENGTHS, Background
from pivr.tracking.blob import Blob
from pivr.tracking.changes import ChangeFinder, Spot, arrival_at
from pivr.tracking.checks import check_picture, check_scale, check_time
from pivr.tracking.follower import Follower
from pivr.tracking.image_pose import ImagePose
from pivr.tracking.step import MOVING

ESTABLISHED_LENGTHS = 3.0
"""After this much travel, only something of much the same size can take the animal's place."""
PATROL_S = (0.2, 1.0)
"""While it rests, how often we look for something livelier: if it never stirred, and if it did."""
MEND_S = 0.5
TRAIL_COLD_S = 1.0
RIVAL_PATIENCE_S = 4.0
NEW_SCENE_PAUSE_S = 0.5
UINT8 = np.dtype(np.uint8)


class Tracker:
    """Follows one animal through grey frames and tells its head from its tail.

    Args:
        animal: A preset's name, or "auto".
        px_per_mm: The scale. Without it, the animal's size is learnt from the film.
        background: A picture of the empty arena. Without it, one is made from the film.
    """

    def __init__(
        self, animal: str = "auto", px_per_mm: float | None = None, *, background: Grey | None = None
    ) -> None:
        self._preset = find_animal(animal)
        check_scale(self._preset, px_per_mm)
        self.px_per_mm = px_per_mm
        self._arena_was_empty = background is not None
        if background is not None:
            check_picture(background, "The empty-arena picture", None)
        self._shape = None if background is None else background.shape
        self._background = Background(np.zeros((0, 0), np.uint8) if background is None else background)
        self._animal: Follower | None = None
        self._rival: Follower | None = None
        self._survey: Iterator[Blob | None] | None = None
        self._changes = ChangeFinder()
        self._time_s = self._surveyed_s = self._patrolled_s = self._mended_s = self._rival_since_s = -math.inf

    def step(self, grey_frame: Grey, time_s: float) -> ImagePose | None:
        """The animal's pose in this frame, or None while there is no animal."""
        if not (
            self._time_s < time_s < math.inf and grey_frame.shape == self._shape and grey_frame.dtype is UINT8
        ):
            check_time(time_s, self._time_s)
            check_picture(grey_frame, f"The frame at {time_s:g} s", self._shape)
            self._shape = grey_frame.shape
        self._time_s = time_s
        animal, background = self._animal, self._background
        if animal is None:
            return self._look_around(grey_frame, None)
        pose = animal.step(grey_frame, background.pixels, time_s)
        if animal.status != MOVING:
            return self._look_around(grey_frame, pose)
        self._rival = None
        if background.guessed and time_s - self._mended_s > MEND_S:
            self._mended_s = time_s
            background.mend(grey_frame, animal.usual)
        return pose

    @property
    def background(self) -> Grey | None:
        """The scene without the animal, as far as it is known; None before the first frame."""
        return np.clip(self._background.pixels + 0.5, 0, 255).astype(np.uint8) if self._shape else None

    # The rest serve the package and are not public.

    @property
    def warnings(self) -> list[str]:
        if self._animal is None or self._animal.travelled_lengths:
            return []
        x_px, y_px, *_ = self._animal.usual
        return [f"What was tracked at x={x_px:.0f} y={y_px:.0f} px never moved. It may be no animal."]

    def cut_out(self, grey_frame: Grey) -> Grey | None:
        """Picture, mask and skeleton inside the last pose's bounding box."""
        return self._animal.cut_out(grey_frame) if self._animal and self._animal.status else None

    @property
    def travelled_lengths(self) -> float:
        return self._animal.travelled_lengths if self._animal else 0.0

    @property
    def has_learnt_film(self) -> bool:
        """Whether the animal has proved alive, and the floor under its start has been seen."""
        return self._established is not None and self._background.guessed is None

    def rewind(self) -> None:
        """Start the same film again, keeping the background and all that was learnt about the animal."""
        self._time_s = self._patrolled_s = self._mended_s = -math.inf
        self._rival = self._survey = self._background.guessed = None
        self._changes = ChangeFinder(
            band_px=self._background.pixels.size
        )  # no light waits for a film's frame
        if animal := self._animal:
            animal.look_at(animal.start.x_px, animal.start.y_px)
            animal.state["stirred_s"] = -math.inf

    @property
    def _established(self) -> Follower | None:
        return self._animal if self.travelled_lengths > ESTABLISHED_LENGTHS else None

    def _look_around(self, frame: Grey, pose: ImagePose | None) -> ImagePose | None:
        """The animal is missing or at rest, so the real one may be elsewhere."""
        if self._surveyed_s == -math.inf:
            self._start_survey(frame)
        if self._survey and pose is None:
            return self._continue_survey(self._survey, frame)
        if self._rival and (promoted := self._follow_rival(self._rival, frame)):
            return promoted
        if pose is None:
            return self._search(frame)
        if self._time_s - self._patrolled_s >= PATROL_S[self.travelled_lengths > 0]:
            self._patrolled_s = self._time_s
            for spot in self._changes.spots(frame, self._background.pixels, self._time_s, None, most=3):
                if math.dist(spot[:2], pose.centroid_px) > REACH_LENGTHS * pose.length_px:
                    return self._inspect(frame, spot) or pose
        return pose

    def _search(self, frame: Grey) -> ImagePose | None:
        animal, time_s, background = self._animal, self._time_s, self._background
        if animal and time_s - animal.state["seen_s"] > TRAIL_COLD_S and animal.state["sightings"]:
            animal.look_at(*animal.usual[:2])
            if self._established:  # it has left, and what was painted out with it must not pass for it
                background.mend(frame, None)
        like = self._established.usual if self._established else None
        spots = self._changes.spots(frame, background.pixels, time_s, like, most=3 if animal else 1)
        for spot in spots:
            if animal and (pose := animal.try_at(spot.x_px, spot.y_px, frame, background.pixels, time_s)):
                return pose
        if self._changes.scene_changed and time_s - self._surveyed_s > NEW_SCENE_PAUSE_S:
            self._arena_was_empty = False
            self._start_survey(frame)
            return None
        return self._inspect(frame, spots[0]) if spots else None

    def _start_survey(self, frame: Grey) -> None:
        if not self._arena_was_empty:
            self._background = Background(frame)
        self._surveyed_s = self._time_s
        self._survey = survey(self._scene(frame).copy(), self._preset, self.px_per_mm)

    def _continue_survey(self, steps: Iterator[Blob | None], frame: Grey) -> ImagePose | None:
        blob = next(steps, False)
        if blob is not None:
            self._survey = None
        if not (isinstance(blob, Blob) and self._is_in_keeping(blob)):
            return None
        if not self._arena_was_empty:
            self._background.paint_out(blob)
        # While a large picture was surveyed, the animal may have moved on: the search then finds it.
        self._animal = Follower(self._preset, blob)
        return self._animal.step(frame, self._background.pixels, self._time_s)

    def _scene(self, frame: Grey) -> Grey | Floats32:
        """The picture in which an animal stands out best."""
        return frame - self._background.pixels if self._arena_was_empty else frame

    def _inspect(self, frame: Grey, spot: Spot) -> ImagePose | None:
        """Something changed here: take it at once if it is plainly an animal, else let it prove itself."""
        arrival = arrival_at(frame, self._background.pixels, spot, self._preset.edge_share)
        if not self._established and (pose := self._take_by_looks(frame, spot, arrival)):
            return pose
        # Of two rivals the heavier stays: the first thing to show may be a mere fin or tail.
        if arrival and not (self._rival and self._rival.mass > arrival.mass / 2):
            self._rival, self._rival_since_s = Follower(self._preset, arrival), self._time_s
        return None

    def _take_by_looks(self, frame: Grey, spot: Spot, arrival: Blob | None) -> ImagePose | None:
        blob = animal_at(self._scene(frame), spot.x_px, spot.y_px, self._preset, self.px_per_mm)
        if blob is None or abs(spot.change) < 0.25 * blob.contrast:
            return None
        animal = self._animal
        if (
            animal
            and animal.status
            and blob.mass < animal.usual.mass * (1.5 if animal.travelled_lengths else 0.4)
        ):
            return None
        background = self._background
        if not self._arena_was_empty:
            background = Background(frame)
            if arrival and arrival.area_px2 > 0.7 * blob.area_px2:  # we have seen the floor under it
                background.keep_from(self._background, blob)
            else:
                background.paint_out(blob)
        newcomer = Follower(self._preset, blob)
        if pose := newcomer.step(frame, background.pixels, self._time_s):
            self._animal, self._rival, self._background = newcomer, None, background
        return pose

    def _follow_rival(self, rival: Follower, frame: Grey) -> ImagePose | None:
        pixels, time_s = self._background.pixels, self._time_s
        pose = rival.step(frame, pixels, time_s, learns_background=False)
        if pose is None or time_s - max(self._rival_since_s, rival.state["stirred_s"]) > RIVAL_PATIENCE_S:
            self._rival = None
        elif (animal := self._established) and animal.status:
            if animal.misfit(rival.mass) + 0.4 < animal.misfit(animal.mass):  # we slid off it, onto a crumb
                self._rival = None
                return animal.try_at(*pose.centroid_px, frame, pixels, time_s)
        elif rival.has_proved_itself and self._outranks(rival):
            if not self._arena_was_empty:
                old, self._background = self._background, Background(frame)
                self._background.keep_from(old, rival.usual)
            self._animal, self._rival = rival, None
            return pose
        return None

    def _outranks(self, rival: Follower) -> bool:
        blob, animal = rival.usual, self._animal
        if not (blob.could_be(self._preset, self.px_per_mm) and self._is_in_keeping(blob)):
            return False
        if animal is None or not animal.status:
            return True
        least_mass = animal.mass * (0.5 if animal.travelled_lengths else 0.1)  # a drifting mote is no animal
        return rival.travelled_lengths > animal.travelled_lengths and rival.mass > least_mass

    def _is_in_keeping(self, blob: Blob) -> bool:
        """Whether this may be the animal that we know, rather than a brush, a hand or a mote."""
        animal = self._established
        return not animal or (
            blob.polarity == animal.usual.polarity and 0.3 < blob.area_px2 / animal.usual.area_px2 < 3
        )
