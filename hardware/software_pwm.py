"""PWM timed by a thread, on any pin, through the RPi.GPIO interface.

Two calls of that interface are never made. `PWM.stop` drives the pin low, which is full power on an
active-low rig, and `cleanup` leaves it floating.
"""

import ctypes
import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from .board import import_library
from .pin import PinReport

_REMEDY = "On the Pi, run: sudo apt install python3-rpi-lgpio"
_MEMORY_FOLDER = Path("/dev/shm")
_LONGEST_PERIOD_S = 0.05

_waves: dict[int, Any] = {}
"""By GPIO: its PWM object, which serves until the process ends."""


class SoftwarePin:
    def __init__(self, gpio: int, frequency_hz: float, *, active_low: bool) -> None:
        self.name = f"GPIO{gpio}"
        self._gpio, self._active_low = gpio, active_low
        self._library = load_gpio_library()
        self._period_us = round(1e6 / frequency_hz)  # The wave is timed in whole microseconds.
        back_end = "rpi-lgpio" if hasattr(self._library, "lgpio") else "RPi.GPIO"
        self.report = PinReport(f"software PWM ({back_end})", 1e6 / self._period_us, self._period_us)
        hold_dark(gpio, active_low=active_low)
        if gpio not in _waves:
            _waves[gpio] = _never_collected(self._library.PWM(gpio, self.report.frequency_hz))
            _waves[gpio].start(_high_percent(0.0, active_low))
        self._wave = _waves[gpio]
        self._wave.ChangeFrequency(self.report.frequency_hz)

    def shine(self, share: float) -> None:
        self._wave.ChangeDutyCycle(_high_percent(share, self._active_low))

    def stay_dark(self) -> None:
        # A new duty starts with the next cycle, and an exit before then would freeze the pin mid-pulse.
        time.sleep(2e-6 * self._period_us)
        self._library.output(self._gpio, int(self._active_low))


def hold_dark(gpio: int, *, active_low: bool) -> None:
    """Make the pin an output at its dark level, with no other level in between."""
    library = load_gpio_library()
    if gpio in _waves:
        _waves[gpio].ChangeDutyCycle(_high_percent(0.0, active_low))
        time.sleep(_LONGEST_PERIOD_S)
        library.output(gpio, int(active_low))
    else:
        library.setwarnings(False)  # about pins that an earlier run left as outputs, as it should
        library.setmode(library.BCM)
        library.setup(gpio, library.OUT, initial=int(active_low))


def load_gpio_library() -> Any:
    if library := sys.modules.get("RPi.GPIO"):
        return library
    # lgpio makes a pipe in the working folder as it loads. That folder may be read-only, or its disk full.
    working_folder = Path.cwd()
    with tempfile.TemporaryDirectory(
        dir=_MEMORY_FOLDER if os.access(_MEMORY_FOLDER, os.W_OK) else None
    ) as scratch:
        os.chdir(scratch)
        try:
            return import_library("RPi.GPIO", _REMEDY)
        finally:
            with suppress(PermissionError):  # started by `sudo -u` in another user's home
                os.chdir(working_folder)


def _high_percent(share: float, active_low: bool) -> float:
    return 100 * (1 - share if active_low else share)


def _never_collected(wave: object) -> object:
    """Python would collect the PWM object as it exits, and that calls `stop`."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(wave))
    return wave
