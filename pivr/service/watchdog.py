"""Tells systemd that the service lives. While a loop drives the lights, only that loop can say so."""

import os
import socket
import time
from contextlib import suppress

LONGEST_DARK_WORK_S = 600.0
"""Compiling the tracker or finishing a folder may take this long. The lights are off meanwhile."""
_FEEDS_A_TIMEOUT = 10


class Watchdog:
    """Without systemd it does nothing."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        self.period_s = int(os.environ.get("WATCHDOG_USEC") or 10**7) / 1e6 / _FEEDS_A_TIMEOUT
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._fed_at_s = self._beat_at_s = time.monotonic()

    def notify(self, state: str) -> None:
        if self._address:
            with suppress(OSError):
                self._socket.sendto(state.encode(), self._address)

    def beat(self, now_s: float) -> None:
        """From the thread that runs the loop."""
        self._beat_at_s = now_s
        if now_s - self._fed_at_s >= self.period_s:
            self._fed_at_s = now_s
            self.notify("WATCHDOG=1")

    def excuse_dark_work(self, now_s: float) -> None:
        """From another thread, and only while no loop has the lights."""
        if now_s - self._beat_at_s < LONGEST_DARK_WORK_S:
            self.notify("WATCHDOG=1")

    def close(self) -> None:
        self._socket.close()
