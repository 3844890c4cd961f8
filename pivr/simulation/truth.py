"""Where the simulated animal really was, and the file that keeps it."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from pivr.errors import InputError
from pivr.pose import Point
from pivr.rig.devices import Camera, Levels, Reading
from pivr.simulation.lights import SimulatedLights

ABSENT = "absent"
_HEADER = (
    "Frame,Time,X-Centroid,Y-Centroid,X-Head,Y-Head,X-Tail,Y-Tail,X-Midpoint,Y-Midpoint,Length,Behaviour\n"
)


class TruePose(NamedTuple):
    """Points are (x, y); (0, 0) is the centre of the top left pixel."""

    frame_number: int
    time_s: float
    centroid_px: Point
    """The centre of all that is drawn of the animal, weighted by opacity."""
    head_px: Point
    tail_px: Point
    midpoint_px: Point
    length_px: float
    """Along the midline, from tip to tip."""
    behaviour: str

    @classmethod
    def absent(cls, frame_number: int, time_s: float) -> "TruePose":
        nowhere = (math.nan, math.nan)
        return cls(frame_number, time_s, nowhere, nowhere, nowhere, nowhere, math.nan, ABSENT)


class KnowsTruth(Protocol):
    @property
    def truth(self) -> TruePose: ...


class Simulation(Protocol):
    """Animals under one camera."""

    @property
    def camera(self) -> Camera: ...

    @property
    def lights(self) -> SimulatedLights:
        """What the rig sets."""

    @property
    def felt_lights(self) -> Sequence[SimulatedLights]:
        """What reaches each animal."""

    @property
    def truths(self) -> Sequence[KnowsTruth]: ...


class TruthFile:
    """An observer of the loop that streams the true pose of each frame to a CSV file."""

    def __init__(self, path: Path | str, rig: KnowsTruth) -> None:
        self._rig = rig
        try:
            self._file = Path(path).open("w", encoding="utf-8", newline="")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Choose another folder.") from error
        self._file.write(_HEADER)

    def on_reading(self, reading: Reading, levels: Levels) -> None:
        pose = self._rig.truth
        measures_px = (*pose.centroid_px, *pose.head_px, *pose.tail_px, *pose.midpoint_px, pose.length_px)
        cells = ",".join("" if math.isnan(value) else f"{value:.3f}" for value in measures_px)
        self._file.write(f"{pose.frame_number},{pose.time_s:.6f},{cells},{pose.behaviour}\n")

    def on_edge(self, time_s: float, levels: Levels) -> None:
        """There is no pose between frames."""

    def close(self) -> None:
        self._file.close()
