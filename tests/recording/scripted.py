"""A sense whose animal does what a test says, and a way to record it."""

import json
import math

import numpy as np
import pandas as pd

from pivr.recording.recorder import Recorder
from pivr.recording.trial import Trial
from pivr.rig.arena import Arena
from pivr.rig.devices import DARK, Reading
from pivr.tracking import image_pose as place

FPS = 20
TRIAL = Trial("CantonS", "larva", FPS)
SCENE_LEVEL, BODY_LEVEL = 200, 60


class ScriptedSense:
    """A bar, 12 by 4 pixels unless told, with its head to the right."""

    def __init__(self, px_per_mm=4.0, size_px=(160, 120)):
        self.arena = Arena(*size_px, px_per_mm)
        self.scene = np.full(size_px[::-1], SCENE_LEVEL, np.uint8)
        self._crops = None

    def see(self, number, centre_px, *, box_px=(4, 12), confidence=0.9, evidence=1.0, same_end=5.0):
        time_s = number / FPS
        self._crops = None
        if centre_px is None:
            return Reading(number, time_s, None, None)
        (x, y), (rows, columns) = centre_px, box_px
        top, left = math.floor(y - rows / 2), math.floor(x - columns / 2)
        values = np.zeros(place.VALUE_COUNT)
        values[: place.BOX + 4] = time_s, x, y, top, top + rows, left, left + columns
        values[place.THRESHOLD : place.IDENTITY_DOUBT] = 25, 48, 12, 0, confidence, evidence, same_end
        values[place.MIDLINE :: 2] = np.linspace(x + 6, x - 6, place.MIDLINE_POINTS)
        values[place.MIDLINE + 1 :: 2] = y
        self._crops = crops_of(number, box_px)
        return Reading(number, time_s, None, place.ImagePose(values))

    def crops(self):
        return self._crops

    def background(self):
        return self.scene.copy()


def crops_of(number, box_px):
    """No two frames alike, and none symmetric."""
    crops = np.zeros((3, *box_px), np.uint8)
    crops[0], crops[1], crops[2, 1] = BODY_LEVEL, 1, 1
    crops[0, 0, 1] = number % 256
    return crops


def walk(frames):
    """Two pixels to the right a frame: 10 mm/s."""
    return [(20.0 + 2 * number, 50.0) for number in range(frames)]


def record(out, path_px, levels=None, *, trial=TRIAL, sense=None, settings=None, **pose):
    sense = sense or ScriptedSense()
    with Recorder(out, sense, trial) as recorder:
        recorder.note(settings or {})
        for number, centre_px in enumerate(path_px):
            recorder.on_reading(sense.see(number, centre_px, **pose), levels[number] if levels else DARK)
    return recorder


def table_of(folder):
    [path] = folder.glob("*data.csv")
    return pd.read_csv(path)


def settings_of(folder):
    return json.loads((folder / "experiment_settings.json").read_text(encoding="ascii"))
