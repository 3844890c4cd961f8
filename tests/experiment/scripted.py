"""Plays an experiment through the real loop, with an animal whose path is a formula."""

import itertools
import math
import tomllib
from pathlib import Path
from threading import Event

from pivr.experiment.loop import run_loop
from pivr.experiment.model import Experiment
from pivr.experiment.protocol import Protocol
from pivr.experiment.stage import Stage
from pivr.experiment.stimuli import Stimuli
from pivr.pose import Pose
from pivr.rig.arena import Arena
from pivr.rig.devices import Reading
from pivr.settings.toml_files import check_settings

ARENA = Arena(640, 480, 4.8)


def body(x, y, heading=0.0, bend=0.0, confidence=1.0):
    """A 4 mm animal whose middle is at (x, y). `heading` is its rear half's."""
    head = (x + 2 * math.cos(heading + bend), y + 2 * math.sin(heading + bend))
    tail = (x - 2 * math.cos(heading), y - 2 * math.sin(heading))
    return Pose(0.0, (x, y), head, tail, (x, y), heading + bend, confidence)


def nobody(_time_s):
    return None


def prepare(settings, *, arena=ARENA, fps=30.0, seed=1, calibrations=None):
    given = tomllib.loads(settings) if isinstance(settings, str) else settings
    experiment = check_settings(Experiment, given, "test.toml", Path())
    stimuli = Stimuli(experiment, Stage(arena, fps, seed), calibrations or {})
    stimuli.require_reach()
    return stimuli


class Played:
    """The sense, the lights and an observer in one."""

    def __init__(self, path, fps):
        self._path, self._fps, self._frame = path, fps, 0
        self.writes = []
        self.frames = []
        self.events = []

    def wait(self, until_s):
        return self._frame / self._fps < until_s

    def read(self):
        time_s, self._frame = self._frame / self._fps, self._frame + 1
        pose = self._path(time_s)
        return Reading(self._frame - 1, time_s, pose and pose._replace(time_s=time_s), None)

    def set(self, time_s, levels):
        self.writes.append((time_s, levels))

    def off(self):
        pass

    def on_reading(self, reading, levels):
        self.frames.append(levels)

    def on_edge(self, time_s, levels):
        pass

    @property
    def end_s(self):
        return self.writes[-1][0]

    def light(self, channel=1):
        return [levels[channel - 1] for levels in self.frames]

    def changes(self, channel=1):
        """(time, level) for each change, both rounded."""
        settled = {round(time_s, 6): round(levels[channel - 1], 6) for time_s, levels in self.writes}
        pairs = itertools.pairwise([(None, 0), *settled.items()])
        return [after for before, after in pairs if after[1] != before[1]]

    def times_of(self, name):
        return [round(event.time_s, 6) for event in self.events if event.name == name]


def play(settings, path=nobody, *, fps=30.0, function=None, **options):
    stimuli = prepare(settings, fps=fps, **options)
    played = Played(path, fps)
    run_loop(played, Protocol(stimuli, stimuli.duration_s(), function), played, [played], Event())
    played.events = stimuli.agenda.events
    return played
