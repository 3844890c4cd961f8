"""One trial's animals on one list of frames, as every format wants them."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pivr.analysis import filters
from pivr.analysis.finding import plain_text, read_animals, trial_names
from pivr.analysis.track import BALL_RADII, jumps, length_unit, require_sound
from pivr.arrays import Floats
from pivr.errors import InputError
from pivr.experiment.light_given import is_light
from pivr.pose import BodyPart
from pivr.recording.csv_files import HEIGHT_COLUMN, LIGHT_COLUMNS
from pivr.recording.folder import STAMP_FORMAT
from pivr.recording.result import Result

PARTS: tuple[BodyPart, ...] = ("head", "midpoint", "tail", "centroid")
EDGES = ((0, 1), (1, 2))
MAX_FRAMES = 20_000_000


@dataclass(frozen=True)
class Poses:
    """A row for every frame from 0, since most readers take a row's number for its frame."""

    animals: list[Result]
    names: list[str]
    rows: list[NDArray[np.intp]]
    """For each animal, where its table's rows lie."""
    times_s: Floats
    """Those of dropped frames are interpolated."""
    points_px: Floats
    """Shape (frames, x and y, parts, animals)."""
    confidence: Floats
    """Shape (frames, parts, animals): the head confidence for both ends, else 1; 0 without a point."""
    light_percent: Floats
    """Channel 1, shape (frames, animals)."""

    @property
    def unit(self) -> str:
        return "ball radii" if length_unit(self.animals[0]) == BALL_RADII else "pixels"

    @property
    def heights_mm(self) -> Floats:
        """Shape (frames, animals); NaN for a sense without height."""
        heights_mm = np.full(self.light_percent.shape, np.nan)
        for number, (animal, own) in enumerate(zip(self.animals, self.rows, strict=True)):
            heights_mm[own, number] = animal.columns.get(HEIGHT_COLUMN, np.nan)
        return heights_mm

    @property
    def fps(self) -> float:
        return filters.ratio(1, filters.frame_period_s(self.times_s)) if len(self.times_s) > 1 else 1.0

    @property
    def start(self) -> datetime:
        """The original gives no time zone, so its times count as this computer's."""
        with suppress(ValueError):
            return datetime.fromisoformat(self.setting("Started")).replace(microsecond=0)
        with suppress(ValueError):
            return datetime.strptime(self.setting("Experiment Date and Time"), STAMP_FORMAT).astimezone()
        raise InputError(
            f"{self.animals[0].folder} does not say when it was recorded, which this format needs. "
            'Add "Experiment Date and Time": "2019.01.11_14-00-05" to its settings.'
        )

    def setting(self, key: str) -> str:
        return plain_text(self.animals[0].settings.get(key))


def read_poses(folder: Path) -> Poses:
    """Of a result, or of a folder with a result for each animal of one recording."""
    animals = read_animals(folder)
    folders = [animal.folder for animal in animals]
    for animal in animals:
        if animal.found.any() or len(animals) == 1:
            require_sound(animal)
    rows = [animal.columns["Frame"].astype(np.intp) for animal in animals]
    listed = np.concatenate(rows)
    if not len(listed) or listed.min() < 0 or listed.max() >= MAX_FRAMES:
        raise InputError(f"{folder} must have frames numbered from 0 to {MAX_FRAMES:,}.")
    count = int(listed.max()) + 1
    times_s = np.full(count, np.nan)
    points_px = np.full((count, 2, len(PARTS), len(animals)), np.nan)
    confidence, light = np.ones((count, len(PARTS), len(animals))), np.full((count, len(animals)), np.nan)
    for number, (animal, own) in enumerate(zip(animals, rows, strict=True)):
        if (np.abs(times_s[own] - animal.times_s) > 1e-5).any():
            raise InputError(f"{folder} holds several trials. Convert them one at a time.")
        times_s[own] = animal.times_s
        light[own, number] = animal.columns[LIGHT_COLUMNS[0]] * is_light(animal)[0]
        for place, part in enumerate(PARTS):
            points_px[own, :, place, number] = animal.points_px(part)
            if part in ("head", "tail"):
                confidence[own, place, number] = np.nan_to_num(animal.columns["Head confidence"], nan=1.0)
        points_px[own[jumps(animal)], :, :, number] = np.nan  # or a teleport would pass for a sprint
    confidence[np.isnan(points_px[:, 0])] = 0
    names = list(trial_names(folders).values()) if len(folders) > 1 else ["animal"]
    return Poses(animals, names, rows, _filled(times_s), points_px, confidence, light)


def _filled(times_s: Floats) -> Floats:
    frames, known = np.arange(len(times_s)), np.flatnonzero(~np.isnan(times_s))
    period_s = float(np.median(np.diff(times_s[known]) / np.diff(known))) if len(known) > 1 else 1.0
    filled: Floats = np.interp(frames, known, times_s[known]) + np.minimum(frames - known[0], 0) * period_s
    return filled
