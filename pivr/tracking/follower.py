"""One thing that the kernel follows: the animal, or a rival for that title."""

import math

import numpy as np

from pivr.arrays import Floats, Grey
from pivr.tracking.animals import Animal
from pivr.tracking.background import Background
from pivr.tracking.blob import Blob
from pivr.tracking.image_pose import MIDLINE_POINTS, VALUE_COUNT, ImagePose
from pivr.tracking.state import SCRATCH_CELLS, STATE, State
from pivr.tracking.step import MISSING, cut_out, follow

ALONE = np.zeros((0, MIDLINE_POINTS, 2))
PRESET_CUE_SIGMAS = (0.1, 0.12, 0.1, 0.15)


class Follower:
    def __init__(
        self, animal: Animal, blob: Blob, background: Background, group_px: Floats = ALONE, member: int = 0
    ) -> None:
        self.background = background
        self._group_px = group_px
        self._states = np.zeros(1, STATE)
        self._reals = np.zeros((5, SCRATCH_CELLS), np.float32)
        self._wholes, self._spare_wholes = np.zeros((2, 3, SCRATCH_CELLS), np.int32)
        self.state: State = self._states[0]
        self.status = MISSING
        self.start = blob
        for name in set(STATE.names or ()) & set(dir(animal)):
            self.state[name] = getattr(animal, name)
        self.state["usual_cues"] = animal.cues
        self.state["cue_variances"] = np.square(PRESET_CUE_SIGMAS)
        self.state["member"] = member
        self.state["polarity"] = blob.polarity
        self.state["usual_length_px"] = blob.length_px
        self.state["usual_area_px2"] = blob.area_px2
        self.state["usual_contrast"] = blob.contrast
        self.state["stirred_s"] = self.state["seen_s"] = -math.inf
        self.look_at(blob.x_px, blob.y_px)

    def step(self, frame: Grey, time_s: float) -> ImagePose | None:
        values, background = np.empty(VALUE_COUNT), self.background
        self.status = follow(
            frame,
            background.pixels,
            background.mask,
            self._group_px,
            self._states,
            self._reals,
            self._wholes,
            time_s,
            values,
        )
        return ImagePose(values) if self.status else None

    def own(self, background: Background) -> None:
        """Take this background, and keep it up to date from now on."""
        self.background = background
        self.state["learns_background"] = True

    def look_at(self, x_px: float, y_px: float) -> None:
        """Expect it here next, and forget how it lay."""
        state = self.state
        state["x_px"], state["y_px"] = x_px, y_px
        state["midline_px"] = x_px, y_px
        state["body_box_px"] = y_px, y_px + 1, x_px, x_px + 1
        state["sightings"] = state["step_x_px"] = state["step_y_px"] = 0
        state["contrast"] = state["usual_contrast"]

    def try_at(self, x_px: float, y_px: float, frame: Grey, time_s: float) -> ImagePose | None:
        """Its pose if it is here; if not, nothing changes."""
        before = self._states.copy(), self._wholes, self.status
        self._wholes = self._spare_wholes
        self.look_at(x_px, y_px)
        pose = self.step(frame, time_s)
        if pose is None:
            self._states[:], self._wholes, self.status = before
        else:
            self._spare_wholes = before[1]
        return pose

    def cut_out(self, frame: Grey) -> Grey:
        top, bottom, left, right = self.state["body_box_px"].tolist()
        crops = np.zeros((3, bottom - top, right - left), np.uint8)
        cut_out(frame, self._states, self._wholes, crops)
        return crops

    @property
    def last_step_px(self) -> tuple[float, float]:
        return self.state["step_x_px"], self.state["step_y_px"]

    @property
    def was_ever_seen(self) -> bool:
        return bool(self.state["seen_s"] > -math.inf)

    @property
    def roamed_lengths(self) -> float:
        """The farthest it has been from its start: the proof that it is alive. 0 if it never stirred."""
        return float(self.state["roamed_lengths"])

    @property
    def usual(self) -> Blob:
        """How it usually looks, at its last place."""
        x_px, y_px, length_px, area_px2, contrast = (
            float(self.state[name])
            for name in ("x_px", "y_px", "usual_length_px", "usual_area_px2", "usual_contrast")
        )
        elongation = length_px**2 / area_px2 * math.pi / 4
        return Blob(x_px, y_px, length_px, area_px2, elongation, contrast, self.start.polarity)

    @property
    def mass(self) -> float:
        """Area times contrast at the last sighting."""
        return float(self.state["count"] * self.state["cell_px"] ** 2 * self.state["peak"])

    def misfit(self, mass: float) -> float:
        return abs(math.log(mass / self.usual.mass))

    @property
    def has_proved_itself(self) -> bool:
        """Whether it has plainly gone somewhere. What creeps out of the background is whole by then."""
        state = self.state
        return bool(
            self.roamed_lengths > 1 and state["sightings"] >= 5 and state["peak"] > 10 * state["noise"]
        )
