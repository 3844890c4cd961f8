"""Which process has the rig, so that `pivr off` can end it when it does not answer. Unix only."""

import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from pivr.errors import PivrError
from pivr.rig.home import rig_home
from pivr.rig.terminal_keys import ignoring_abrupt_keys

LOCK_NAME = "owner.lock"
_POLL_S = 0.02
_CLAIM_TRIES = 10


@contextmanager
def claim_rig() -> Iterator[None]:
    """Held to the end of the with-block, or until its process dies."""
    with _locked_file(), ignoring_abrupt_keys():
        yield


def _locked_file() -> BinaryIO:
    path = rig_home() / LOCK_NAME
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a+b", buffering=0)
    except OSError as error:
        raise PivrError(f"{path} cannot be opened: {error.strerror}. Join the group that owns it.") from error
    for _ in range(_CLAIM_TRIES):  # `rig_owner` holds the lock for a moment
        if _lock(file):
            file.truncate(0)
            with suppress(OSError):  # A full disk must not keep the lights from being darkened.
                file.write(str(os.getpid()).encode())
            return file
        time.sleep(_POLL_S)
    file.close()
    raise PivrError("Another pivr is using this rig. See `pivr status`, and end it with `pivr stop`.")


def rig_owner() -> int | None:
    """The id of the living process that has claimed the rig."""
    try:
        with (rig_home() / LOCK_NAME).open("rb") as file:
            return None if os.name != "posix" or _lock(file) else int(file.read(20)) or None
    except (OSError, ValueError):
        return None


def signal_owner(number: signal.Signals, patience_s: float) -> bool:
    """True once nobody has the rig; False if its owner outlasts our patience."""
    if (owner := rig_owner()) is None:
        return True
    with suppress(ProcessLookupError, PermissionError):
        os.kill(owner, number)
    give_up_s = time.monotonic() + patience_s
    while rig_owner() == owner:
        if time.monotonic() > give_up_s:
            return False
        time.sleep(_POLL_S)
    return True


def _lock(file: BinaryIO) -> bool:
    if os.name != "posix":
        return True
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
