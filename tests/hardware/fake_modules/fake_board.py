"""What the fake libraries share: a board whose state is in files, so that it outlives any process."""

import errno
import json
import os
from pathlib import Path

real_write_bytes = Path.write_bytes


def root():
    return Path(os.environ["PIVR_SYSTEM_ROOT"])


def fact(name, default=None):
    """What the test has said of this board, with `FakePi.arrange`."""
    return json.loads((root() / "fake/facts.json").read_text()).get(name, default)


def log_level(pin, high_share):
    with (root() / "fake/levels").open("a") as log:
        log.write(f"{pin} {high_share}\n")


def fail_if_broken(pin):
    if pin in fact("broken", []):
        raise OSError(errno.EIO, "Input/output error")


def write_bytes(path, data):
    """Stands in for `Path.write_bytes`, with the kernel's rules for the files of a PWM chip."""
    if "sys/class/pwm/" in path.as_posix() and path.is_relative_to(root()):
        if path.name == "export":
            _export(path.parent / f"pwm{int(data)}")
        else:
            _write_attribute(path, data.decode())
        return len(data)
    return real_write_bytes(path, data)


def _export(channel):
    if channel.exists():
        raise OSError(errno.EBUSY, "Device or resource busy")
    channel.mkdir()
    for name, value in {"period": "0", "duty_cycle": "0", "enable": "0", "polarity": "normal"}.items():
        (channel / name).write_text(value)
        (channel / f"{name}.awaits-udev").touch()


def _write_attribute(path, value):
    if (marker := path.with_suffix(".awaits-udev")).exists():
        marker.unlink()
        raise PermissionError(errno.EACCES, "Permission denied", str(path))
    channel = path.parent
    state = {name: (channel / name).read_text() for name in ("period", "duty_cycle", "enable", "polarity")}
    state[path.name] = value
    period, duty = int(state["period"]), int(state["duty_cycle"])
    if period == 0 or not 0 <= duty <= period:
        raise OSError(errno.EINVAL, "Invalid argument")
    gpios = fact("pwm_routes").get(f"{channel.parent.name}/{channel.name}", [])
    pins = [f"GPIO{gpio}" for gpio in gpios if not (root() / f"fake/plain-{gpio}").exists()]
    for pin in pins:
        fail_if_broken(pin)
    path.write_text(value)
    if state["enable"] == "1" or path.name == "enable":
        high_share = 1 - duty / period if state["polarity"] == "inversed" else duty / period
        for pin in pins:
            log_level(pin, high_share * int(state["enable"]))
