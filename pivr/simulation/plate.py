"""Simulated wells under one camera, each with an animal and a light of its own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pivr.rig.arena import Arena
from pivr.rig.arena_layout import Well, lay_out
from pivr.rig.devices import Frame, Levels
from pivr.rig.grid import Grid
from pivr.simulation.dish import BACKLIT
from pivr.simulation.lights import SimulatedLights
from pivr.simulation.rig import Scene, SimulatedRig
from pivr.simulation.truth import TruePose
from pivr.tracking.arenas import Region

WELL_PITCH_MM = 18.0


class WellTruth(NamedTuple):
    """A well's true pose, in the whole picture's pixels."""

    rig: SimulatedRig
    region: Region

    @property
    def truth(self) -> TruePose:
        pose, left, top = self.rig.truth, self.region.left_px, self.region.top_px
        points = (pose.centroid_px, pose.head_px, pose.tail_px, pose.midpoint_px)
        centroid, head, tail, midpoint = ((x + left, y + top) for x, y in points)
        return pose._replace(centroid_px=centroid, head_px=head, tail_px=tail, midpoint_px=midpoint)


class _WiredLights(SimulatedLights):
    """A well feels its own channel, and those that are no well's own."""

    def __init__(self, wells: Sequence[SimulatedRig], channels: Sequence[int]) -> None:
        super().__init__()
        self._wiring = [
            (well.lights, [number == own or number not in channels for number in (1, 2, 3, 4)])
            for well, own in zip(wells, channels, strict=True)
        ]

    def set(self, time_s: float, levels: Levels) -> None:
        super().set(time_s, levels)
        for lights, feels in self._wiring:
            first, second, third, fourth = (level * felt for level, felt in zip(levels, feels, strict=True))
            lights.set(time_s, (first, second, third, fourth))


class SimulatedWells:
    """A `Camera` that sees a round dish in each region of `layout`."""

    def __init__(self, layout: Sequence[Well], picture: Arena, animal: str, *, seed: int, fps: float) -> None:
        self.width_px, self.height_px, self.fps = picture.width_px, picture.height_px, fps
        self.regions = [well.region for well in layout]
        self.wells = [
            SimulatedRig(
                animal,
                seed=seed + number,
                fps=fps,
                width_px=region.width_px,
                height_px=region.height_px,
                px_per_mm=picture.working_px_per_mm,
                scene=replace(Scene(), speck_count=2),
            )
            for number, region in enumerate(self.regions)
        ]
        self.camera = self
        self.truths = list(map(WellTruth, self.wells, self.regions))
        self.lights = _WiredLights(self.wells, [well.channel for well in layout])
        self.felt_lights = [well.lights for well in self.wells]
        self._grey = np.full((self.height_px, self.width_px), BACKLIT.ground, np.uint8)

    def corner_px(self, well: int) -> tuple[int, int]:
        return self.regions[well].left_px, self.regions[well].top_px

    def wait(self, until_s: float) -> bool:
        return self.wells[0].camera.wait(until_s)

    def read(self) -> Frame:
        for well, region in zip(self.wells, self.regions, strict=True):
            frame = well.camera.read()
            self._grey[region.slices] = frame.grey
        return frame._replace(grey=self._grey)

    def close(self) -> None:
        """Nothing is open."""


class SimulatedPlate(SimulatedWells):
    """Wells of a usual size, numbered row by row, all under channel 1."""

    def __init__(
        self,
        rows: int,
        columns: int,
        animal: str = "larva",
        *,
        seed: int = 0,
        fps: float = 30.0,
        px_per_mm: float = 4.8,
    ) -> None:
        self.pitch_px = round(WELL_PITCH_MM * px_per_mm)
        picture = Arena(columns * self.pitch_px, rows * self.pitch_px, px_per_mm)
        regions = lay_out(Grid(rows, columns), picture.width_px, picture.height_px)
        super().__init__([Well(region, 1) for region in regions], picture, animal, seed=seed, fps=fps)
