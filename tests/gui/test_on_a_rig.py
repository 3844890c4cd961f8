"""The window before the real drivers, on a fake Pi."""

import time
import tomllib
import zlib

import cv2
import numpy as np
import pytest

from pivr.calibration.lens import read_lens
from pivr.hardware.camera_settings import PiCameraSettings
from pivr.rig.profile import load_profile, save_changes
from tests.calibration.test_calibrate import DISTORTION, MATRIX, photograph
from tests.gui.finger import eventually
from tests.hardware.fake_pi import fake_pi
from tests.service.bench_rig import FORK, ScriptedCamera, bench, film

__all__ = ["bench", "fake_pi", "film"]


@pytest.fixture
def desk_at(desk, bench):
    desk.env["PIVR_HOME"] = str(bench.home)
    bench.pace()
    yield desk
    assert desk.faults == []


def test_no_pin_is_driven_until_the_rig_is_chosen_and_confirmed(desk_at, bench):
    (bench.home / "rig.toml").unlink()
    bench.serve()
    desk_at.open_window()
    desk_at.tap("Begin")
    desk_at.inspect("choose a rig", "turns dark into full power")
    assert "Next" not in dict(desk_at.ask()["targets"])
    desk_at.tap("high-power")
    desk_at.sees("Are the LEDs unplugged?")
    assert (bench.pi.root / "fake/levels").read_text() == ""
    desk_at.tap("Yes, use it")
    desk_at.sees("should stay dark")
    assert [bench.pi.brightness(f"GPIO{pin}") for pin in (17, 27, 13)] == [1, 1, 1]


def test_exposure_and_backlight_are_saved_and_a_tested_channel_goes_dark(desk_at, bench):
    desk_at.open_window()
    desk_at.sees("Waiting for the rig's service")
    assert "Use the simulated rig" not in desk_at.words()
    bench.serve()
    desk_at.tap("Begin", "Next")
    desk_at.enter("Backlight", "40")
    desk_at.tap("+")
    desk_at.sees_a_picture()
    desk_at.inspect("real exposure", "Exposure | 5 ms", "Backlight | 40 %")
    desk_at.enter("Exposure", "900")
    desk_at.inspect("error", "That did not work", "too long")
    desk_at.tap("OK", "←")
    profile = bench.home / "rig.toml"
    eventually(lambda: "exposure_s = 0.005" in profile.read_text())
    assert tomllib.loads(profile.read_text())["lights"]["backlight"]["level_percent"] == 40
    desk_at.tap("←", "Channels", "Channel 1")
    eventually(lambda: max(bench.pi.history("GPIO17", "active-low")) == pytest.approx(0.1))
    eventually(lambda: bench.stimulus() == [0, 0])


def test_chessboards_shown_to_the_camera_give_its_lens(desk_at, bench, monkeypatch):
    places = [(-46, -32), (46, -32), (-46, 32), (46, 32), (0, 0)]
    boards = [photograph(*place, tilt=(0.3 * (n % 3 - 1), 0.3 * (n % 2))) for n, place in enumerate(places)]
    shown = FORK.RawValue("i", 0)

    def open_camera(_settings):
        camera = ScriptedCamera(bench)
        camera.width_px, camera.height_px = 640, 480
        return camera

    def show_board(_number):
        bench.film = [boards[shown.value]]
        time.sleep(0.05)

    monkeypatch.setattr(PiCameraSettings, "open", open_camera)
    save_changes(bench.home / "rig.toml", {"camera": {"width_px": 640, "height_px": 480}})
    bench.at_frame = show_board
    bench.serve()
    desk_at.open_window()
    desk_at.tap("Skip", "Set up", "Lens")
    for shown.value, board in enumerate(boards):
        eventually(lambda board=board: desk_at.ask("checksum") == zlib.crc32(board.tobytes()))
        desk_at.tap("Take a picture")
        desk_at.sees(f"Take a picture | {shown.value + 1} board")
    desk_at.tap("Fit and save")
    desk_at.sees("Saved")
    lens = read_lens(load_profile().camera.lens, 640, 480)
    true_px = cv2.undistortPoints(np.array([[[100.0, 100.0]]]), MATRIX, DISTORTION, P=MATRIX).ravel()
    assert lens.undistort(100, 100) == pytest.approx(true_px, abs=1)
