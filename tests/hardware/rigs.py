"""Wirings and helpers that the tests share."""

from pathlib import Path
from queue import SimpleQueue

from pivr.hardware.light_settings import PinLightSettings
from pivr.settings.toml_files import check_settings

POLARITIES = ("active-high", "active-low")
STIMULUS_PINS = ("GPIO17", "GPIO27", "GPIO13", "PCA3")


def wiring(**given):
    return check_settings(PinLightSettings, given, "rig.toml", Path())


def one_channel(polarity="active-high", **light):
    return wiring(channel={"1": {"polarity": polarity, **light}})


def every_back_end(polarity):
    """The original's wiring, with a second channel on a PCA9685."""
    return wiring(
        backlight={"gpio": 18, "polarity": "active-high", "frequency": "40 kHz", "level": "80 %"},
        channel={
            "1": {"gpio": [17, 27, 13], "polarity": polarity},
            "2": {"pca9685": 3, "polarity": polarity},
        },
    )


def stimulus(pi, polarity):
    return [pi.brightness(pin, polarity) for pin in STIMULUS_PINS]


def tapped_frames(camera, count):
    """Consecutive ones, however slow this machine is."""
    frames = SimpleQueue()
    camera.feed.tap = frames.put
    return [frames.get(timeout=20) for _ in range(count)]
