"""Calibrated cameras as a sense: their points feed the filter, and the loop follows one of its objects."""

import math
from abc import abstractmethod
from collections.abc import Collection, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from pivr.arrays import Floats, Grey
from pivr.rig.devices import Camera, Reading
from pivr.rig.instrument import Journal
from pivr.rig.senses import FreeSense
from pivr.tracking3d.agreement import Agreement
from pivr.tracking3d.camera_group import require_calibrated_size
from pivr.tracking3d.camera_points import CameraPoints
from pivr.tracking3d.cameras import calibration_xml
from pivr.tracking3d.complaints import Complaints
from pivr.tracking3d.kalman import KalmanTracker
from pivr.tracking3d.logbook import CALIBRATION_NAME, Logbook
from pivr.tracking3d.objects import HEIGHT, OBJECT, UNCERTAINTY, Lock, Sighting
from pivr.tracking3d.pinhole import CalibratedCamera
from pivr.tracking3d.settings import Tracking

_PICTURE_TILE_PX = 320


class PointSense(FreeSense):
    """All that comes after the 2D points."""

    columns = (HEIGHT, OBJECT, UNCERTAINTY, "Cameras", "Reprojection error [px]", "Objects")

    def __init__(self, calibration: Sequence[CalibratedCamera], settings: Tracking) -> None:
        super().__init__()
        self.calibration = calibration
        self._tracker = KalmanTracker(calibration, settings)
        self._lock = Lock(settings, self.log)
        self._agreement = Agreement(calibration)
        self._logbook: Logbook | None = None
        self._complain = Complaints(self.warnings, self.log)

    def begin(self, journal: Journal | None) -> None:
        super().begin(journal)
        self._logbook = Logbook(journal, with_points=True) if journal else None
        if journal:
            journal.append(CALIBRATION_NAME, calibration_xml(self.calibration).encode())

    def wait(self, until_s: float) -> bool:
        if self._logbook:
            self._logbook.write()
        return self._wait(until_s)

    def describe(self) -> dict[str, Any]:
        if self._logbook:
            self._logbook.write(at_once=True)
        self.warn(*self._lock.warnings())
        return {
            "cameras": [camera.name for camera in self.calibration],
            "water_index": self.calibration[0].water_index,
            "objects": self._tracker.born,
        }

    @abstractmethod
    def _wait(self, until_s: float) -> bool: ...

    def _reading(self, number: int, time_s: float, points: Floats, lags_s: Floats | None = None) -> Reading:
        return self._follow(self._lock, number, time_s, self._see(number, time_s, points, lags_s))

    def _see(self, number: int, time_s: float, points: Floats, lags_s: Floats | None) -> list[Sighting]:
        seen = self._tracker.step(time_s, points, lags_s)
        if self._logbook:
            self._logbook.note(number, time_s, seen, points)
        for complaint in self._agreement.complaints(points, self._tracker.owners, seen):
            self._complain(time_s, "cameras disagree", complaint)
        return seen

    def _follow(
        self, lock: Lock, number: int, time_s: float, seen: list[Sighting], taken: Collection[int | None] = ()
    ) -> Reading:
        if followed := lock.follow(
            time_s, [it for it in seen if it.number not in taken], self._tracker.alive
        ):
            pose, it = followed
            signals = pose.height_mm, it.number, it.uncertainty_mm, it.cameras, it.error_px, len(seen)
            return Reading(number, time_s, pose, None, signals)
        return Reading(number, time_s, None, None, (*[math.nan] * 5, len(seen)))


class CamerasSense(PointSense):
    """For real cameras, films or rendered ones, on one clock and in the order of `calibration`.

    It closes them.
    """

    def __init__(
        self,
        cameras: Sequence[Camera],
        calibration: Sequence[CalibratedCamera],
        settings: Tracking | None = None,
        animal: str = "auto",
    ) -> None:
        settings = settings or Tracking()
        for camera, calibrated in zip(cameras, calibration, strict=True):
            require_calibrated_size(calibrated.name, (camera.width_px, camera.height_px), calibrated)
        super().__init__(calibration, settings)
        self._cameras = cameras
        names = [camera.name for camera in calibration]
        self._points = CameraPoints(cameras, names, settings, animal, self._complain)
        self._group = self._points.group
        self.fps = self._group.fps

    def read(self) -> Reading | None:
        shot = self._points.read()
        return self._reading(*shot) if shot else None

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"unused_frames": dict(self._group.unused_frames)}

    def picture(self) -> Grey | None:
        """All views side by side. That of a camera without a frame is black."""
        if not (newest := self._points.newest):
            return None
        across, side = math.ceil(math.sqrt(len(self._cameras))), _PICTURE_TILE_PX
        strides = [math.ceil(max(camera.size_px) / side) for camera in self.calibration]
        sizes = [np.ceil(np.divide(it.size_px, by)) for it, by in zip(self.calibration, strides, strict=True)]
        width, height = np.max(sizes, axis=0).astype(int)
        picture = np.zeros((math.ceil(len(self._cameras) / across) * height, across * width), np.uint8)
        for index, grey in newest.items():
            tile = grey[:: strides[index], :: strides[index]]
            picture[index // across * height :, index % across * width :][: len(tile), : tile.shape[1]] = tile
        return picture

    def close(self) -> None:
        with ExitStack() as closing:
            for camera in self._cameras:
                closing.callback(camera.close)

    def _wait(self, until_s: float) -> bool:
        return self._group.wait(until_s)
