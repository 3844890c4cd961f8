"""The library under rpi-lgpio, so that the tests run the real rpi-lgpio."""

import fcntl
from pathlib import Path

from fake_board import fact, fail_if_broken, log_level, root

SET_PULL_NONE, SET_PULL_UP, SET_PULL_DOWN = 128, 32, 64
_OUTPUT = 0x202
lines = {}

if str(Path.cwd()) == fact("read_only_folder"):
    raise FileNotFoundError(2, "No such file or directory", ".lgd-nfy-3")
Path(".lgd-nfy0").touch()


class error(Exception):  # noqa: N801, N818
    pass


def gpiochip_open(gpiochip):
    return 0


def gpio_claim_output(handle, gpio, level=0, flags=0):
    if gpio not in lines:
        line = (root() / f"fake/plain-{gpio}").open(
            "w"
        )  # Its being there cuts the pin off from hardware PWM.
        try:
            fcntl.flock(line, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            line.close()
            raise error("GPIO busy") from None
        lines[gpio] = line
    return gpio_write(handle, gpio, level)


def gpio_get_mode(handle, gpio):
    return _OUTPUT if gpio in lines else 0


def gpio_write(handle, gpio, level):
    fail_if_broken(f"GPIO{gpio}")
    log_level(f"GPIO{gpio}", int(level))
    return 0


def tx_pwm(handle, gpio, pwm_frequency, pwm_duty_cycle):
    if pwm_frequency == 0:
        return 0
    if not 0.1 <= pwm_frequency <= 10_000:
        raise error("bad PWM frequency")
    fail_if_broken(f"GPIO{gpio}")
    period_us = round(1e6 / pwm_frequency)
    if not fact("next_cycle_never_comes"):
        log_level(f"GPIO{gpio}", round(pwm_duty_cycle / 100 * period_us) / period_us)
    return 0
