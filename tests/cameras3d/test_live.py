"""The real USB driver on fake cameras that share a trigger, but are opened one after another."""

import math
import time
from pathlib import Path

import cv2
import numpy as np
import pytest

from pivr.rig.profile import load_profile
from pivr.tracking3d.cameras import write_calibration
from pivr.tracking3d.pinhole import CalibratedCamera
from tests.cameras3d.conftest import ROOT
from tests.cameras3d.paths import tracked_mm
from tests.experiment.results import events, settings, track
from tests.hardware.fake_pi import fake_pi

__all__ = ["fake_pi"]

PERIOD_S = 0.04
RADIUS_MM, DEPTH_MM, RAD_PER_S = 50, 30, 2.0
PLACES_MM = {"north": (0, -150, 350), "East 2": (150, 0, 350), "south": (0, 150, 350)}
OPTICS = [
    CalibratedCamera.looking_at(name, at, (0, 0, 0), (160, 120), 220, water_index=1.333)
    for name, at in PLACES_MM.items()
]
CAMERA = 'kind = "usb", width_px = 160, height_px = 120, rate_check_s = 0, stall_timeout_s = 20'
PROFILE = 'lights = "sim"\n[sense]\nkind = "cameras"\ncalibration = "cameras.xml"\nfps = 25\n[sense.camera]\n'
PROFILE += "".join(f'"{name}" = {{ number = {n}, {CAMERA} }}\n' for n, name in enumerate(PLACES_MM))
RUN = "pivr run --duration 2 --animal zebrafish --out results --rig"


class TriggeredCamera:
    """A `cv2.VideoCapture` that films a fish on a circle."""

    def __init__(self, optics):
        self.optics, self.plugged_in, self.was_opened, self.released = optics, True, False, False
        self.late_s, self.is_frozen, self._stamp_s = 0.0, False, 0.0

    def isOpened(self):  # noqa: N802
        self.was_opened = True
        return self.plugged_in

    def set(self, name, value):
        return True

    def get(self, name):
        return 1000 * self._stamp_s if name == cv2.CAP_PROP_POS_MSEC else 40

    def read(self):
        self._stamp_s = (self._stamp_s or PERIOD_S * (time.monotonic() // PERIOD_S) + self.late_s) + PERIOD_S
        angle = 0.0 if self.is_frozen else RAD_PER_S * self._stamp_s
        x, y = self.optics.project((RADIUS_MM * math.cos(angle), RADIUS_MM * math.sin(angle), -DEPTH_MM))
        spot = np.outer(np.exp(-((np.arange(120) - y) ** 2) / 3), np.exp(-((np.arange(160) - x) ** 2) / 3))
        time.sleep(max(0, self._stamp_s + 0.002 - time.monotonic()))
        return True, (200 - 150 * spot).astype(np.uint8)

    def release(self):
        self.released = True


@pytest.fixture
def cameras(monkeypatch):
    cameras = [TriggeredCamera(optics) for optics in OPTICS]
    monkeypatch.setattr(cv2, "VideoCapture", lambda number, preference: cameras[number])
    return cameras


@pytest.fixture
def rig(tmp_path):
    write_calibration(tmp_path / "cameras.xml", OPTICS)
    (tmp_path / "rig.toml").write_text(PROFILE)
    return tmp_path / "rig.toml"


def assert_on_the_circle(folder):
    """A busy computer may skip frames, so few are asked for."""
    path_mm, times_s = tracked_mm(folder), track(folder)["Time"].to_numpy()
    found = np.isfinite(path_mm[:, 0])
    assert found.sum() >= 5
    unturned_mm = (path_mm[found] @ [1, 1j, 0]) * np.exp(-1j * RAD_PER_S * times_s[found])
    assert np.median(np.abs(unturned_mm)) == pytest.approx(RADIUS_MM, abs=0.5)
    assert np.median(np.abs(unturned_mm - unturned_mm[-1])) < 1
    assert np.median(path_mm[found, 2]) == pytest.approx(-DEPTH_MM, abs=0.5)


def test_cameras_share_one_clock_and_place_the_fish_under_water(pivr, rig, cameras):
    status, printed, folder = pivr(RUN, rig)
    assert status == 0, printed
    assert_on_the_circle(folder)
    assert track(folder)["Cameras"].max() == 3
    assert "camera out of step" not in set(events(folder)["Event"])
    assert list(settings(folder)["Sense"]["drivers"]) == list(PLACES_MM)
    assert all(camera.released for camera in cameras)
    assert list(load_profile(folder / "rig.toml").sense.calibrated()[1].centre_mm) == pytest.approx(
        [150, 0, 350]
    )


def test_the_first_camera_is_the_one_named_if_it_misses_the_trigger(pivr, rig, cameras):
    cameras[0].late_s = 0.4 * PERIOD_S
    _, printed, folder = pivr(RUN, rig)
    assert "Camera 'north'" in printed
    assert track(folder)["Cameras"].max() == 2
    assert_on_the_circle(folder)


def test_cameras_without_a_trigger_work_when_allowed_half_a_frame(pivr, rig, cameras):
    cameras[0].late_s, cameras[2].late_s = 0.3 * PERIOD_S, 0.65 * PERIOD_S
    rig.write_text(PROFILE.replace("fps = 25", 'fps = 25\ntracking = { in_step = "20 ms" }'))
    *_, folder = pivr(RUN, rig)
    assert track(folder)["Cameras"].max() == 3
    assert_on_the_circle(folder)


def test_a_frozen_picture_is_named_and_not_used(pivr, rig, cameras):
    cameras[1].is_frozen = True
    _, printed, folder = pivr(RUN, rig)
    assert "Camera 'East 2' repeated a picture" in printed
    assert "camera frozen" in set(events(folder)["Event"])
    assert settings(folder)["Sense"]["unused_frames"]["East 2"] >= len(track(folder)) - 2
    assert_on_the_circle(folder)


def test_a_missing_camera_is_named_and_the_others_are_let_go(pivr, rig, cameras):
    cameras[1].plugged_in = False
    status, printed, folder = pivr(RUN, rig)
    assert (status, folder) == (1, None)
    assert "Camera 'East 2': USB camera 1 is missing" in printed
    assert cameras[0].released


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("width_px = 160", "width_px = 320", "'north' gives 320x120 pixels, but was calibrated at 160x120"),
        ('"north"', "nort", "has no camera 'nort'. Did you mean 'north'?"),
        ("number = 0", "number = 1", "'north' and 'East 2' are one device"),
        ("number = 0", "number = 0, fps = 50", "camera 'north' has 'fps'"),
        ("number = 0", 'number = 0, exposure = "30 ms"', "30 ms is too long for 50 frames a second"),
        ("cameras.xml", "other.xml", "other.xml"),
    ],
)
def test_a_profile_that_does_not_fit_is_refused_before_any_camera_opens(
    pivr, rig, cameras, old, new, message
):
    rig.write_text(PROFILE.replace(old, new, 1))
    status, printed, folder = pivr(RUN, rig, "--fps", 50)
    assert (status, folder) == (2, None)
    assert message in printed
    assert not any(camera.was_opened for camera in cameras)


def test_the_doctor_sets_the_calibration_against_the_cameras(rig):
    assert load_profile(rig).sense.findings()[-1].status == "ok"
    rig.write_text(PROFILE.replace("height_px = 120", "height_px = 240"))
    finding = load_profile(rig).sense.findings()[-1]
    assert finding.status == "fault"
    assert "calibrated at 160x120" in finding.remedy


def test_a_check_sets_the_calibration_against_the_cameras(pivr, rig):
    assert "cameras.xml fits all" in pivr("pivr check", rig)[1]
    rig.write_text(PROFILE.replace("height_px = 120", "height_px = 240"))
    assert "calibrated at 160x120" in pivr("pivr check", rig)[1]


def test_the_example_cylinder_is_checked_and_run(documented_commands, fake_pi, tmp_path, monkeypatch):
    """With small, slow cameras, and small screens that need no window."""
    sides = {"north": (0, -150), "east": (150, 0), "south": (0, 150), "west": (-150, 0)}
    optics = [
        CalibratedCamera.looking_at(name, (*at, 1200), (0, 0, 0), (160, 120), 220)
        for name, at in sides.items()
    ]
    monkeypatch.setattr(cv2, "VideoCapture", lambda number, _: TriggeredCamera(optics[number // 2]))
    for number in range(0, 8, 2):
        fake_pi.write(f"dev/video{number}", "")
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(ROOT / "examples")
    write_calibration(Path("cameras.xml"), optics)
    profile = Path("examples/free/rigs/fly-cylinder.toml").read_text("utf-8")
    for real, small in {
        'kind = "usb"': CAMERA,
        "fps = 100": "fps = 25",
        '"screens"': '"screens-sim"',
        "[1024, 768]": "[32, 24]",
        "window_at_px": "# window_at_px",
    }.items():
        profile = profile.replace(real, small)
    Path("fly-cylinder.toml").write_text(profile, "utf-8")
    doctor, run = documented_commands
    doctor.run()
    run.run(duration=0.4)
    assert list(settings(*Path("results").iterdir())["Sense"]["drivers"]) == list(sides)


@pytest.mark.parametrize("name", ["fly-cylinder", "fish-bowl", "mouse-table"])
def test_an_example_of_a_real_rig_has_the_screen_of_its_simulated_twin(name):
    real, twin = (
        load_profile(ROOT / "examples" / "free" / "rigs" / f"{name}.toml"),
        load_profile(f"{name}-sim"),
    )
    shapes = [it.display.screen[0].model_copy(update={"size_px": None}) for it in (real, twin)]
    assert shapes[0] == shapes[1]
    assert real.display.eye_height_mm == twin.display.eye_height_mm
