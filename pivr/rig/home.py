"""The one folder where a rig keeps its profile, its queue and the service's socket."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pivr.errors import InputError, PivrError, as_damage, refuse_newer
from pivr.new_files import free_name
from pivr.recording.folder import replacing

HOME_VARIABLE = "PIVR_HOME"
INSTALLED_HOME = Path("/var/lib/pivr")
STATE_VERSION = 1
_MOVE_IT = "Move it elsewhere, and try again."


def rig_home() -> Path:
    """`$PIVR_HOME`; else /var/lib/pivr where that exists; else ~/.config/pivr. It need not exist yet."""
    if named := os.environ.get(HOME_VARIABLE):
        return Path(named).absolute()
    return INSTALLED_HOME if INSTALLED_HOME.is_dir() else Path.home() / ".config" / "pivr"


def read_state(path: Path, shape: Callable[[Any], object] = dict) -> dict[str, Any] | None:
    """What `write_state` wrote; None if it never did. `shape` raises a ValueError for what it cannot use."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    with as_damage(f"{path} is damaged", _MOVE_IT):
        state: dict[str, Any] = json.loads(content)
        refuse_newer(path, state["version"], STATE_VERSION)
        shape(state)
    return state


def recall_state(path: Path, shape: Callable[[Any], object]) -> tuple[dict[str, Any], str | None]:
    """For what a rig can do without. A file that cannot be used is set aside, with words for the user."""
    try:
        return read_state(path, shape) or {}, None
    except InputError as error:
        aside = free_name(path.parent, f"{path.stem}.unreadable", path.suffix)
        with suppress(OSError):
            path.rename(aside)
        return {}, f"{str(error).removesuffix(_MOVE_IT)}It is kept as {aside.name}."


def write_state(path: Path, state: dict[str, Any]) -> None:
    """Once this returns, the state outlives a power cut."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            file.write(json.dumps({"version": STATE_VERSION} | state, indent=1).encode())
        if os.name == "posix":  # The new name is stored in the folder.
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
    except OSError as error:
        raise PivrError(f"{path} cannot be written: {error.strerror}. Check room and rights.") from error
