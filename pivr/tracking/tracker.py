"""The tracker: the kernel follows a body from frame to frame, and this decides which body is the animal.

Looks earn a thing the title only until something else moves like an animal. Travel then secures it.
"""

import math

from pivr.arrays import Floats32, Grey, Mask
from pivr.pose import Point
from pivr.tracking.animals import find_animal
from pivr.tracking.appearance import Survey, animal_at
from pivr.tracking.background import NO_MASK, REACH_LENGTHS, Background
from pivr.tracking.blob import Blob
from pivr.tracking.changes import ChangeFinder, Spot, arrival_at
from pivr.tracking.checks import FrameChecks, check_scale
from pivr.tracking.follower import Follower
from pivr.tracking.image_pose import ImagePose
from pivr.tracking.step import LIVELY

PATROL_S = (0.2, 1.0)
"""While it rests, how often we look for something livelier: if it never stirred, and if it did."""
MEND_S = 0.5
TRAIL_COLD_S = 1.0
RIVAL_PATIENCE_S = 4.0
NEW_SCENE_PAUSE_S = 0.5


class Tracker:
    """Follows one animal through grey frames and tells its head from its tail.

    Args:
        animal: A preset's name, or "auto".
        px_per_mm: The scale. Without it, the animal's size is learnt from the film.
        background: A picture of the empty arena. Without it, one is made from the film.
        mask: True, or above 0, where the animal can be. Without it, anywhere.
    """

    def __init__(
        self,
        animal: str = "auto",
        px_per_mm: float | None = None,
        *,
        background: Grey | None = None,
        mask: Grey | Mask | None = None,
    ) -> None:
        self._preset = find_animal(animal)
        check_scale(self._preset, px_per_mm)
        self.px_per_mm = px_per_mm
        self._checks = FrameChecks(background, mask)
        self._arena_was_empty = background is not None
        self._background = Background(NO_MASK if background is None else background, self._checks.mask)
        self._animal: Follower | None = None
        self._rival: Follower | None = None
        self._survey: Survey | None = None
        self._expected: Blob | None = None
        self._expected_px: Point | None = None
        self._changes = ChangeFinder()
        self._time_s = self._surveyed_s = self._patrolled_s = self._mended_s = self._rival_since_s = -math.inf

    def step(self, grey_frame: Grey, time_s: float) -> ImagePose | None:
        """The animal's pose in this frame, or None while there is no animal."""
        self._checks.admit(grey_frame, time_s, self._time_s)
        self._time_s = time_s
        animal = self._animal
        if animal is None:
            return self._look_around(grey_frame, None)
        pose = animal.step(grey_frame, time_s)
        if pose and animal.background.guessed and time_s - self._mended_s > MEND_S:
            self._mended_s = time_s
            animal.background.mend(grey_frame, animal.usual)
        if animal.status != LIVELY:
            return self._look_around(grey_frame, pose)
        self._rival = None
        return pose

    @property
    def background(self) -> Grey | None:
        """The scene without the animal, as far as it is known; None before the first frame."""
        return self._background.as_grey()

    # The rest serve the package and are not public.

    def warnings(self) -> list[str]:
        if self._animal is None or self._animal.roamed_lengths:
            return []
        return ["What was tracked never moved, so it may be a mark and no animal. Look at the overview."]

    def cut_out(self, grey_frame: Grey) -> Grey | None:
        """Picture, mask and skeleton inside the last pose's bounding box."""
        return self._animal.cut_out(grey_frame) if self._animal and self._animal.status else None

    @property
    def has_learnt_film(self) -> bool:
        """Whether the animal has proved alive, and the floor under its start was seen or never will be."""
        animal = self._established
        return bool(animal and (not self._background.guessed or animal.state["travelled_lengths"] > 30))

    def expect(self, like: Blob, start_px: Point | None) -> None:
        """Take only what looks much like this, and look here first."""
        self._expected, self._expected_px = like, start_px

    def rewind(self) -> None:
        """Start the same film again, keeping the background and all that was learnt about the animal."""
        self._time_s = self._patrolled_s = self._mended_s = -math.inf
        self._rival = self._survey = self._background.guessed = None
        # No light waits for a film's frame, so each may be searched whole.
        self._changes = ChangeFinder(band_px=self._background.pixels.size)
        if animal := self._animal:
            animal.look_at(animal.start.x_px, animal.start.y_px)
            animal.state["stirred_s"] = -math.inf

    @property
    def _established(self) -> Follower | None:
        return self._animal if self._animal and self._animal.state["is_established"] else None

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
        if self._time_s - self._patrolled_s >= PATROL_S[bool(self._animal and self._animal.roamed_lengths)]:
            self._patrolled_s = self._time_s
            for spot in self._changes.spots(frame, self._background, self._time_s, None, most=3):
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
        spots = self._changes.spots(frame, background, time_s, like, most=3 if animal else 1)
        for spot in spots:
            if animal and (pose := animal.try_at(spot.x_px, spot.y_px, frame, time_s)):
                return pose
        if self._changes.scene_changed and time_s - self._surveyed_s > NEW_SCENE_PAUSE_S:
            self._arena_was_empty = False
            self._start_survey(frame)
            self._rival = None
            return None
        return self._inspect(frame, spots[0]) if spots else None

    def _start_survey(self, frame: Grey) -> None:
        self._background = self._fresh_background(frame)
        if self._animal:
            self._animal.own(self._background)
        self._surveyed_s = self._time_s
        self._survey = Survey(self._scene(frame), self._preset, self.px_per_mm)

    def _continue_survey(self, survey: Survey, frame: Grey) -> ImagePose | None:
        if not survey.advance():
            return None
        start_px, self._expected_px, self._survey = self._expected_px, None, None
        blob = animal_at(self._scene(frame), *start_px, self._preset, self.px_per_mm) if start_px else None
        blob = blob or survey.the_animal(self._background)
        if blob is None or not self._is_in_keeping(blob):
            return None
        if not self._arena_was_empty:
            self._background.paint_out(blob)
        # While a large picture was surveyed, the animal may have moved on: the search then finds it.
        return self._crown(Follower(self._preset, blob, self._background)).step(frame, self._time_s)

    def _scene(self, frame: Grey) -> Grey | Floats32:
        """The picture in which an animal stands out best."""
        return frame - self._background.pixels if self._arena_was_empty else frame

    def _fresh_background(self, frame: Grey, known_around: Blob | None = None) -> Background:
        """This frame as the background, which drops all ghosts. An empty-arena picture is kept."""
        if self._arena_was_empty:
            return self._background
        fresh = Background(frame, self._background.mask)
        if known_around:
            fresh.keep_from(self._background, known_around)
        return fresh

    def _crown(self, animal: Follower, background: Background | None = None) -> Follower:
        self._animal, self._rival, self._survey = animal, None, None
        self._background = background or animal.background
        animal.own(self._background)
        return animal

    def _inspect(self, frame: Grey, spot: Spot) -> ImagePose | None:
        """What changed here becomes the rival, or the animal if it looks it and the title is free."""
        arrival = arrival_at(frame, self._background.pixels, spot, self._preset.edge_share)
        newcomer = None if self._established else self._recognise(frame, spot, arrival)
        pose = newcomer.step(frame, self._time_s) if newcomer else None
        if newcomer and pose and not (self._animal and self._animal.status):
            self._crown(newcomer)
            return pose
        if pose is None:
            newcomer = Follower(self._preset, arrival, self._background) if arrival else None
        # Of two rivals the heavier stays: the first thing to show may be a mere fin or tail.
        if newcomer and not (self._rival and self._rival.usual.mass > 0.7 * newcomer.usual.mass):
            self._rival, self._rival_since_s = newcomer, self._time_s
        return None

    def _recognise(self, frame: Grey, spot: Spot, arrival: Blob | None) -> Follower | None:
        """What looks like an animal at this spot, with a background of its own."""
        blob = animal_at(self._scene(frame), spot.x_px, spot.y_px, self._preset, self.px_per_mm)
        if blob is None or abs(spot.change) < 0.25 * blob.contrast:
            return None
        if not (self._background.allows(blob) and self._is_in_keeping(blob)):
            return None
        floor_is_known = self._arena_was_empty or (arrival and arrival.area_px2 > 0.7 * blob.area_px2)
        background = self._fresh_background(frame, blob if floor_is_known else None)
        if not floor_is_known:
            background.paint_out(blob)
        return Follower(self._preset, blob, background)

    def _follow_rival(self, rival: Follower, frame: Grey) -> ImagePose | None:
        time_s = self._time_s
        pose = rival.step(frame, time_s)
        was_recognised = rival.background is not self._background
        if pose is None or time_s - max(self._rival_since_s, rival.state["stirred_s"]) > RIVAL_PATIENCE_S:
            self._rival = None
        elif (animal := self._established) and animal.status:
            if animal.misfit(rival.mass) + 0.4 < animal.misfit(animal.mass):  # we slid off it, onto a crumb
                self._rival = None
                return animal.try_at(*pose.centroid_px, frame, time_s)
        elif (was_recognised or rival.has_proved_itself) and self._outranks(rival):
            self._crown(rival, None if was_recognised else self._fresh_background(frame, rival.usual))
            return pose
        return None

    def _outranks(self, rival: Follower) -> bool:
        blob, animal = rival.usual, self._animal
        if not (blob.could_be(self._preset, self.px_per_mm) and self._is_in_keeping(blob)):
            return False
        if animal is None or not animal.status:
            return True
        # A drifting mote does not oust what looks like an animal, and flicker does not keep one out.
        weight = rival.mass / animal.mass
        is_heavy_enough = weight > (0.5 if animal.roamed_lengths else 0.1)
        return is_heavy_enough and rival.roamed_lengths > (0 if weight > 2 else animal.roamed_lengths)

    def _is_in_keeping(self, blob: Blob) -> bool:
        """Whether this may be the animal that we know, rather than a brush, a hand or a mote."""
        like = self._established.usual if self._established else self._expected
        return like is None or (
            blob.polarity == like.polarity
            and 0.3 < blob.area_px2 / like.area_px2 < 3
            and blob.contrast > 0.4 * like.contrast
        )
