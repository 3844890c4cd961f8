"""Chooses how a Pi camera's sensor is read out. libcamera's own choice ignores the frame rate."""

from typing import Any, NamedTuple

from pivr.errors import InputError

from .camera_settings import PiCameraSettings
from .live_camera import RATE_TOLERANCE


class SensorMode(NamedTuple):
    size_px: tuple[int, int]
    bit_depth: int
    max_fps: float
    view_px: tuple[int, int, int, int]
    """The part of the sensor that it sees: x, y, width and height."""

    def __str__(self) -> str:
        return f"{list(self.size_px)} up to {self.max_fps:g} fps"


def list_modes(listing: list[dict[str, Any]]) -> list[SensorMode]:
    """From picamera2's `sensor_modes`, where a USB camera's entries have no size."""
    return [
        SensorMode(tuple(mode["size"]), mode["bit_depth"], mode["fps"], tuple(mode["crop_limits"]))
        for mode in listing
        if "size" in mode
    ]


def choose_mode(modes: list[SensorMode], settings: PiCameraSettings) -> SensorMode:
    """The widest view that is fast enough, with the fewest pixels to read; failing that, the fastest."""
    if not modes:
        raise InputError(f'Camera {settings.number} is not on the ribbon cable. Write kind = "usb" for it.')
    fitting = [
        mode
        for mode in modes
        if settings.sensor_size_px in (None, mode.size_px)
        and mode.size_px[0] >= settings.width_px
        and mode.size_px[1] >= settings.height_px
    ]
    if not fitting:
        named = f" {list(settings.sensor_size_px)}" if settings.sensor_size_px else ""
        raise InputError(
            f"The camera has no sensor mode{named} for {settings.width_px}x{settings.height_px} pixels. "
            f"It has: {'; '.join(map(str, modes))}."
        )
    fast_enough = [mode for mode in fitting if mode.max_fps >= settings.fps * (1 - RATE_TOLERANCE)]
    if not fast_enough:
        return max(fitting, key=lambda mode: mode.max_fps)
    return max(fast_enough, key=lambda mode: (mode.view_px[2:], -mode.size_px[0], mode.bit_depth))
