"""A USB camera, through OpenCV. A thread reads it without pause, so that no backlog builds up."""

import sys
import time
from threading import Thread
from typing import Any

from pivr.errors import PivrError

from .board import import_library
from .camera_settings import UsbCameraSettings
from .live_camera import LiveCamera
from .probes import CHECK_USB, INSTALL_OPENCV

_V4L2_MANUAL_EXPOSURE = 1
_V4L2_EXPOSURE_UNIT_S = 1e-4
_LONGEST_DELAY_S = 2.0


class UsbCamera(LiveCamera):
    stall_remedy = CHECK_USB

    def __init__(self, settings: UsbCameraSettings) -> None:
        self.settings = settings
        self._cv2 = cv2 = import_library("cv2", INSTALL_OPENCV)
        self._is_v4l2 = sys.platform == "linux"
        self._capture = cv2.VideoCapture(settings.number, cv2.CAP_V4L2 if self._is_v4l2 else cv2.CAP_ANY)
        if not self._capture.isOpened():
            raise PivrError(f"USB camera {settings.number} is missing or in use. {CHECK_USB}")
        self._reader = Thread(target=self._read_frames, name="usb-camera", daemon=True)
        self._exposure_s: float | None = None
        self._gain: float | None = None
        self._has_stamps: bool | None = None
        super().__init__(settings)
        if self._exposure_s is None:
            self.warnings.append(
                "The camera's exposure cannot be fixed, so its picture may follow the light."
            )
        if not self._has_stamps:
            self.warnings.append("The camera gives no timestamps, so frames are timed as they arrive.")

    def adjust(self, *, exposure_s: float | None = None, gain: float | None = None) -> None:
        self.settings = self.settings.changed(exposure_s=exposure_s, gain=gain)

    def _start(self) -> None:
        cv2, capture = self._cv2, self._capture
        # The sizes on offer depend on the format, and the rates on the size.
        capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*self.settings.pixel_format.upper()))
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, self.width_px)
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, self.height_px)
        capture.set(cv2.CAP_PROP_FPS, self.settings.fps)
        self._reader.start()

    def _read_frames(self) -> None:
        """A capture is not safe to share between threads, so this one also adjusts and releases it."""
        applied = None
        try:
            while not self._closed:
                if applied is not self.settings:
                    applied = self.settings
                    self._fix_exposure(applied)
                self._read_frame()
        except Exception as error:
            self._fail(error)
        finally:
            self._capture.release()

    def _read_frame(self) -> None:
        cv2 = self._cv2
        found, picture = self._capture.read()
        arrived_s = time.monotonic()
        if not found:
            raise PivrError(f"USB camera {self.settings.number} stopped sending frames. {CHECK_USB}")
        stamp_s = self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
        if self._has_stamps is None:
            self._has_stamps = 0 <= arrived_s - stamp_s < _LONGEST_DELAY_S
        grey = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY) if picture.ndim == 3 else picture
        self._deliver(stamp_s if self._has_stamps else arrived_s, grey)

    def _fix_exposure(self, settings: UsbCameraSettings) -> None:
        cv2, capture = self._cv2, self._capture
        is_fixed = (
            self._is_v4l2  # Elsewhere these properties have other units.
            and capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, _V4L2_MANUAL_EXPOSURE)
            and capture.set(cv2.CAP_PROP_EXPOSURE, max(1, round(settings.exposure_s / _V4L2_EXPOSURE_UNIT_S)))
        )
        self._exposure_s = capture.get(cv2.CAP_PROP_EXPOSURE) * _V4L2_EXPOSURE_UNIT_S if is_fixed else None
        capture.set(cv2.CAP_PROP_AUTO_WB, 0)
        if settings.gain is not None and capture.set(cv2.CAP_PROP_GAIN, settings.gain):
            self._gain = capture.get(cv2.CAP_PROP_GAIN)

    def _stop(self) -> None:
        if self._reader.ident is None:
            self._capture.release()
        else:
            self._reader.join()

    def _details(self) -> dict[str, Any]:
        return {
            "back_end": f"OpenCV {self._cv2.__version__}",
            "timestamps": "driver" if self._has_stamps else "arrival",
            "exposure_s": self._exposure_s,
            "gain": self._gain,
        }
