"""The socket. Each client has a thread and gets only what it asks for, so none can hold up the loop."""

import os
import shutil
import socket
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from threading import BoundedSemaphore, Thread
from typing import Self

from pydantic import ValidationError, validate_call

from pivr.errors import InputError, PivrError, suggest
from pivr.service.client import Picture
from pivr.service.messages import Json, address_of, error_as_json, receive, send

RIG_GROUP = "pivr"
MAX_CLIENTS = 32
SILENT_CLIENT_S = 10.0

Call = Callable[..., Json | Picture | None]


class Server:
    """For a with-block, in the process that has claimed the rig."""

    def __init__(self, calls: Mapping[str, Call], path: Path) -> None:
        self._calls = {name: validate_call(call) for name, call in calls.items()}
        self._path = path
        self._seats = BoundedSemaphore(MAX_CLIENTS)
        self._listener = socket.socket(socket.AF_UNIX)

    def __enter__(self) -> Self:
        try:
            self._path.unlink(missing_ok=True)  # left by a service that was killed
            with address_of(self._path) as address:
                self._listener.bind(address)
            self._path.chmod(0o600)
            with suppress(LookupError, PermissionError):  # Without the rig's group, only this user may.
                shutil.chown(self._path, group=RIG_GROUP)
                self._path.chmod(0o660)
            self._listener.listen(MAX_CLIENTS)  # Nobody could connect before the rights were set.
        except OSError as error:
            self._listener.close()
            raise PivrError(f"{self._path} cannot be made: {os.strerror(error.errno or 0)}.") from error
        Thread(target=self._accept_all, name="pivr socket", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._path.unlink(missing_ok=True)
        with self._listener, suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)

    def _accept_all(self) -> None:
        with suppress(OSError):  # closed
            while self._seats.acquire():
                connection, _ = self._listener.accept()
                Thread(target=self._converse, args=[connection], name="pivr client", daemon=True).start()

    def _converse(self, connection: socket.socket) -> None:
        try:
            with suppress(OSError, EOFError), connection, connection.makefile("rb") as stream:
                connection.settimeout(SILENT_CLIENT_S)
                try:
                    while True:
                        send(connection, *self._answer(receive(stream)[0]))
                except PivrError as error:  # After such a message, the next one's start is unknown.
                    send(connection, {"error": error_as_json(error)})
        finally:
            self._seats.release()

    def _answer(self, message: Json) -> tuple[Json, bytes]:
        name, arguments = str(message.get("call")), message.get("arguments", {})
        try:
            if name not in self._calls:
                raise InputError(f"The service has no call '{name[:80]}'. {suggest(name, self._calls)}")
            if not isinstance(arguments, dict):
                raise InputError("A call's arguments must be a JSON object.")
            answer = self._calls[name](**arguments)
        except ValidationError as error:
            problem = error.errors()[0]
            words = f"{name}: '{'.'.join(map(str, problem['loc']))}' does not fit. {problem['msg']}."
            return {"error": error_as_json(InputError(words))}, b""
        except Exception as error:
            return {"error": error_as_json(error)}, b""
        if isinstance(answer, Picture):
            size = {"width_px": answer.width_px, "height_px": answer.height_px}
            return {"answer": answer.facts | size}, answer.pixels
        return {"answer": answer or {}}, b""
