"""The window before the real drivers, on a fake Pi."""

import tomllib

import pytest

from tests.gui.finger import eventually
from tests.hardware.fake_pi import fake_pi
from tests.service.bench_rig import bench, film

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
