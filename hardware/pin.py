"""What the lights need from one dimmable output, whatever drives it."""

import hashlib
import socket
from typing import NamedTuple, Protocol

from pivr.errors import PivrError

from .board import system_path


class PinReport(NamedTuple):
    back_end: str
    frequency_hz: float
    """What the pin gives, which need not be what was asked."""
    steps: int | None
    """Between dark and full; None where the back end does not tell."""


class Pin(Protocol):
    """It is dark when opened, and knows its own polarity."""

    name: str
    report: PinReport

    def shine(self, share: float) -> None:
        """Light for this share of each period, from 0 to 1."""

    def stay_dark(self) -> None:
        """Follows `shine(0)`, and returns once the darkness would outlast this process."""


def reserve(pin_name: str) -> socket.socket:
    """Keep every other pivr off a pin until the returned handle is closed.

    Nothing connects to it. A name in Linux's abstract namespace is a lock that needs no writable
    folder, holds between users, and is let go when its process is killed.
    """
    board = hashlib.sha256(bytes(system_path(""))).hexdigest()[:8]
    handle = socket.socket(socket.AF_UNIX)
    try:
        handle.bind(f"\0pivr {board} {pin_name}")
    except OSError as error:
        handle.close()
        raise PivrError(f"{pin_name} is in use by another pivr. Stop that one first.") from error
    return handle
