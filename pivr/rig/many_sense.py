"""Several animals under one camera as one sense. Each has a view of its own, for its recorder."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from pivr.arrays import Grey
from pivr.rig.arena import Arena
from pivr.rig.camera_sense import Ruler
from pivr.rig.devices import Camera, Frame, Reading
from pivr.tracking.image_pose import ImagePose

FILES_PER_RECORDER = 20


class ManyTracker(Protocol):
    """Trackers of arenas, or of a group."""

    def step(self, grey_frame: Grey, time_s: float) -> list[ImagePose | None]: ...

    def cut_out(self, grey_frame: Grey, number: int) -> Grey | None: ...

    def background(self, number: int) -> Grey | None: ...


class ManySense:
    """The loop gets the reading of the first animal in view, and each of `members` holds its own."""

    def __init__(
        self, camera: Camera, tracker: ManyTracker, arenas: Sequence[Arena], lens: Path | None = None
    ) -> None:
        self.camera, self.tracker = camera, tracker
        self.frame: Frame | None = None
        self.members = [Member(self, number, Ruler(arena, lens)) for number, arena in enumerate(arenas)]
        _allow_open_files(FILES_PER_RECORDER * len(arenas) + 256)

    def wait(self, until_s: float) -> bool:
        return self.camera.wait(until_s)

    def read(self) -> Reading | None:
        frame = self.frame = self.camera.read()
        if frame is None:
            return None
        for member, seen in zip(self.members, self.tracker.step(frame.grey, frame.time_s), strict=True):
            member.reading = member.ruler.reading(frame, seen)
        return next((member for member in self.members if member.reading.pose), self.members[0]).reading

    def look(self, grey: Grey, time_s: float) -> bool:
        """Track a frame from before the run. True if every animal is in it."""
        return all(self.tracker.step(grey, time_s))


class Member:
    def __init__(self, many: ManySense, number: int, ruler: Ruler) -> None:
        self._many, self._number, self.ruler, self.arena = many, number, ruler, ruler.arena
        self.reading = Reading(0, 0.0, None, None)

    def crops(self) -> Grey | None:
        frame = self._many.frame
        return self._many.tracker.cut_out(frame.grey, self._number) if frame else None

    def background(self) -> Grey | None:
        return self._many.tracker.background(self._number)


def _allow_open_files(count: int) -> None:
    """A plate's recorders hold more files open than a shell allows by default. Windows has no such limit."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < count:
            resource.setrlimit(resource.RLIMIT_NOFILE, (count if hard < 0 else min(count, hard), hard))
