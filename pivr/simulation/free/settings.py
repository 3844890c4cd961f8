"""The simulated rigs' settings. Profiles load this, so it needs no numeric library until one is opened."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from pivr.errors import InputError
from pivr.rig.device_settings import Pixels, SenseSettings, SimulationSettings
from pivr.settings.model import InputFile
from pivr.tracking3d.settings import Tracking

if TYPE_CHECKING:
    from collections.abc import Sequence

    from pivr.arrays import Floats
    from pivr.rig.arena_layout import Well
    from pivr.rig.senses import FreeSense, Occasion
    from pivr.simulation.free.animal import FreeAnimal
    from pivr.simulation.scene import Scene
    from pivr.simulation.truth import Simulation
    from pivr.tracking3d.pinhole import CalibratedCamera

MOST_RENDERED_PIXELS = 16_000_000


class SimulatedCamerasSettings(SenseSettings):
    """What the simulated cylinder and bowl share."""

    follows = "point"

    fps: float = Field(100.0, ge=25, le=500, description="Frames a second, each a row of the result.")
    cameras: int = Field(4, ge=2, le=16, description="How many cameras stand in a ring above the arena.")
    size_px: tuple[Pixels, Pixels] = Field((320, 240), description="The width and height of their pictures.")
    calibration: InputFile | None = Field(
        None, description="The .xml file of your own cameras, to film with those in place of the ring."
    )
    tracking: Tracking = Field(Tracking.model_validate({}), description="A table, as for real cameras.")

    @abstractmethod
    def _furnish(self, occasion: "Occasion") -> "tuple[FreeAnimal, list[CalibratedCamera], Floats]":
        """The animal, the ring of cameras, and points on the arena's edges."""

    def open(self, occasion: "Occasion") -> "FreeSense":
        from pivr.simulation.free.cameras import RenderedCamera, SimulatedCameras
        from pivr.tracking3d.cameras import read_calibration

        if occasion.animal != self.usual_animal:
            raise InputError(
                f"The experiment is for the animal '{occasion.animal}', and this simulated rig has a "
                f"{self.usual_animal}. Add --animal {self.usual_animal}, or use another --rig."
            )
        animal, ring, rims_mm = self._furnish(occasion)
        calibration = read_calibration(self.calibration) if self.calibration else ring
        if (pixels := sum(it.width_px * it.height_px for it in calibration)) > MOST_RENDERED_PIXELS:
            raise InputError(
                f"The simulated cameras have {pixels:,} pixels, and the limit is {MOST_RENDERED_PIXELS:,}. "
                "Use fewer or smaller ones."
            )
        cameras = [
            RenderedCamera(optics, animal, rims_mm, self.fps, (occasion.seed, index))
            for index, optics in enumerate(calibration)
        ]
        return SimulatedCameras(cameras, calibration, self.tracking, occasion.animal, animal)


class SimulatedCylinderSettings(SimulatedCamerasSettings):
    """A fly in flight. The middle of the cylinder's floor is the origin."""

    kind: Literal["cylinder-sim"] = Field("cylinder-sim", description="`cylinder-sim` films a flying fly.")
    radius_mm: float = Field(500.0, ge=150, le=5000, description="The cylinder's radius.")
    height_mm: float = Field(1000.0, ge=100, le=5000, description="The cylinder's height.")

    def _furnish(self, occasion: "Occasion") -> "tuple[FreeAnimal, list[CalibratedCamera], Floats]":
        from pivr.simulation.free.cameras import rims_mm, ring_of_cameras
        from pivr.simulation.free.fly import FlyingFly

        radius, height = self.radius_mm, self.height_mm
        first_mm, target_mm = (0.9 * radius, 0.0, height + 0.8 * radius), (0.0, 0.0, 0.6 * height)
        ring = ring_of_cameras(self.cameras, first_mm, target_mm, self.size_px, field_deg=72)
        return FlyingFly(occasion, radius, height), ring, rims_mm(radius, (0, height))


class SimulatedBowlSettings(SimulatedCamerasSettings):
    """A young zebrafish under water. The middle of the surface is the origin."""

    usual_animal = "zebrafish"

    kind: Literal["bowl-sim"] = Field("bowl-sim", description="`bowl-sim` films a fish through the surface.")
    radius_mm: float = Field(169.0, ge=50, le=1000, description="The radius of the water's surface.")
    depth_mm: float = Field(91.0, ge=10, le=1000, description="The water's depth in the middle.")

    @model_validator(mode="after")
    def _is_a_bowl(self) -> Self:
        if self.depth_mm > self.radius_mm:
            raise ValueError("a bowl is no deeper than its radius. Lower 'depth'.")
        return self

    def _furnish(self, occasion: "Occasion") -> "tuple[FreeAnimal, list[CalibratedCamera], Floats]":
        from pivr.simulation.free.cameras import rims_mm, ring_of_cameras
        from pivr.simulation.free.fish import SwimmingFish
        from pivr.tracking3d.optics import WATER_INDEX

        radius = self.radius_mm
        first_mm = (radius, 0.0, 2.2 * radius)
        ring = ring_of_cameras(self.cameras, first_mm, (0.0, 0.0, 0.0), self.size_px, 52, WATER_INDEX)
        return SwimmingFish(occasion, radius, self.depth_mm), ring, rims_mm(radius, (0,))


class SimulatedTableSettings(SimulationSettings):
    """It looks down on a mouse on a ring. The screen below the ring is at the height 0."""

    usual_animal = "mouse"

    kind: Literal["table-sim"] = Field("table-sim", description="`table-sim` films a mouse on a ring.")
    px_per_mm: float = Field(0.6, ge=0.1, le=10, description="The scale, at the height of the ring.")
    radius_mm: float = Field(250.0, ge=120, le=2000, description="The ring's outer radius.")
    track_mm: float = Field(52.0, ge=20, le=100, description="The width of its track.")
    head_height_mm: float = Field(140.0, ge=10, le=2000, description="The mouse's head, above the screen.")

    @model_validator(mode="after")
    def _shows_the_ring(self) -> Self:
        if min(self.width_px, self.height_px) < 2 * self.radius_mm * self.px_per_mm:
            raise ValueError("the ring does not fit the picture. Lower 'px_per_mm'.")
        return self

    def simulate(self, occasion: "Occasion", scene: "Scene | None", wells: "Sequence[Well]") -> "Simulation":
        from pivr.simulation.free.table import SimulatedTable

        if wells:
            raise InputError("The simulated table has one mouse. Remove 'arenas', or use --rig sim.")
        radii_mm = self.radius_mm - self.track_mm, self.radius_mm
        return SimulatedTable(occasion, self.arena, self.fps, radii_mm, self.head_height_mm)
