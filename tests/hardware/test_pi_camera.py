import json
import math
import sys
from threading import Event
from types import SimpleNamespace

import numpy as np
import pytest

from pivr.errors import InputError, PivrError
from pivr.experiment.loop import run_loop
from pivr.hardware.camera_settings import PiCameraSettings
from pivr.hardware.sensor_modes import SensorMode, choose_mode
from pivr.rig.devices import Reading
from tests.hardware.rigs import one_channel, tapped_frames

QUICK = {"width_px": 200, "height_px": 64, "fps": 200, "rate_check_s": 0, "stall_timeout_s": 20}
OV5647 = [
    SensorMode((640, 480), 10, 58.92, (16, 0, 2560, 1920)),
    SensorMode((1296, 972), 10, 43.25, (0, 0, 2592, 1944)),
    SensorMode((1920, 1080), 10, 30.62, (348, 434, 1928, 1080)),
    SensorMode((2592, 1944), 10, 15.63, (0, 0, 2592, 1944)),
]


def open_camera(**settings):
    return PiCameraSettings(**QUICK | settings).open()


def library_camera():
    return sys.modules["picamera2"].opened[-1]


def test_a_frame_is_full_range_grey_without_padding_and_outlasts_the_cameras_buffer(fake_pi):
    with open_camera() as camera:
        first = camera.read()
        camera.read()
    assert first[:2] == (0, 0.0)
    assert np.array_equal(first.grey[1:], np.tile(np.linspace(0, 255, 200).round(), (63, 1)))


def test_every_frame_arrives_at_200_fps_with_its_own_timestamp(fake_pi):
    with open_camera() as camera:
        frames = tapped_frames(camera, 6)
    assert np.diff([frame.time_s for frame in frames]) == pytest.approx([0.005] * 5)
    assert np.diff([frame.number for frame in frames]).tolist() == [1] * 5
    assert np.diff([frame.grey[0, 0] for frame in frames]).tolist() == [1] * 5
    assert camera.reached_fps == pytest.approx(200)


def test_frames_that_the_pipeline_discards_are_told_before_the_run_and_counted_in_it(fake_pi):
    fake_pi.arrange(delivers_one_in=2)
    with open_camera() as camera:
        assert any("gives 100 frames a second, not 200" in warning for warning in camera.warnings)
        frames = tapped_frames(camera, 4)
    assert np.diff([frame.number for frame in frames]).tolist() == [2, 2, 2]
    assert camera.describe()["lost_frames"] >= 3


def test_a_kernel_that_halves_the_top_rate_is_told_before_the_run_and_drops_nothing(fake_pi):
    fake_pi.arrange(top_fps=103.33)
    with open_camera() as camera:
        assert any("gives 103.3 frames a second, not 200" in warning for warning in camera.warnings)
        tapped_frames(camera, 3)
    assert (round(camera.fps, 1), camera.describe()["lost_frames"]) == (103.3, 0)


@pytest.mark.parametrize(
    ("settings", "size_px"),
    [
        ({"fps": 10}, (1296, 972)),
        ({"fps": 30}, (1296, 972)),
        ({"fps": 60}, (640, 480)),
        ({"fps": 90}, (640, 480)),
        ({"fps": 60, "width_px": 1024, "height_px": 768}, (1296, 972)),
        ({"fps": 30, "sensor_size_px": (640, 480)}, (640, 480)),
    ],
)
def test_the_mode_is_the_widest_that_is_fast_enough_or_else_the_fastest(settings, size_px):
    assert choose_mode(OV5647, PiCameraSettings(**settings)).size_px == size_px


def test_a_narrowed_view_is_told_until_the_profile_names_its_mode(fake_pi):
    with open_camera() as camera:
        (warning,) = camera.warnings
        assert "only 39 % of its full width" in warning
    with open_camera(sensor_size_px=(640, 480)) as camera:
        assert camera.warnings == []


def test_nothing_is_left_automatic(fake_pi):
    fake_pi.arrange(more_controls=["AfMode", "LensPosition"])
    with open_camera(exposure_s=0.002, gain=3, focus_mm=125, tuning="imx219_noir") as camera:
        described = json.loads(json.dumps(camera.describe()))
    assert library_camera().tuning == {"name": "imx219_noir.json"}
    assert library_camera().used_controls == {
        "FrameDurationLimits": (5000, 5000),
        "ExposureTime": 2000,
        "AnalogueGain": 3,
        "ColourGains": (1, 1),
        "NoiseReductionMode": 0,
        "AfMode": 0,
        "LensPosition": 8,
    }
    assert (described["model"], described["exposure_s"], described["gain"]) == ("imx219", 0.002, 3)


def test_exposure_and_gain_change_while_filming_within_their_limits(fake_pi):
    with open_camera() as camera:
        camera.adjust(exposure_s=0.001)
        camera.adjust(gain=4)
        with pytest.raises(InputError, match="less than 5 ms"):
            camera.adjust(exposure_s=0.006)
        tapped_frames(camera, 2)
        assert (camera.describe()["exposure_s"], camera.describe()["gain"]) == (0.001, 4)


def test_an_exposure_that_the_camera_ignores_is_told(fake_pi):
    fake_pi.arrange(ignores_exposure=True)
    with open_camera() as camera:
        assert any("exposure of 1.23 ms, not 4 ms" in warning for warning in camera.warnings)


def test_a_loose_cable_ends_the_run_and_cannot_hang_the_close(fake_pi):
    with open_camera(stall_timeout_s=0.05, start_timeout_s=0.5) as camera:
        fake_pi.arrange(cable_loose=True)
        with pytest.raises(PivrError, match=r"no frame for .* ribbon cable"):
            [camera.read() for _ in range(100)]
    assert camera.stuck


@pytest.mark.parametrize(
    ("facts", "settings", "message"),
    [
        ({"no_camera": True}, {}, "Camera 0 was not found"),
        ({"camera_busy": True}, {}, "Camera 0 is in use"),
        ({"numpy_mismatch": True}, {}, 'pip install "numpy<2"'),
        ({"cable_loose": True}, {"start_timeout_s": 0.05}, "sent no frame in"),
        ({"no_stamps": True}, {}, "The camera failed.*SensorTimestamp"),
        ({}, {"tuning": "imx219_nior"}, "no camera tuning 'imx219_nior'"),
    ],
)
def test_a_camera_that_cannot_start_says_why(fake_pi, facts, settings, message):
    fake_pi.arrange(**facts)
    with pytest.raises(PivrError, match=message):
        open_camera(**settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"width_px": 201}, "Set width_px = 200"),
        ({"width_px": 4000}, r"It has: \[640, 480\] up to 206.65 fps"),
    ],
)
def test_an_impossible_size_is_refused_and_the_camera_given_back(fake_pi, settings, message):
    with pytest.raises(InputError, match=message):
        open_camera(**settings)
    assert library_camera().closed.is_set()


def test_the_loop_ends_a_pulse_between_frames_and_leaves_the_rig_dark_when_the_cable_comes_loose(fake_pi):
    class OnePulse:
        finished, next_edge_s = False, math.inf

        def decide(self, time_s, pose):
            if fake_pi.history("GPIO13") == [0]:
                self.next_edge_s = time_s + 0.002
                return (40, 0, 0, 0)
            fake_pi.arrange(cable_loose=True)
            return (70, 0, 0, 0)

        def pass_edge(self):
            self.next_edge_s = math.inf
            return (10, 0, 0, 0)

    fake_pi.boot()
    with one_channel(gpio=13).open() as lights, open_camera(stall_timeout_s=0.3) as camera:
        sense = SimpleNamespace(wait=camera.wait, read=lambda: Reading(*camera.read()[:2], None, None))
        with pytest.raises(PivrError, match="ribbon cable"):
            run_loop(sense, OnePulse(), lights, [], Event())
        assert fake_pi.history("GPIO13") == [0, 0.4, 0.1, 0.7, 0]
        fake_pi.arrange(cable_loose=False)
