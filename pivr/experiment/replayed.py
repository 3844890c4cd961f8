"""What the animal of a result was shown, made again from the result's own files."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from pivr.errors import InputError
from pivr.experiment.archive import RIG_NAME
from pivr.experiment.model import Experiment
from pivr.experiment.protocol import Protocol
from pivr.experiment.showing import EyeFollower, Showing
from pivr.experiment.stage import Stage
from pivr.experiment.stimuli import Stimuli
from pivr.experiment.tethered_columns import TELEPORTS_COLUMN
from pivr.experiment.triggers import OPERATOR
from pivr.experiment.visual import Obstacles
from pivr.experiment.walk import PITCH_COLUMN
from pivr.panels.playback import Playback
from pivr.pose import Point, Pose
from pivr.recording.csv_files import HEIGHT_COLUMN
from pivr.recording.layout import EXPERIMENT_NAME
from pivr.recording.result import Result, events_of
from pivr.rig.devices import Reading
from pivr.rig.profile import load_profile
from pivr.settings.toml_files import read_settings
from pivr.simulation.display import SimulatedDisplay
from pivr.vision.scene import Look

_ROUNDING_S = 2e-6


class _Keeper(SimulatedDisplay):
    shown: Look | Playback | None = None

    def load(self, shows: object, pitches_rad: object) -> None:
        """It takes whatever the rig took."""

    def show(self, time_s: float, look: Look | Playback | None) -> None:
        self.shown = look


class _RecordedBody:
    obstacles: Obstacles | None = None
    has_failed = False

    def put(self, at_mm: Point, heading_rad: float) -> None:
        """The rows that follow are there already."""


def looks_of(result: Result) -> Iterator[tuple[float, Look | Playback | None]]:
    """For each row. The same protocol meets the recorded poses, with the operator's taps at their times."""
    path = result.folder / EXPERIMENT_NAME
    experiment = read_settings(Experiment, path) if path.is_file() else None
    if not (experiment and experiment.visual):
        raise InputError(f"{result.folder} was not shown any visual. Give a run that had a [visual].")
    rig = result.folder / RIG_NAME
    profile = load_profile(rig) if rig.is_file() else None
    stage = Stage(result.arena, result.fps or 30.0, experiment.seed or 0)
    stimuli = Stimuli(experiment, stage, profile.calibrations() if profile else {})
    taps_s = deque(time_s for time_s, kind, _ in events_of(result) if kind == OPERATOR)

    def has_tapped(time_s: float) -> bool:
        if is_due := bool(taps_s) and taps_s[0] <= time_s + _ROUNDING_S:
            taps_s.popleft()
        return is_due

    body = _RecordedBody() if TELEPORTS_COLUMN in result.columns else None
    protocol = Protocol(stimuli, stimuli.duration_s(is_film=True), body=body, operator=has_tapped)
    eyes = EyeFollower(profile.display if profile else None, is_tethered=body is not None)
    keeper = _Keeper()
    showing = Showing(protocol, keeper, eyes)
    for reading in _readings(result):
        protocol.decide(reading.time_s, reading.pose)
        showing.on_reading(reading)
        yield reading.time_s, keeper.shown


def _readings(result: Result) -> Iterator[Reading]:
    arena, columns, zeros = result.arena, result.columns, np.zeros(result.frame_count)
    parts = np.stack([result.points_px(part) for part in ("centroid", "head", "tail", "midpoint")], axis=1)
    parts_mm = (parts - arena.centre_px) / arena.working_px_per_mm
    names = ("Time", "Heading", "Head confidence", HEIGHT_COLUMN, PITCH_COLUMN, TELEPORTS_COLUMN)
    rows = np.nan_to_num(np.column_stack([columns.get(name, zeros) for name in names]))
    for number, (row, points_mm) in enumerate(zip(rows, parts_mm, strict=True)):
        time_s, heading_rad, confidence, height_mm, pitch_deg, jumps = row.tolist()
        centroid, head, tail, midpoint = map(tuple, points_mm.tolist())
        pose = Pose(
            *(time_s, centroid, head, tail, midpoint, heading_rad, confidence, height_mm),
            pitch_rad=math.radians(pitch_deg),
            jumps=int(jumps),
        )
        yield Reading(number, time_s, None if math.isnan(centroid[0]) else pose)
