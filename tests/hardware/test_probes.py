import os
import shutil

import pytest

from pivr.hardware.camera_settings import PiCameraSettings, UsbCameraSettings
from pivr.hardware.probes import board_findings
from tests.damage import survives
from tests.hardware.rigs import every_back_end, one_channel

CONFIG = "boot/firmware/config.txt"


def troubles(findings):
    assert all(finding.remedy for finding in findings if finding.status != "ok")
    return {finding.subject: finding.status for finding in findings if finding.status != "ok"}


def remedies(findings):
    return "\n".join(finding.remedy for finding in findings)


def test_a_healthy_pi_has_no_trouble_and_no_pin_is_driven(fake_pi):
    fake_pi.boot(5)
    findings = board_findings() + PiCameraSettings().findings() + one_channel(gpio=13, pca9685=0).findings()
    assert troubles(findings) == {}
    assert {"Raspberry Pi 5 Model B Rev 1.0", "48 °C", "imx219"} <= {finding.found for finding in findings}
    assert (fake_pi.root / "fake/levels").read_text() == ""


def test_another_computer_is_told_what_it_lacks(fake_pi):
    assert troubles(board_findings()) == {"board": "warning", "clock": "warning"}
    assert troubles(UsbCameraSettings().findings()) == {"camera": "fault"}
    assert troubles(one_channel(gpio=13, pca9685=0).findings()) == {"hardware PWM": "fault", "I2C": "fault"}


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("0x50005", {"power": "fault", "throttling": "fault"}),
        ("0x10000", {"power": "warning"}),
        ("0x80008", {"throttling": "fault"}),
        ("0x20000", {"throttling": "warning"}),
        ("nonsense", {"throttling": "warning"}),
    ],
)
def test_throttling_now_is_a_fault_and_earlier_a_warning(fake_pi, flags, expected):
    fake_pi.boot().tool("vcgencmd", f"echo throttled={flags}")
    assert troubles(board_findings()) == expected


@pytest.mark.parametrize(("millidegrees", "status"), [("74000", "warning"), ("82500", "fault")])
def test_heat_and_an_unset_clock_are_found(fake_pi, millidegrees, status):
    fake_pi.boot().write("sys/class/thermal/thermal_zone0/temp", millidegrees)
    fake_pi.tool("timedatectl", "echo no")
    assert troubles(board_findings()) == {"heat": status, "clock": "warning"}


def test_a_missing_camera_and_a_broken_picamera2_are_found(fake_pi):
    fake_pi.boot().arrange(numpy_mismatch=True)
    shutil.rmtree(fake_pi.root / "sys/class/video4linux")
    findings = PiCameraSettings().findings()
    assert troubles(findings) == {"camera": "fault", "picamera2": "fault"}
    assert "numpy<2" in remedies(findings)


def test_a_missing_overlay_comes_with_its_line(fake_pi):
    fake_pi.boot(overlay={})
    assert remedies(one_channel(gpio=12).findings()).endswith("restart: dtoverlay=pwm,pin=12,func=4")


def test_files_closed_to_this_user_are_named(fake_pi, monkeypatch):
    fake_pi.boot()
    monkeypatch.setattr(os, "access", lambda path, mode: "i2c" not in str(path))
    (finding,) = (finding for finding in one_channel(pca9685=0).findings() if finding.status != "ok")
    assert "/dev/i2c-1" in finding.found
    assert "usermod -aG gpio,i2c,video" in finding.remedy


def test_a_high_power_rig_is_warned_of_light_while_nothing_drives_it(fake_pi):
    fake_pi.boot().write(CONFIG, "dtparam=audio=on\ndtparam=strict_gpiod\n")
    findings = every_back_end("active-low").findings()
    assert troubles(findings) == {
        "audio": "warning",
        "software PWM": "warning",
        "light at boot": "warning",
        "light at exit": "fault",
    }
    assert "gpio=17,27=op,dh" in remedies(findings)


def test_the_remedies_silence_the_warnings(fake_pi):
    fake_pi.boot().write(CONFIG, "#dtparam=strict_gpiod\ngpio=17,27=op,dh\n")
    assert troubles(one_channel("active-low", gpio=[17, 27]).findings()) == {"software PWM": "warning"}


def test_an_active_high_light_on_a_pulled_up_pin_is_warned_of(fake_pi):
    fake_pi.boot()
    assert "gpio=4=op,dl" in remedies(one_channel(gpio=[4, 17]).findings())


@pytest.mark.parametrize(
    "name", ["sys/class/thermal/*/temp", "sys/class/video4linux/*/name", "sys/firmware/**/brcm,pins", CONFIG]
)
def test_damaged_system_files_give_findings(fake_pi, name):
    def read(_path):
        troubles(board_findings() + PiCameraSettings().findings() + one_channel(gpio=18).findings())

    survives(next(fake_pi.boot(overlay={18: 2}).root.glob(name)), read, 10)
