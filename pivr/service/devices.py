"""Keeps the service's rig open, and true to its profile's file."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from threading import Event
from typing import Any

from pivr.errors import InputError, PivrError
from pivr.rig.opened import Rig
from pivr.rig.profile import RigProfile, load_profile, own_profile_path, profile_path, save_changes


class Devices:
    """Only the loop's thread opens and closes. Others may look at `rig`."""

    def __init__(self, rig_name: str | None, stop: Event, on_beat: Callable[[float], None]) -> None:
        self.rig_name = rig_name
        self.rig: Rig | None = None
        self.camera_is_stuck = False
        self._stop, self._on_beat = stop, on_beat
        self._as_read: RigProfile | None = None
        self.path = profile_path(rig_name) if rig_name else own_profile_path()
        self._read_version = self._file_version()

    @property
    def has_profile(self) -> bool:
        return self.rig_name is not None or own_profile_path().exists()

    @property
    def is_outdated(self) -> bool:
        """Whether the profile's file has been saved since it was read."""
        return self._file_version() != self._read_version

    def open(self, other_rig: str | None = None) -> Rig:
        """With the service's profile as its file now has it, or for one job with another."""
        self._read_version = self._file_version()
        profile = load_profile(other_rig or self.rig_name)
        if other_rig and self.rig_name:
            for pin in profile.opposite_pins(load_profile(self.rig_name)):
                raise InputError(f"{other_rig} gives {pin} another polarity than the service's profile.")
        if self.rig is None or profile != self._as_read:
            self.close()
            self.require_working_camera()
            self.rig, self._as_read = Rig(profile, self._stop), profile
            self.rig.on_beat = self._on_beat
        return self.rig

    def adjust(self, changes: Mapping[str, Any], *, save: bool) -> None:
        """`save` writes whatever has been adjusted so far."""
        rig = self.rig or self.open()
        rig.adjust(changes)
        if save and self._as_read and rig.profile != self._as_read:
            save_changes(self.path, rig.profile.as_plain(lambda file: str(file.absolute())))
            self._as_read = load_profile(self.rig_name)

    def require_working_camera(self) -> None:
        """Only the end of this process frees a camera that will not close."""
        if self.camera_is_stuck or (self.rig and self.rig.camera_is_stuck):
            raise PivrError("The camera hangs and will not close. Check its cable.")

    def close(self) -> None:
        rig, self.rig = self.rig, None
        self._read_version = self._file_version()
        if rig:
            rig.close()
            self.camera_is_stuck |= rig.camera_is_stuck

    def _file_version(self) -> tuple[int, int] | None:
        with suppress(OSError):
            if facts := self.path and self.path.stat():
                return facts.st_ino, facts.st_mtime_ns
        return None
