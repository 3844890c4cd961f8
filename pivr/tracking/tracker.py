"""The tracker: the kernel follows the animal, and this decides what the animal is."""

import math
from collections.abc import Iterator

import numpy as np

from pivr.arrays import Floats32, Grey
from pivr.errors import InputError
from pivr.tracking.animals import find_animal
from pivr.tracking.appearance import animal_at, survey
from pivr.tracking.background import REACH_LENGTHS, paint_out, paste, region_around, renew_except
from pivr.tracking.blob import MIN_LENGTH_PX, Blob, length_range_px
from pivr.tracking.changes import ChangeFinder, Spot, arrival_at
from pivr.tracking.follower import Follower
from pivr.tracking.image_pose import ImagePose
from pivr.tracking.state import MAX_FRAME_SIDE_PX
from pivr.tracking.step import MOVING

MIN_FRAME_SIDE_PX = 24
ESTABLISHED_LENGTHS = 3.0
"""After this much travel, only something of much the same size can take the animal's place."""
PATROL_S = (0.2, 1.0)
"""While it rests, how often the frame is searched for something livelier: if it never stirred, and if it did."""
TRAIL_COLD_S = 1.0
RIVAL_PATIENCE_S = 4.0
NEW_SCENE_PAUSE_S = 0.5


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
        self.px_per_mm = px_per_mm
        self._check_scale()
        self._background: Floats32 = np.zeros((0, 0), np.float32)
        self._shape: tuple[int, ...] | None = None
        self._arena_was_empty = background is not None
        if background is not None:
            self._check_picture(background, "The empty-arena picture")
            self._background, self._shape = background.astype(np.float32, order="C"), background.shape
        self._animal: Follower | None = None
        self._rival: Follower | None = None
        self._survey: Iterator[Blob | None] | None = None
        self._changes = ChangeFinder()
        self._start_is_guessed = False
        self._time_s = self._surveyed_s = self._patrolled_s = self._rival_since_s = -math.inf

    def step(self, grey_frame: Grey, time_s: float) -> ImagePose | None:
        """The animal's pose in this frame, or None while there is no animal."""
        if not (
            self._time_s < time_s < math.inf
            and grey_frame.shape == self._shape
            and grey_frame.dtype == np.uint8
        ):
            self._check_step(grey_frame, time_s)
        self._time_s = time_s
        animal = self._animal
        pose = animal and animal.step(grey_frame, self._background, time_s)
        if animal and animal.status == MOVING:
            self._rival = None
            if self._start_is_guessed:
                self._mend_start(animal, grey_frame)
            return pose
        return self._look_around(grey_frame, pose)

    @property
    def background(self) -> Grey | None:
        """The scene without the animal, as far as it is known; None before the first frame."""
        return np.clip(self._background + 0.5, 0, 255).astype(np.uint8) if self._shape else None

    # The next four serve the rest of the package and are not public.

    def cut_out(self, grey_frame: Grey) -> Grey | None:
        """Picture, mask and skeleton inside the last pose's bounding box."""
        return self._animal.cut_out(grey_frame) if self._animal and self._animal.status else None

    @property
    def travelled_lengths(self) -> float:
        return self._animal.travelled_lengths if self._animal else 0.0

    @property
    def has_learnt_film(self) -> bool:
        """Whether the animal has proved alive and the floor under its start has been seen."""
        return self.travelled_lengths > ESTABLISHED_LENGTHS and not self._start_is_guessed

    def rewind(self) -> None:
        """Start the same film again, keeping the background and all that was learnt about the animal."""
        self._time_s = self._patrolled_s = -math.inf
        self._rival = self._survey = None
        self._changes = ChangeFinder()
        self._changes.band_px = self._background.size  # nothing waits for a film's frame
        if animal := self._animal:
            animal.look_at(animal.start.x_px, animal.start.y_px)
            animal.state["stirred_s"] = -math.inf

    def _look_around(self, frame: Grey, pose: ImagePose | None) -> ImagePose | None:
        """The animal is missing or at rest, so the real one may be elsewhere."""
        if self._surveyed_s == -math.inf:
            self._start_survey(frame)
        if self._survey:
            return self._continue_survey(self._survey, frame)
        if self._rival and (promoted := self._follow_rival(self._rival, frame)):
            return promoted
        if pose is None:
            return self._search(frame)
        if self._time_s - self._patrolled_s >= PATROL_S[self.travelled_lengths > 0] and not self._rival:
            self._patrolled_s = self._time_s
            for spot in self._changes.spots(frame, self._background, self._time_s, None, most=3):
                if math.dist(spot[:2], pose.centroid_px) > REACH_LENGTHS * pose.length_px:
                    return self._inspect(frame, spot) or pose
        return pose

    def _search(self, frame: Grey) -> ImagePose | None:
        animal, time_s = self._animal, self._time_s
        known = animal if animal and animal.travelled_lengths > ESTABLISHED_LENGTHS else None
        spots = self._changes.spots(
            frame, self._background, time_s, known and known.usual, most=3 if animal else 1
        )
        if animal:
            for spot in spots:
                if pose := animal.try_at(spot.x_px, spot.y_px, frame, self._background, time_s):
                    return pose
            if time_s - animal.state["seen_s"] > TRAIL_COLD_S:
                animal.look_at(*animal.usual[:2])
        if self._changes.scene_changed and time_s - self._surveyed_s > NEW_SCENE_PAUSE_S:
            self._arena_was_empty = False
            self._start_survey(frame)
            return None
        return self._inspect(frame, spots[0]) if spots else None

    def _start_survey(self, frame: Grey) -> None:
        if not self._arena_was_empty:
            self._background = frame.astype(np.float32, order="C")
        self._surveyed_s = self._time_s
        self._survey = survey(self._scene(frame).copy(), self._preset, self.px_per_mm)

    def _continue_survey(self, steps: Iterator[Blob | None], frame: Grey) -> ImagePose | None:
        blob = next(steps, False)
        if blob is not None:
            self._survey = None
        return self._adopt(blob, frame) if isinstance(blob, Blob) and self._is_in_keeping(blob) else None

    def _scene(self, frame: Grey) -> Grey | Floats32:
        """The picture in which an animal stands out best."""
        return frame - self._background if self._arena_was_empty else frame

    def _inspect(self, frame: Grey, spot: Spot) -> ImagePose | None:
        """Something changed here: take it at once if it is plainly an animal, else let it prove itself."""
        if self.travelled_lengths == 0:
            blob = animal_at(self._scene(frame), spot.x_px, spot.y_px, self._preset, self.px_per_mm)
            if blob and abs(spot.change) > 0.25 * blob.contrast:
                if not self._arena_was_empty:
                    self._background[:] = frame
                return self._adopt(blob, frame)
        if not self._rival and (blob := arrival_at(frame, self._background, spot, self._preset.edge_share)):
            self._rival, self._rival_since_s = Follower(self._preset, blob), self._time_s
        return None

    def _adopt(self, blob: Blob, frame: Grey) -> ImagePose | None:
        if not self._arena_was_empty:
            paint_out(self._background, blob)
        self._start_is_guessed = not self._arena_was_empty
        self._animal, self._rival = Follower(self._preset, blob), None
        return self._animal.step(frame, self._background, self._time_s)

    def _follow_rival(self, rival: Follower, frame: Grey) -> ImagePose | None:
        pose = rival.step(frame, self._background, self._time_s, learns_background=False)
        if (
            pose is None
            or self._time_s - max(self._rival_since_s, rival.state["stirred_s"]) > RIVAL_PATIENCE_S
        ):
            self._rival = None
        # What creeps out of the background is whole only once it is a length from where it showed.
        elif rival.lengths_from_start > 1 and self._outranks(rival):
            blob = rival.usual
            if not self._arena_was_empty:
                region = region_around(blob.x_px, blob.y_px, REACH_LENGTHS * blob.length_px)
                renew_except(self._background, frame, region, rival.state["gain"], rival.state["offset"])
            self._animal, self._rival, self._start_is_guessed = rival, None, not self._arena_was_empty
            return pose
        return None

    def _outranks(self, rival: Follower) -> bool:
        blob, animal = rival.usual, self._animal
        if not (blob.could_be(self._preset, self.px_per_mm) and self._is_in_keeping(blob)):
            return False
        if animal is None or not animal.status or animal.travelled_lengths == 0:
            return True
        usual_mass = animal.usual.area_px2 * animal.usual.contrast
        if animal.travelled_lengths < ESTABLISHED_LENGTHS:
            return rival.travelled_lengths > animal.travelled_lengths and rival.mass > usual_mass / 2
        # We slid off the animal onto something that it left behind.
        return abs(math.log(rival.mass / usual_mass)) + 0.3 < abs(math.log(animal.mass / usual_mass))

    def _is_in_keeping(self, blob: Blob) -> bool:
        """Whether this may be the animal that we know, rather than a brush, a hand or a mote."""
        if self._animal is None or self._animal.travelled_lengths < ESTABLISHED_LENGTHS:
            return True
        usual = self._animal.usual
        return blob.polarity == usual.polarity and 0.3 < blob.area_px2 / usual.area_px2 < 3

    def _mend_start(self, animal: Follower, frame: Grey) -> None:
        """Once the animal is clear of where it started, the guess at the floor there gives way to the truth."""
        if animal.lengths_from_start > 2 * math.sqrt(2) * REACH_LENGTHS:
            start = animal.start
            paste(
                self._background,
                frame,
                region_around(start.x_px, start.y_px, REACH_LENGTHS * animal.usual.length_px),
            )
            self._start_is_guessed = False

    def _check_scale(self) -> None:
        scale = self.px_per_mm
        if scale is not None and not 0 < scale < math.inf:
            raise InputError(f"The scale must be a positive number of pixels per mm, not {scale}.")
        if length_range_px(self._preset, scale)[1] <= MIN_LENGTH_PX + 2:
            raise InputError(
                f"At {scale:g} px per mm, a {self._preset.name} is under {MIN_LENGTH_PX:g} px long: too small to "
                "track. Check that the scale is pixels per mm and not mm per pixel, or move the camera closer."
            )

    def _check_step(self, frame: Grey, time_s: float) -> None:
        if not self._time_s < time_s < math.inf:
            after = f" after {self._time_s} s" if self._time_s > -math.inf else ""
            raise InputError(
                f"A frame at {time_s} s came{after}. Times must rise; make a new Tracker for a new film."
            )
        self._check_picture(frame, f"The frame at {time_s:g} s")
        if self._shape not in (None, frame.shape):
            height, width = self._background.shape
            raise InputError(
                f"The frame at {time_s:g} s is {frame.shape[1]}x{frame.shape[0]} px, but the background is "
                f"{width}x{height}. All pictures must come from one camera at one resolution."
            )
        self._shape = frame.shape

    @staticmethod
    def _check_picture(picture: Grey, name: str) -> None:
        if picture.ndim != 2 or picture.dtype != np.uint8:
            raise InputError(
                f"{name} has shape {picture.shape} and type {picture.dtype}. "
                "Convert it to 8-bit grey: an array of uint8 with shape (height, width)."
            )
        if not all(MIN_FRAME_SIDE_PX <= side <= MAX_FRAME_SIDE_PX for side in picture.shape):
            raise InputError(
                f"{name} is {picture.shape[1]}x{picture.shape[0]} px. "
                f"Each side must have {MIN_FRAME_SIDE_PX} to {MAX_FRAME_SIDE_PX} px."
            )
