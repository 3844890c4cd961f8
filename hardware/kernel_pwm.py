"""Hardware PWM on GPIO12, 13, 18 and 19, through the kernel's files."""

import errno
import struct
import time
from collections.abc import Iterable
from pathlib import Path

from pivr.errors import InputError, PivrError

from .board import DEVICE_TREE, ask_tool, is_pi_5, system_path
from .pin import PinReport

CONFIG_FILE = "boot/firmware/config.txt"
PWM_FUNCTIONS = {12: 4, 13: 4, 18: 2, 19: 2}
"""By GPIO: the overlay's number for the pin function that is PWM."""
_CHANNELS = {12: 0, 13: 1, 18: 0, 19: 1}
_PI_5_CHANNELS = {12: 0, 13: 1, 18: 2, 19: 3}
# Chips are renumbered between kernels, and the others drive the fan and the audio jack.
_HEADER_DEVICES = ("1f00098000.pwm", "20c000.pwm")
_UDEV_PATIENCE_S = 2.0


class KernelPin:
    """The channel is never disabled or given back, because its level would then be undefined.

    The kernel inverts an active-low pin, so that a duty of 0 is dark on every rig.
    """

    def __init__(self, gpio: int, frequency_hz: float, *, active_low: bool) -> None:
        self.name = f"GPIO{gpio}"
        self._period_ns = round(1e9 / frequency_hz)
        self.report = PinReport("kernel PWM", 1e9 / self._period_ns, None)
        chip, channel = _header_chip(), _channel(gpio)
        if chip is None:
            raise PivrError(f"{self.name} has no hardware PWM. {overlay_remedy([gpio])}")
        self._folder = chip / f"pwm{channel}"
        self._duty_file = self._folder / "duty_cycle"
        _export(chip, channel)
        # The kernel refuses any write that leaves the period at 0 or below the duty.
        if self._read("period") == "0":
            self._set_up("period", self._period_ns)
        self._set_up("duty_cycle", 0)
        polarity = "inversed" if active_low else "normal"
        if self._read("polarity") != polarity:
            self._set_up("polarity", polarity)
        self._set_up("period", self._period_ns)
        self._set_up("enable", 1)

    def shine(self, share: float) -> None:
        self._duty_file.write_bytes(b"%d" % round(share * self._period_ns))

    def stay_dark(self) -> None:
        """The hardware runs on by itself."""

    def _read(self, attribute: str) -> str:
        return (self._folder / attribute).read_text().strip()

    def _set_up(self, attribute: str, value: int | str) -> None:
        # udev opens a new channel's files to the gpio group one by one, some time after the export.
        give_up_s = time.monotonic() + _UDEV_PATIENCE_S
        while True:
            try:
                (self._folder / attribute).write_bytes(str(value).encode())
                return
            except PermissionError:
                if time.monotonic() > give_up_s:
                    raise
                time.sleep(0.01)


def require_hardware_pwm(gpios: list[int]) -> None:
    """Writes to a channel succeed whether or not it reaches a pin, so find out first."""
    for gpio in gpios:
        if twins := [other for other in gpios if other != gpio and _channel(other) == _channel(gpio)]:
            raise InputError(
                f"GPIO{gpio} and GPIO{twins[0]} share one PWM channel on this board, so they would always "
                f"shine alike. Move one to another pin, or add software_gpio = {twins[0]} under [lights]."
            )
    for gpio in gpios:
        if has_hardware_pwm(gpio):
            continue
        if gpio in _routed_at_boot():
            raise PivrError(
                f"Another program has disconnected GPIO{gpio} from its PWM. "
                "Restart the Pi, and run no other program that uses this pin."
            )
        raise PivrError(f"GPIO{gpio} has no hardware PWM yet. {overlay_remedy(gpios)}")


def has_hardware_pwm(gpio: int) -> bool:
    if _header_chip() is None:
        return False
    state = ask_tool("pinctrl", "get", str(gpio))  # "18: a5    pd | lo // GPIO18 = PWM0_0"
    return gpio in _routed_at_boot() if state is None else "PWM" in state


def overlay_remedy(gpios: Iterable[int]) -> str:
    first, *others = sorted(gpios, key=lambda gpio: (_channel(gpio), gpio))
    if len(others) > 1:
        return f"The overlay serves two pins. Add software_gpio = {others[1:]} under [lights]."
    line = f"dtoverlay={'pwm-2chan' if others else 'pwm'},pin={first},func={PWM_FUNCTIONS[first]}"
    line += "".join(f",pin2={second},func2={PWM_FUNCTIONS[second]}" for second in others)
    return f"Put this under [all] in /{CONFIG_FILE}, in place of any other PWM overlay, and restart: {line}"


def _routed_at_boot() -> set[int]:
    return {
        gpio
        for node in system_path(DEVICE_TREE).glob("**/pwm_pins*")
        for gpio, function in zip(_cells(node / "brcm,pins"), _cells(node / "brcm,function"), strict=False)
        if PWM_FUNCTIONS.get(gpio) == function
    }


def _channel(gpio: int) -> int:
    return (_PI_5_CHANNELS if is_pi_5() else _CHANNELS)[gpio]


def _header_chip() -> Path | None:
    chips = system_path("sys/class/pwm").glob("pwmchip*")
    return next((chip for chip in chips if (chip / "device").resolve().name.endswith(_HEADER_DEVICES)), None)


def _export(chip: Path, channel: int) -> None:
    try:
        (chip / "export").write_bytes(b"%d" % channel)
    except OSError as error:
        if error.errno != errno.EBUSY:  # exported by an earlier run
            raise


def _cells(path: Path) -> list[int]:
    content = path.read_bytes() if path.exists() else b""
    return list(struct.unpack_from(f">{len(content) // 4}I", content))
