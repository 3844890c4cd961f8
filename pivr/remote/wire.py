"""What passes through ssh: lines of JSON, each perhaps followed by bytes. No shell ever reads them."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeAlias

from pivr.errors import PivrError

WIRE_VERSION = 1
GREETING = b"pivr speaks wire version "

_CHUNK_BYTES = 2**18
_MAX_LINE_BYTES = 2**20

Message: TypeAlias = dict[str, Any]


class Wire:
    """Raises `ConnectionError` once the other end is gone."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing

    def greet(self) -> None:
        self._outgoing.write(b"\n%b%d\n" % (GREETING, WIRE_VERSION))
        self._outgoing.flush()

    def await_greeting(self) -> None:
        """Skips whatever the rig's login scripts print."""
        while not (line := self._read_line()).startswith(GREETING):
            pass
        if line.removeprefix(GREETING).strip() != b"%d" % WIRE_VERSION:
            raise PivrError("Its pivr and this one are too far apart. Install the same version on both.")

    def send(self, message: Message, data: bytes = b"") -> None:
        try:
            self._outgoing.write(json.dumps(message | {"bytes": len(data)}).encode() + b"\n" + data)
            self._outgoing.flush()
        except OSError as error:
            raise ConnectionError from error

    def receive(self) -> tuple[Message, bytes]:
        try:
            message: Message = json.loads(self._read_line())
        except ValueError as error:
            raise ConnectionError from error
        data = self._incoming.read(min(message["bytes"], _CHUNK_BYTES))
        if len(data) != message["bytes"]:
            raise ConnectionError
        if "error" in message:
            raise PivrError(message["error"])
        return message, data

    def send_file(self, path: Path, start: int = 0) -> None:
        """From byte `start` on, and then the checksum of the whole."""
        digest, position = hashlib.sha256(), 0
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                digest.update(chunk)
                if position + len(chunk) > start:
                    self.send({}, chunk[max(start - position, 0) :])
                position += len(chunk)
        self.send({"sha256": digest.hexdigest()})

    def receive_file(self, file: IO[bytes]) -> str:
        """Adds to `file`, and returns the checksum that the sender gives for the whole."""
        while "sha256" not in (received := self.receive())[0]:
            file.write(received[1])
        return str(received[0]["sha256"])

    def receive_until(self, last_key: str) -> Iterator[Message]:
        while True:
            message, _ = self.receive()
            yield message
            if last_key in message:
                return

    def _read_line(self) -> bytes:
        line = self._incoming.readline(_MAX_LINE_BYTES)
        if not line.endswith(b"\n"):
            raise ConnectionError
        return line


@contextmanager
def understanding() -> Iterator[None]:
    """Around code that trusts the other end's messages. Faults of disk and network pass."""
    try:
        yield
    except PivrError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError, OverflowError, RecursionError) as error:
        raise PivrError(
            f"A message between the two computers was not understood ({error!r:.100}). "
            "Install the same version of pivr on both."
        ) from error


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def inside(folder: Path, name: str) -> Path:
    """The place of a file that the other end has named."""
    parts = PurePosixPath(name).parts
    # A part such as "C:" or "a\\b" is a path of its own on Windows.
    if not parts or any(part == ".." or Path(part).anchor or Path(part).name != part for part in parts):
        raise PivrError(f"The name {name!r} would lead out of {folder}. Rename that file.")
    return folder.joinpath(*parts)
