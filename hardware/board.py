"""The computer that the drivers run on: its system files, its tools and its device libraries."""

import os
import subprocess
from importlib import import_module
from pathlib import Path
from typing import Any

from pivr.errors import PivrError

ROOT_VARIABLE = "PIVR_SYSTEM_ROOT"
DEVICE_TREE = "sys/firmware/devicetree/base"
_TOOL_TIMEOUT_S = 3.0


def system_path(name: str) -> Path:
    """`name` under `/`, or under the folder that stands in for it in a test."""
    return Path(os.environ.get(ROOT_VARIABLE) or "/") / name


def read_system_file(name: str) -> str | None:
    try:
        return system_path(name).read_text(errors="replace").strip("\0\n ")
    except OSError:
        return None


def ask_tool(tool: str, *arguments: str) -> str | None:
    """What a system tool prints; None if it is missing, fails or hangs."""
    command = [str(system_path(f"usr/bin/{tool}")), *arguments]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=_TOOL_TIMEOUT_S, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.strip()


def board_model() -> str | None:
    """ "Raspberry Pi 4 Model B Rev 1.4"; None on any other computer."""
    model = read_system_file(f"{DEVICE_TREE}/model")
    return model if model and model.startswith("Raspberry Pi") else None


def is_pi_5() -> bool:
    """Also true of the Pi 500 and the Compute Module 5, which have the same pins."""
    return "bcm2712" in (read_system_file(f"{DEVICE_TREE}/compatible") or "")


def import_library(name: str, remedy: str) -> Any:
    try:
        return import_module(name)
    except Exception as error:  # Device libraries probe the board as they load, and fail in many ways.
        if "dtype size changed" in str(error):
            remedy = 'It was built for numpy 1. In pivr\'s environment, run: pip install "numpy<2"'
        raise PivrError(f"{name} cannot be loaded: {error}. {remedy}") from error
