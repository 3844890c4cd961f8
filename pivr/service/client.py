"""The service, as the command line and the touchscreen see it. It loads no numeric library."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from pivr.errors import InputError, PivrError, as_damage
from pivr.service.messages import (
    MAX_PICTURE_BYTES,
    Json,
    TraceStep,
    address_of,
    error_from_json,
    receive,
    send,
    socket_path,
)

_USUAL_TIMEOUT_S = 30.0


class NoServiceError(PivrError):
    """None is running, or it has just ended."""


def require_unix(what: str) -> None:
    if not hasattr(socket, "AF_UNIX"):
        raise InputError(f"{what} needs Linux or macOS. To reach a rig from here, add --host NAME.")


class Picture(NamedTuple):
    """`pixels` has a byte a pixel, row by row; `facts` go with it."""

    width_px: int
    height_px: int
    pixels: bytes
    facts: Json


class Client:
    """Each call makes its own connection, so any thread may call, and a restarted service is found again."""

    def __init__(self, timeout_s: float = _USUAL_TIMEOUT_S, path: Path | None = None) -> None:
        self._path, self._timeout_s = path or socket_path(), timeout_s

    def is_served(self) -> bool:
        try:
            with self._connected():
                return True
        except NoServiceError:
            return False

    def status(self) -> Json:
        """docs/service.md lists its keys."""
        return self.call("status")

    def start(self, kind: str, settings: Json, rig: str | None = None) -> str:
        """Start a job, and return its id at once. A busy rig refuses."""
        return str(self.call("start", kind=kind, settings=settings, rig=rig)["id"])

    def job(self, job_id: str, wait_s: float = 0.0) -> Json:
        """`progress`, and once `done`, `result` or `error`. It waits up to `wait_s` for the end."""
        return self.call("job", job_id=job_id, wait_s=wait_s)

    def stop(self, job_id: str | None = None) -> Json:
        """End that job, or whatever runs, and hold the queue."""
        return self.call("stop", job_id=job_id)

    def off(self) -> None:
        """As `stop`, but it returns only once every light is dark, the backlights too."""
        self.call("off")

    def previews(self, max_width_px: int = 8192) -> Iterator[Picture]:
        """The newest picture, 24 times a second at most. An idle rig films and tracks while this is read.

        A picture has no facts if no new reading came within a second.
        """
        with self._connected() as (connection, stream):
            while True:
                yield _picture(*_ask(connection, stream, "preview", {"max_width_px": max_width_px}))

    def landscape(self) -> Picture:
        """The landscape of the present or last run, with 255 for 100 %, to be stretched over the picture.

        It has no pixels until it is placed; nor, while the run lasts, if it changes with time.
        """
        with self._connected() as (connection, stream):
            return _picture(*_ask(connection, stream, "landscape", {}))

    def trace(self, job_id: str, after_s: float = -1.0) -> list[TraceStep]:
        """Up to ten steps a second."""
        return [TraceStep(*step) for step in self.call("trace", job_id=job_id, after_s=after_s)["steps"]]

    def adjust(
        self,
        *,
        exposure_s: float | None = None,
        gain: float | None = None,
        backlight_percent: float | None = None,
        backlight_2_percent: float | None = None,
        save: bool = False,
    ) -> None:
        """While idle. The values hold until the service ends; `save` writes all so far into the profile."""
        self.call(
            "adjust",
            exposure_s=exposure_s,
            gain=gain,
            backlight_percent=backlight_percent,
            backlight_2_percent=backlight_2_percent,
            save=save,
        )

    def test_channel(self, channel: int, percent: float, duration_s: float = 2.0) -> None:
        """While idle, and within the profile's limits. It ends by itself, after 10 s at most."""
        self.call("test_channel", channel=channel, percent=percent, duration_s=duration_s)

    def track_as(self, animal: str) -> None:
        """Start the idle rig's tracker anew, with this preset."""
        self.call("track_as", animal=animal)

    def choose_profile(self, rig: str | Path) -> None:
        """Only ever with a person's choice: it says which level of a pin is dark."""
        self.call("choose_profile", rig=rig)

    def queue(self) -> Json:
        """`trials`, and why the queue is `held` or what it is `waiting_for`."""
        return self.call("queue")

    def add_to_queue(self, trials: list[Json], *, again: bool = False) -> Json:
        """`batch` names them. `is_new` is false, and nothing is added, if they had been added before."""
        return self.call("add_to_queue", trials=trials, again=again)

    def go_on(self) -> None:
        """The tap: release a held queue, or else end its wait."""
        self.call("go_on")

    def clear_queue(self) -> int:
        """Cancel the trials that have not begun, and count them."""
        return int(self.call("clear_queue")["cancelled"])

    def trials_today(self) -> list[Json]:
        """Every job that made a folder today, whoever started it."""
        return list(self.call("trials_today")["trials"])

    def call(self, name: str, /, **arguments: Any) -> Json:
        with self._connected() as (connection, stream):
            return _ask(connection, stream, name, arguments)[0]

    @contextmanager
    def _connected(self) -> Iterator[tuple[socket.socket, BinaryIO]]:
        if not hasattr(socket, "AF_UNIX"):
            raise NoServiceError("The service needs Linux or macOS.")
        try:
            with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rb") as stream:
                connection.settimeout(self._timeout_s)
                with address_of(self._path) as address:
                    connection.connect(address)
                yield connection, stream
        except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
            raise NoServiceError("No pivr service is running. Start one with `pivr serve`.") from None
        except (EOFError, ConnectionError):
            raise NoServiceError("The pivr service has ended. Run `pivr off`, then `pivr status`.") from None
        except PermissionError:
            raise PivrError(
                "This user may not use the rig. Run this, then log in again: sudo usermod -aG pivr $USER"
            ) from None
        except (TimeoutError, BlockingIOError):
            raise PivrError("The pivr service does not answer. `pivr off` ends it.") from None


def _ask(connection: socket.socket, stream: BinaryIO, name: str, arguments: Json) -> tuple[Json, bytes]:
    send(connection, {"call": name, "arguments": arguments})
    message, picture = receive(stream, MAX_PICTURE_BYTES)
    with as_damage("The service's answer is not understood", "Restart the service."):
        if "error" in message:
            raise error_from_json(message["error"])
        return {**message["answer"]}, picture


def _picture(facts: Json, pixels: bytes) -> Picture:
    return Picture(facts.pop("width_px", 0), facts.pop("height_px", 0), pixels, facts)
