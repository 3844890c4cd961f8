import time

import cv2
import numpy as np
import pytest

from pivr.errors import PivrError
from pivr.hardware.camera_settings import UsbCameraSettings
from tests.hardware.rigs import tapped_frames

PERIOD_S = 0.005


class Webcam:
    """A `cv2.VideoCapture` that agrees to any rate and size, and gives 160x120 at 200 fps."""

    def __init__(self):
        self.plugged_in = self.has_stamps = self.has_manual_exposure = True
        self.released, self.lost, self.properties = False, set(), {}
        self._count, self._start_s = 0, None

    def isOpened(self):  # noqa: N802
        return self.plugged_in

    def set(self, name, value):
        is_manual = self.has_manual_exposure and self.properties.get(cv2.CAP_PROP_AUTO_EXPOSURE) == 1
        if name == cv2.CAP_PROP_EXPOSURE and not is_manual:
            return False
        self.properties[name] = value
        return True

    def get(self, name):
        if name == cv2.CAP_PROP_POS_MSEC:
            return 1000 * self._stamp_s() * self.has_stamps
        return self.properties[name]

    def read(self):
        self._start_s = self._start_s or time.monotonic()
        self._count += 2 if self._count + 1 in self.lost else 1
        time.sleep(max(0, self._stamp_s() - time.monotonic()))
        return (True, np.full((120, 160, 3), 90, np.uint8)) if self.plugged_in else (False, None)

    def release(self):
        self.released = True

    def _stamp_s(self):
        return self._start_s + self._count * PERIOD_S


@pytest.fixture
def webcam(monkeypatch):
    webcam = Webcam()
    monkeypatch.setattr(cv2, "VideoCapture", lambda index, preference: webcam)
    return webcam


def open_camera(**settings):
    quick = {"width_px": 160, "height_px": 120, "fps": 200, "rate_check_s": 0, "stall_timeout_s": 20}
    return UsbCameraSettings(**quick | settings).open()


def test_frames_are_grey_and_carry_the_drivers_times(webcam):
    with open_camera() as camera:
        frames = tapped_frames(camera, 4)
    assert np.diff([frame.time_s for frame in frames]) == pytest.approx([PERIOD_S] * 3)
    assert np.array_equal(frames[0].grey, np.full((120, 160), 90))
    assert (camera.warnings, camera.describe()["timestamps"], webcam.released) == ([], "driver", True)


def test_the_rate_is_measured_and_not_taken_on_the_cameras_word(webcam):
    with open_camera(fps=240) as camera:
        assert "gives 200 frames a second, not 240" in camera.warnings[0]


def test_a_frame_lost_while_measuring_lowers_the_reached_rate_but_not_the_sensors(webcam):
    webcam.lost = {6}
    with open_camera() as camera:
        assert (camera.fps, camera.reached_fps) == pytest.approx((200, 5 / 0.03))


def test_exposure_is_fixed_in_tenths_of_a_millisecond_and_changes_while_filming(webcam):
    with open_camera(exposure_s=0.003) as camera:
        assert webcam.properties[cv2.CAP_PROP_EXPOSURE] == 30
        camera.adjust(exposure_s=0.001, gain=12)
        tapped_frames(camera, 2)
        assert (webcam.properties[cv2.CAP_PROP_EXPOSURE], camera.describe()["gain"]) == (10, 12)


def test_a_camera_without_timestamps_or_fixed_exposure_says_so(webcam):
    webcam.has_stamps = webcam.has_manual_exposure = False
    with open_camera() as camera:
        assert camera.read().time_s >= 0
    assert "exposure cannot be fixed" in camera.warnings[-2]
    assert (camera.describe()["timestamps"], camera.describe()["exposure_s"]) == ("arrival", None)


def test_unplugging_is_an_error_and_not_the_end_of_a_film(webcam):
    with open_camera() as camera:
        webcam.plugged_in = False
        with pytest.raises(PivrError, match="stopped sending frames"):
            [camera.read() for _ in range(100)]


def test_another_size_than_was_asked_is_refused(webcam):
    with pytest.raises(PivrError, match="gives 160x120 pixels, not 640x480"):
        open_camera(width_px=640, height_px=480)
    assert webcam.released


def test_a_missing_camera_is_named(webcam):
    webcam.plugged_in = False
    with pytest.raises(PivrError, match="USB camera 2 is missing or in use"):
        open_camera(number=2)
