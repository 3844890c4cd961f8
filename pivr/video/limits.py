"""The sizes and rates of film that we read and write."""

from pathlib import Path

from pivr.errors import InputError

MAX_SIDE_PX = 8192
MIN_FPS = 1e-5
MAX_FPS = 100_000


def check_size(path: Path, width_px: int, height_px: int) -> None:
    if max(width_px, height_px) > MAX_SIDE_PX:
        raise InputError(
            f"{path} is {width_px}x{height_px} pixels, and the limit is {MAX_SIDE_PX} a side. "
            "Crop it or scale it down."
        )


def check_fps(path: Path, fps: float) -> None:
    if not MIN_FPS <= fps <= MAX_FPS:
        raise InputError(
            f"{path}: {fps:g} frames a second is not a usable rate. "
            f"Give one from {MIN_FPS:.5f} to {MAX_FPS} with --fps."
        )


def check_span(start_s: float, end_s: float) -> None:
    if not 0 <= start_s < end_s:
        raise InputError(
            f"There is no stretch of film from {start_s:g} s to {end_s:g} s. "
            "Give a --start of 0 or more, and a later --end."
        )
