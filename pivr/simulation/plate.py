"""A plate of simulated wells under one camera, each with an animal of its own."""

from dataclasses import replace

import numpy as np

from pivr.rig.devices import Frame
from pivr.simulation.rig import Scene, SimulatedRig

WELL_PITCH_MM = 18.0


class SimulatedPlate:
    """A `Camera`. `wells` are numbered row by row, and each has its own lights and true pose."""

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
        self.pitch_px = side_px = round(WELL_PITCH_MM * px_per_mm)
        scene = replace(Scene(), speck_count=2)
        self.wells = [
            SimulatedRig(
                animal,
                seed=seed + well,
                fps=fps,
                width_px=side_px,
                height_px=side_px,
                px_per_mm=px_per_mm,
                scene=scene,
            )
            for well in range(rows * columns)
        ]
        self.width_px, self.height_px, self.fps = columns * side_px, rows * side_px, fps
        self._grey = np.empty((self.height_px, self.width_px), np.uint8)

    def corner_px(self, well: int) -> tuple[int, int]:
        row, column = divmod(well, self.width_px // self.pitch_px)
        return column * self.pitch_px, row * self.pitch_px

    def wait(self, until_s: float) -> bool:
        return self.wells[0].camera.wait(until_s)

    def read(self) -> Frame:
        for number, well in enumerate(self.wells):
            frame = well.camera.read()
            left, top = self.corner_px(number)
            self._grey[top : top + self.pitch_px, left : left + self.pitch_px] = frame.grey
        return frame._replace(grey=self._grey)

    def close(self) -> None:
        """Nothing is open."""
