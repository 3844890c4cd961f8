import json
import math
import shutil
from pathlib import Path
from threading import Event
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from pivr.cli.main import app
from pivr.doctor.flash_job import flash_findings
from pivr.doctor.flashes import Flashes
from pivr.experiment.loop import run_loop
from pivr.rig.devices import DARK, Reading
from pivr.rig.profile import save_changes
from pivr.simulation.lights import SimulatedLights
from tests.hardware.fake_pi import fake_pi

__all__ = ["fake_pi"]

PROFILE = """
camera = {kind = "picamera", rate_check_s = 0, stall_timeout_s = 60, start_timeout_s = 60, fps = 40}
channel.1.max_level = "30 %"
lights = {kind = "pins", channel.1 = {gpio = 13, polarity = "active-high"}}
"""


@pytest.fixture(autouse=True)
def rig(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PIVR_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1e10))
    Path("home").mkdir()
    Path("home/rig.toml").write_text(PROFILE)


def doctor(*arguments, status=0):
    done = CliRunner().invoke(app, ["doctor", "--json", *arguments], catch_exceptions=False)
    assert done.exit_code == status
    report = json.loads(done.stdout)
    return {finding["subject"]: finding for finding in report["findings"]}, report["flash_test"]


def unwell(findings):
    return {subject: finding["status"] for subject, finding in findings.items() if finding["status"] != "ok"}


def test_a_new_rig_lacks_only_its_service_and_scale(fake_pi):
    fake_pi.boot()
    findings, _ = doctor()
    assert unwell(findings) == {"service": "warning", "scale": "warning"}
    assert findings.keys() >= {"camera", "hardware PWM", "disk", "heat", "clock"}
    assert fake_pi.history("GPIO13") == []


def test_the_standard_rig_is_chosen_checked_and_flashed(documented_commands, fake_pi):
    choose, check, flash = documented_commands
    fake_pi.boot()
    (profile := Path("home/rig.toml")).unlink()
    choose.run()
    save_changes(profile, {"camera": {"rate_check_s": 0, "stall_timeout_s": 60, "start_timeout_s": 60}})
    assert "software PWM" in check.run()
    assert not any(fake_pi.history("GPIO17"))
    assert "frame to light" in flash.run(duration=1)
    assert (max(fake_pi.history("GPIO17")), fake_pi.brightness("GPIO17")) == (0.5, 0)


def test_every_fault_is_found_at_once_with_its_remedy_and_nothing_flashes(fake_pi, monkeypatch):
    fake_pi.boot(overlay={}).write("sys/class/thermal/thermal_zone0/temp", "83000")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1e8))
    Path("home/rig.toml").write_text(PROFILE.replace("fps = 40", 'lens = "lost.toml"'))
    findings, figures = doctor("--flash", status=1)
    faults = [subject for subject, status in unwell(findings).items() if status == "fault"]
    assert faults == ["heat", "disk", "hardware PWM", "lens"]
    assert all(findings[subject]["remedy"] for subject in unwell(findings))
    assert (figures, fake_pi.history("GPIO13")) == (None, [])
    said = CliRunner().invoke(app, ["doctor"]).output
    assert "dtoverlay=pwm,pin=13,func=4\n" in said


def test_a_camera_that_drops_frames_and_cannot_see_the_light_is_told(fake_pi):
    np.save("still.npy", np.full((1, 480, 640), 100, np.uint8))
    fake_pi.boot().arrange(delivers_one_in=2, film=str(Path("still.npy").absolute()))
    findings, figures = doctor("--flash", "--duration", "1")
    assert figures["fps"] < 20.1
    assert figures["dropped_frames"] >= figures["frames"] - 1
    assert figures["frame_to_light_ms"]["median"] > 0
    assert unwell(findings).keys() >= {"frame rate", "drops", "round trip"}
    assert "infrared filter" in findings["round trip"]["remedy"]
    assert [share for share in fake_pi.history("GPIO13") if share] == [0.3] * 3
    assert fake_pi.brightness("GPIO13") == 0


def test_the_simulated_rig_sees_every_flash():
    _, figures = doctor("--rig", "sim", "--flash", "--duration", "4", "--fps", "50")
    assert (figures["fps"], figures["dropped_frames"], figures["missed_flashes"]) == (pytest.approx(50), 0, 0)
    assert figures["flashes"] > 15
    # Its exposure lasts a whole frame, so a flash shows after half a frame at the earliest.
    assert figures["round_trip_ms"]["median"] > 10


class LateCamera:
    """50 instant exposures a second, each of which reaches the light 13 ms after it was taken."""

    def __init__(self, lit_grey, blind_s=(math.inf, math.inf)):
        self.lights, self._lit_grey, self._blind_s = SimulatedLights(), lit_grey, blind_s
        self._number, self._delay_s = -1, 0.0
        self._noise = np.random.default_rng(0)

    def wait(self, until_s):
        self._delay_s = 0.0
        return (self._number + 1) / 50 < until_s

    def read(self):
        self._number, self._delay_s = self._number + 1, 0.013
        return Reading(self._number, self._number / 50, None, None)

    def brightness(self):
        time_s = self._number / 50
        is_lit = self.lights.levels != DARK and not self._blind_s[0] < time_s < self._blind_s[1]
        return 100 + 0.3 * time_s + self._lit_grey * is_lit + self._noise.normal(0, 0.1)

    def flash(self):
        flashes = Flashes((50, 0, 0, 0), 60, 50, self.brightness, lambda tick_s: tick_s + self._delay_s)
        run_loop(self, flashes, self.lights, [flashes], Event())
        return flashes


def test_round_trips_spread_over_one_frame_beyond_the_cameras_delay_though_the_lamp_drifts():
    flashes = LateCamera(lit_grey=5).flash()
    assert flashes.frame_to_light_s == pytest.approx([0.013] * len(flashes.frame_to_light_s))
    assert np.percentile(flashes.round_trips_s, [0, 50, 100]) == pytest.approx(
        [0.013, 0.023, 0.033], abs=2e-3
    )
    assert flashes.missed_flashes == 0


def test_flashes_that_are_not_seen_are_counted_and_ended():
    camera = LateCamera(lit_grey=5, blind_s=(10, 15))
    assert camera.flash().missed_flashes in (10, 11)
    times_s = [change.time_s for change in camera.lights.history]
    assert max(np.diff(times_s)[::2]) == pytest.approx(0.3)


def test_a_light_that_darkens_the_picture_is_a_wrong_polarity():
    flashes = LateCamera(lit_grey=-40).flash()
    assert flashes.frame_to_light_s == []
    (finding,) = flash_findings({"step_grey": flashes.step_grey, "channel": 1})
    assert finding[:2] == ("polarity", "fault")
