"""A Raspberry Pi in a folder, for this process and for its children.

Import the fixture `fake_pi` into a conftest.py to use it elsewhere. Subprocesses inherit the board.
"""

import json
import os
import struct
import sys
from importlib import import_module
from pathlib import Path

import pytest

from pivr.hardware import software_pwm

FAKE_MODULES = Path(__file__).with_name("fake_modules")
LIBRARIES = ("RPi.GPIO", "RPi", "lgpio", "smbus2", "picamera2", "libcamera")
DEVICE_TREE = "sys/firmware/devicetree/base"
BOARDS = {
    4: (
        "Raspberry Pi 4 Model B Rev 1.4",
        "bcm2711",
        "fe20c800.pwm",
        "fe20c000.pwm",
        {12: 0, 13: 1, 18: 0, 19: 1},
    ),
    5: (
        "Raspberry Pi 5 Model B Rev 1.0",
        "bcm2712",
        "1f0009c000.pwm",
        "1f00098000.pwm",
        {12: 0, 13: 1, 18: 2, 19: 3},
    ),
}
PINCTRL = """
if [ -e "$PIVR_SYSTEM_ROOT/fake/plain-$2" ]; then echo "$2: op -- pn | lo // GPIO$2 = output"
elif [ -e "$PIVR_SYSTEM_ROOT/fake/pwm-$2" ]; then echo "$2: a0    pd | lo // GPIO$2 = PWM0_1"
else echo "$2: ip    pd | lo // GPIO$2 = input"; fi"""


class FakePi:
    def __init__(self, root):
        self.root = root
        self._facts = {}
        self.write("fake/levels", "")
        self.arrange()

    def boot(self, model=4, *, overlay=None, header_chip=0):
        """`overlay` gives each PWM pin's function; left out, it suits the original's wiring."""
        overlay = {18: 2, 13: 4} if overlay is None else overlay
        name, processor, other_pwm, header_pwm, channels = BOARDS[model]
        self.write(f"{DEVICE_TREE}/model", f"{name}\0")
        self.write(f"{DEVICE_TREE}/compatible", f"raspberrypi,{model}-model-b\0brcm,{processor}\0")
        self._add_pwm_chip(2 - header_chip, other_pwm)
        if overlay:
            self._add_pwm_chip(header_chip, header_pwm)
            for cells, numbers in (("brcm,pins", overlay), ("brcm,function", overlay.values())):
                cell_file = self.write(f"{DEVICE_TREE}/soc/gpio@7e200000/pwm_pins/{cells}", "")
                cell_file.write_bytes(struct.pack(f">{len(overlay)}I", *numbers))
        routes = {}
        for gpio, _ in overlay.items() & {(12, 4), (13, 4), (18, 2), (19, 2)}:
            self.write(f"fake/pwm-{gpio}", "")
            routes.setdefault(f"pwmchip{header_chip}/pwm{channels[gpio]}", []).append(gpio)
        self.arrange(pwm_routes=routes)
        for device in ("gpiochip0", "i2c-1", "media0"):
            self.write(f"dev/{device}", "")
        self.write("sys/class/video4linux/v4l-subdev0/name", "imx219 10-0010\n")
        self.write("sys/class/thermal/thermal_zone0/temp", "48200\n")
        self.write("boot/firmware/config.txt", "dtparam=audio=off\n")
        self.tool("pinctrl", PINCTRL)
        self.tool("vcgencmd", "echo throttled=0x0")
        self.tool("timedatectl", "echo yes")
        return self

    def arrange(self, **facts):
        """Have the fakes misbehave from now on. Each `fact(...)` in fake_modules names one way."""
        self._facts |= facts
        self.write("fake/facts.new", json.dumps(self._facts)).replace(self.root / "fake/facts.json")

    def write(self, name, text):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def tool(self, name, script):
        self.write(f"usr/bin/{name}", f"#!/bin/sh\n{script}\n").chmod(0o755)

    def history(self, pin, polarity="active-high"):
        """Each brightness, from 0 to 1, that an LED on "GPIO17" or "PCA3" has been driven to."""
        entries = (line.split() for line in (self.root / "fake/levels").read_text().splitlines())
        high_shares = [float(share) for name, share in entries if name == pin]
        return [round(1 - share if polarity == "active-low" else share, 9) for share in high_shares]

    def brightness(self, pin, polarity="active-high"):
        """A pin that was never driven is low."""
        return (self.history(pin, polarity) or [float(polarity == "active-low")])[-1]

    def _add_pwm_chip(self, number, device):
        target = self.write(f"sys/devices/platform/{device}/uevent", "").parent
        self.write(f"sys/class/pwm/pwmchip{number}/export", "").with_name("device").symlink_to(target)


@pytest.fixture
def fake_pi(tmp_path, monkeypatch):
    """Call `boot` on it first."""
    pi = FakePi(tmp_path / "pi")
    monkeypatch.setenv("PIVR_SYSTEM_ROOT", str(pi.root))
    monkeypatch.setenv("RPI_LGPIO_REVISION", "c03114")
    monkeypatch.setenv("RPI_LGPIO_CHIP", "0")
    monkeypatch.setenv("PYTHONPATH", str(FAKE_MODULES), prepend=os.pathsep)
    monkeypatch.syspath_prepend(FAKE_MODULES)
    monkeypatch.setattr(Path, "write_bytes", import_module("fake_board").write_bytes)
    monkeypatch.setattr(software_pwm, "_waves", {})
    yield pi
    for camera in getattr(sys.modules.get("picamera2"), "opened", []):
        camera._end()
    for line in getattr(sys.modules.get("lgpio"), "lines", {}).values():
        line.close()
    for name in LIBRARIES:
        sys.modules.pop(name, None)
