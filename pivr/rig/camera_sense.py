"""A camera or a film, with the tracker, as a sense."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from pivr.arrays import Grey
from pivr.pose import Point, Pose
from pivr.rig.arena import Arena
from pivr.rig.devices import Camera, Frame, Reading
from pivr.tracking.image_pose import CENTROID, CONFIDENCE, HEAD, HEADING, MIDPOINT, TAIL, ImagePose
from pivr.tracking.tracker import Tracker

Undistort: TypeAlias = Callable[[float, float], Point]


class CameraSense:
    def __init__(self, camera: Camera, tracker: Tracker, lens: Path | None = None) -> None:
        self.arena = Arena(camera.width_px, camera.height_px, tracker.px_per_mm)
        self._camera = camera
        self._tracker = tracker
        self._ruler = Ruler(self.arena, lens)
        self._frame: Frame | None = None

    def wait(self, until_s: float) -> bool:
        return self._camera.wait(until_s)

    def read(self) -> Reading | None:
        frame = self._frame = self._camera.read()
        return self._ruler.reading(frame, self._tracker.step(frame.grey, frame.time_s)) if frame else None

    def look(self, grey: Grey, time_s: float) -> bool:
        """Track a frame from before the run. True if the animal is in it."""
        return self._tracker.step(grey, time_s) is not None

    def crops(self) -> Grey | None:
        return self._frame and self._tracker.cut_out(self._frame.grey)

    def background(self) -> Grey | None:
        return self._tracker.background


class Ruler:
    """Measures a pose in mm. `lens` straightens it; pixels stay as filmed, so that they fit the pictures."""

    def __init__(self, arena: Arena, lens: Path | None) -> None:
        self.arena = arena
        self._mm_per_px = 1 / arena.working_px_per_mm
        self._centre_px = arena.centre_px
        self._undistort: Undistort | None = None
        if lens:
            from pivr.calibration.lens import read_lens

            self._undistort = read_lens(lens, arena.width_px, arena.height_px).undistort
            if arena.origin_px:
                self._centre_px = self._undistort(*arena.origin_px)

    def reading(self, frame: Frame, seen: ImagePose | None) -> Reading:
        return Reading(frame.number, frame.time_s, self._in_mm(seen, frame.time_s) if seen else None, seen)

    def _in_mm(self, seen: ImagePose, time_s: float) -> Pose:
        # `Arena.to_mm` written out, since this sits between frame and light.
        px = seen.values.tolist()
        if self._undistort:
            _straighten(px, self._undistort)
        (x0, y0), scale = self._centre_px, self._mm_per_px
        return Pose(
            time_s,
            ((px[CENTROID] - x0) * scale, (px[CENTROID + 1] - y0) * scale),
            ((px[HEAD] - x0) * scale, (px[HEAD + 1] - y0) * scale),
            ((px[TAIL] - x0) * scale, (px[TAIL + 1] - y0) * scale),
            ((px[MIDPOINT] - x0) * scale, (px[MIDPOINT + 1] - y0) * scale),
            px[HEADING],
            px[CONFIDENCE],
        )


def _straighten(px: list[float], undistort: Undistort) -> None:
    for place in (CENTROID, HEAD, TAIL, MIDPOINT):
        px[place], px[place + 1] = undistort(px[place], px[place + 1])
    px[HEADING] = math.atan2(px[HEAD + 1] - px[MIDPOINT + 1], px[HEAD] - px[MIDPOINT])
