"""Tells a result folder why it never ended. The process that could have done so was killed."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Self

from pivr.errors import PivrError
from pivr.recording.folder import replacing
from pivr.recording.layout import SETTINGS_NAME, results_of
from pivr.rig.home import read_state, rig_home, write_state

NOTE_NAME = "unfinished.json"
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class UnfinishedTrial:
    """For a with-block around a job, in the process that has claimed the rig."""

    def note(self, folder: Path) -> None:
        with suppress(PivrError):  # The trial is worth more than this note.
            write_state(rig_home() / NOTE_NAME, {"folder": str(folder.absolute()), "boot": _boot_id()})

    def __enter__(self) -> Self:
        explain_unfinished_trial()
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            (rig_home() / NOTE_NAME).unlink()


def explain_unfinished_trial() -> Path | None:
    """Only while no other process has the rig. Returns the folder, if there was one."""
    path = rig_home() / NOTE_NAME
    with suppress(PivrError, OSError, ValueError, KeyError, TypeError):
        if note := read_state(path):
            folder = Path(note["folder"])
            for result in results_of(folder):
                with suppress(
                    ValueError, RecursionError
                ):  # One damaged file must not cost the others their cause.
                    _mark_failed(result / SETTINGS_NAME, _cause(note["boot"]))
            path.unlink()
            return folder if folder.exists() else None
    return None


def _mark_failed(path: Path, cause: str) -> None:
    settings = json.loads(path.read_bytes())
    if isinstance(settings, dict) and settings.get("Outcome") == "running":
        settings |= {"Outcome": "failed", "Outcome reason": cause}
        with replacing(path) as file:
            file.write(f"{json.dumps(settings, indent=4)}\n".encode())


def _cause(boot_id: str) -> str:
    if boot_id != _boot_id():
        return "The rig lost its power, or was restarted."
    # systemd sets these for the unit's stop command.
    result, status = os.environ.get("SERVICE_RESULT"), os.environ.get("EXIT_STATUS", "")
    causes = {
        "watchdog": "pivr hung, and was killed by the watchdog.",
        "oom-kill": "pivr ran out of memory, and was killed.",
    }
    by_signal = f" by SIG{status}" if status.isalpha() else ""
    cause = causes.get(result or "", f"pivr was killed{by_signal}.")
    return f"{cause} The light may have kept its last level until `pivr off` ran."


def _boot_id() -> str:
    return _BOOT_ID.read_text().strip() if _BOOT_ID.exists() else ""
