"""Landscapes as they were presented, saved in the original PiVR's form: a percent for each pixel."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from pivr.arrays import Floats
from pivr.experiment.landscape import Relief
from pivr.experiment.output import Output
from pivr.experiment.placing import Placed, pixel_centres_mm, render
from pivr.experiment.stimuli import Stimuli
from pivr.recording.folder import replacing
from pivr.rig.arena import Arena

_SKETCH_PLACES_EACH_WAY = 120


class Presented:
    """The landscapes that one channel shows together, at their first moment and without their modulation."""

    def __init__(self, parts: list[Placed], output: Output, arena: Arena, taken_names: list[str]) -> None:
        self.parts, self._output, self._arena = parts, output, arena
        self.percents: Floats | None = None
        title = re.sub(r"[^\w+-]+", "_", "+".join(part.landscape.title for part in parts))[:50]
        self.name = f"{arena.width_px}x{arena.height_px}_{title}.csv"
        # Labs' scripts take any name that ends in data.csv for the track.
        if self.name.lower() in taken_names or self.name.lower().endswith("data.csv"):
            self.name = self.name.removesuffix(".csv") + f"_{len(taken_names) + 1}.csv"

    @property
    def reliefs(self) -> list[Relief]:
        """Of those parts that have been placed."""
        return [part.first for part in self.parts if part.first]

    @property
    def can_save_ahead(self) -> bool:
        """Not before it is placed; nor if it changes, as a dynamic file's first slice lies all over it."""
        return all(part.is_fixed and not part.unplaced.changes for part in self.parts)

    def save(self, folder: Path) -> None:
        if self.percents is not None or not self.reliefs:
            return
        self.percents = self._render()
        with replacing(folder / self.name) as file:
            np.savetxt(file, self.percents, fmt="%.10g", delimiter=",")

    def sketch(self) -> Floats | None:
        """For another thread, while the loop runs. None if it is unplaced, or changes with time."""
        if self.percents is not None:
            return self.percents
        # A changing landscape keeps its present slice, which is the loop's alone to move.
        is_still = self.reliefs and not any(part.unplaced.changes for part in self.parts)
        return self._render(_SKETCH_PLACES_EACH_WAY) if is_still else None

    def _render(self, most: int | None = None) -> Floats:
        xs, ys = pixel_centres_mm(self._arena, most)
        percents = np.sum([render(relief.sample, xs, ys) for relief in self.reliefs], axis=0)
        if not self._output.is_plain:
            for row, y in zip(percents, ys.tolist(), strict=True):
                row[:] = [
                    self._output.percent(*pair, y) for pair in zip(row.tolist(), xs.tolist(), strict=True)
                ]
        return np.asarray(np.minimum(percents, 100.0))

    def as_settings(self) -> dict[str, Any]:
        first = self.parts[0]
        settings: dict[str, Any] = {
            "File": self.name if self.reliefs else None,
            "Channel": first.landscape.channel,
            "Read at": first.at,
            "Phases": list(first.landscape.during),
            "Changes with time": any(part.unplaced.changes or part.modulation for part in self.parts),
        }
        if start := next((part.first_start for part in self.parts if part.first_start), None):
            settings["Animal start [px]"] = self._arena.to_px(*start[0])
            settings["Animal heading [deg]"] = math.degrees(start[1])
        return settings | self.source_settings()

    def source_settings(self) -> dict[str, float]:
        source = next((relief.source for relief in self.reliefs if relief.source), None)
        if source is None:
            return {}
        x, y = self._arena.to_px(*source.centre_mm)
        return {
            "Source x": x,
            "Source y": y,
            "Source radius": source.radius_mm * self._arena.working_px_per_mm,
        }


def presented_landscapes(stimuli: Stimuli) -> list[Presented]:
    """The main one first: the first on the lowest channel."""
    groups: dict[object, list[Placed]] = {}
    for placed in sorted(stimuli.landscapes, key=lambda placed: placed.index):
        groups.setdefault((placed.index, placed.at, frozenset(placed.landscape.during)), []).append(placed)
    presented: list[Presented] = []
    for parts in groups.values():
        taken = [other.name.lower() for other in presented]
        presented.append(Presented(parts, stimuli.outputs[parts[0].index], stimuli.stage.arena, taken))
    return presented


def landscape_settings(presented: list[Presented]) -> dict[str, Any]:
    """Keys for experiment_settings.json. The original's own describe the main landscape."""
    if not presented:
        return {}
    main = presented[0]
    return {
        "Virtual Reality arena name": main.name if main.reliefs else "None",
        **main.source_settings(),
        "Landscapes": [landscape.as_settings() for landscape in presented],
    }
