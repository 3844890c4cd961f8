"""One connection to one rig, and the same work on many rigs at once."""

import os
import re
import shlex
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from threading import Thread, Timer
from typing import TypeVar

from pivr.errors import InputError, PivrError
from pivr.remote import AGENT_COMMAND
from pivr.remote.wire import Wire, understanding

SSH_VARIABLE = "PIVR_SSH"

_SSH_OPTIONS = ("-T", "-oConnectTimeout=10", "-oServerAliveInterval=5", "-oServerAliveCountMax=3")
_GREETING_TIMEOUT_S = 60.0
_HOST = re.compile(r"[\w\[][\w.@:%/\[\]-]*", re.ASCII)
_REMEDIES = {
    "not found": "pivr is not installed there. Run scripts/install on the rig.",
    "No such command": "Its pivr is too old. Run scripts/install on the rig.",
    "Permission denied": "Let this computer in with: ssh-copy-id {host}",
    "Host key verification failed": "Log in once by hand, and see what ssh says of its key: ssh {host}",
    "Could not resolve": "Check its name, and that it is on this network.",
}

_Outcome = TypeVar("_Outcome")


def read_hosts(given: Iterable[str]) -> list[str]:
    """Each may be a list with commas. A rig that is named twice counts once."""
    hosts = [host.strip() for names in given for host in names.split(",")]
    for host in hosts:
        if not _HOST.fullmatch(host):
            raise InputError(f"--host {host!r} is not a rig's name. Write it as for ssh: pi@rig1.local")
    return list(dict.fromkeys(hosts))


@contextmanager
def connect(host: str, *, may_ask: bool = False) -> Iterator[Wire]:
    """With `may_ask`, ssh can ask on the terminal for a password."""
    ssh = shlex.split(os.environ.get(SSH_VARIABLE) or "ssh", posix=os.name == "posix")
    command = [*ssh, *_SSH_OPTIONS, *([] if may_ask else ["-oBatchMode=yes"]), "--", host]
    with tempfile.TemporaryFile() as complaints:
        try:
            process = subprocess.Popen(
                [*command, f"pivr {AGENT_COMMAND}"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=complaints,
            )
        except OSError as error:
            raise PivrError(f"{ssh[0]} cannot be run: {error.strerror}. Install OpenSSH's client.") from None
        assert process.stdout
        assert process.stdin
        wire, greeted = Wire(process.stdout, process.stdin), False
        impatience = Timer(_GREETING_TIMEOUT_S * (10 if may_ask else 1), process.kill)
        impatience.daemon = True
        impatience.start()
        try:
            wire.await_greeting()
            impatience.cancel()
            greeted = True
            with understanding():
                yield wire
        except ConnectionError:
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)
            complaints.seek(0)
            raise PivrError(_explain(host, complaints.read().decode(errors="replace"), greeted)) from None
        finally:
            impatience.cancel()
            process.kill()
            with suppress(OSError), process:
                pass


def on_each(
    hosts: Sequence[str], work: Callable[[str], _Outcome]
) -> Iterator[tuple[str, _Outcome | PivrError]]:
    """All at once, and each as soon as it is done, so that a dead rig holds up no other."""
    done: SimpleQueue[tuple[str, _Outcome | Exception]] = SimpleQueue()

    def attempt(host: str) -> None:
        try:
            done.put((host, work(host)))
        except Exception as error:
            done.put((host, error))

    for host in hosts:
        Thread(target=attempt, args=[host], name=host, daemon=True).start()
    for _ in hosts:
        host, outcome = done.get()
        if isinstance(outcome, OSError):
            yield host, PivrError(f"{outcome.filename or 'A file'}: {outcome.strerror}.")
        elif isinstance(outcome, PivrError) or not isinstance(outcome, Exception):
            yield host, outcome
        else:
            raise outcome


def _explain(host: str, complaints: str, was_connected: bool) -> str:
    if was_connected:
        return (
            "The connection was lost. What had started on the rig goes on, and a fetch resumes where it "
            f"stopped. See: pivr status --host {host}"
        )
    last_line = (complaints.strip().splitlines() or ["It does not answer"])[-1].strip().rstrip(".")
    remedies = (remedy for sign, remedy in _REMEDIES.items() if sign in complaints)
    return f"{last_line}. {next(remedies, 'Check that it is on, with SSH enabled.').format(host=host)}"
