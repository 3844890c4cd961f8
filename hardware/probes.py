"""What `pivr doctor` finds out about the board and its camera. A probe only looks, and never raises."""

import os
import re
from collections.abc import Callable

from pivr.doctor.finding import Finding
from pivr.errors import PivrError
from pivr.extras import install_extra

from .board import ask_tool, board_model, import_library, read_system_file, system_path

CHECK_RIBBON = "Shut the Pi down, and push the camera's ribbon cable home at both ends."
CHECK_USB = "Check its cable and its number, and close other programs that use it."
INSTALL_PICAMERA2 = "On the Pi, run: sudo apt install python3-picamera2"
INSTALL_OPENCV = install_extra("usb")
JOIN_GROUPS = "Run this, then log in again: sudo usermod -aG gpio,i2c,video $USER"

_WARM_C, _THROTTLED_C = 70, 80
_COOL_IT = "Fit a fan or a heat sink, and keep the Pi out of the incubator."
_UNDERVOLTAGE, _SLOWED = 0b0001, 0b1110
_SINCE_BOOT_SHIFT = 16


def board_findings() -> list[Finding]:
    model = board_model()
    if model is None:
        remedy = "Lights and ribbon cameras need one. Films and USB cameras work here."
        return [Finding("board", "warning", "This is not a Raspberry Pi.", remedy), _clock()]
    return [Finding("board", "ok", model), _heat(), *_throttling(), _clock()]


def pi_camera_findings() -> list[Finding]:
    # Read from the kernel's list, which also works while the service has the camera.
    names = system_path("sys/class/video4linux").glob("v4l-subdev*/name")
    sensors = [
        match[1]
        for name in names
        if (match := re.match(r"((?:imx|ov)\d\w+) ", name.read_text(errors="replace")))
    ]
    return [
        Finding("camera", "ok", ", ".join(sorted(sensors)))
        if sensors
        else Finding("camera", "fault", "No camera is on the ribbon cable.", CHECK_RIBBON),
        library_finding("picamera2", lambda: import_library("picamera2", INSTALL_PICAMERA2)),
        *access_findings("dev/media[0-9]*"),
    ]


def usb_camera_findings(number: int) -> list[Finding]:
    device = f"dev/video{number}"
    name = read_system_file(f"sys/class/video4linux/video{number}/name")
    return [
        Finding("camera", "ok", name or f"/{device}")
        if system_path(device).exists()
        else Finding("camera", "fault", f"There is no /{device}.", CHECK_USB),
        library_finding("OpenCV", lambda: import_library("cv2", INSTALL_OPENCV)),
        *access_findings(device),
    ]


def library_finding(subject: str, load: Callable[[], object]) -> Finding:
    try:
        load()
    except PivrError as error:
        return Finding(subject, "fault", "It cannot be loaded.", str(error))
    return Finding(subject, "ok", "It is installed.")


def access_findings(pattern: str) -> list[Finding]:
    """One finding if some of these system files are closed to this user."""
    root = system_path("")
    closed = [
        f"/{path.relative_to(root)}" for path in sorted(root.glob(pattern)) if not os.access(path, os.W_OK)
    ]
    found = f"This user may not use {', '.join(closed)}."
    return [Finding("permissions", "fault", found, JOIN_GROUPS)] if closed else []


def _heat() -> Finding:
    millidegrees = read_system_file("sys/class/thermal/thermal_zone0/temp") or ""
    if not re.fullmatch(r"\d{1,9}", millidegrees):
        return Finding("heat", "warning", "The temperature cannot be read.", "Update Raspberry Pi OS.")
    degrees_c = int(millidegrees) / 1000
    if degrees_c < _WARM_C:
        return Finding("heat", "ok", f"{degrees_c:.0f} °C")
    found = f"{degrees_c:.0f} °C. From {_THROTTLED_C} °C the Pi slows down and drops frames."
    return Finding("heat", "fault" if degrees_c >= _THROTTLED_C else "warning", found, _COOL_IT)


def _throttling() -> list[Finding]:
    answer = re.fullmatch(r"throttled=(0x[0-9a-fA-F]+)", ask_tool("vcgencmd", "get_throttled") or "")
    if answer is None:
        return [Finding("throttling", "warning", "vcgencmd does not answer.", JOIN_GROUPS)]
    flags, findings = int(answer[1], 16), []
    for subject, bits, trouble, remedy in (
        ("power", _UNDERVOLTAGE, "short of power", "Use the official supply, and give the LEDs their own."),
        ("throttling", _SLOWED, "slowed down", _COOL_IT),
    ):
        if flags & bits:
            findings.append(Finding(subject, "fault", f"The Pi is {trouble} now.", remedy))
        elif flags >> _SINCE_BOOT_SHIFT & bits:
            findings.append(
                Finding(subject, "warning", f"The Pi has been {trouble} since it started.", remedy)
            )
        else:
            findings.append(Finding(subject, "ok", f"The Pi has not been {trouble} since it started."))
    return findings


def _clock() -> Finding:
    if ask_tool("timedatectl", "show", "--property=NTPSynchronized", "--value") == "yes":
        return Finding("clock", "ok", "It is set from the network.")
    return Finding(
        "clock",
        "warning",
        "It is not set from the network, so results may carry a wrong date. Times within a trial are right.",
        "Connect to a network and run: sudo timedatectl set-ntp true",
    )
