"""What a profile's devices of one sort have in common, whichever driver an entry point names."""

from abc import abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field

from pivr.errors import InputError
from pivr.rig.arena import NOMINAL_DISH_MM, Arena
from pivr.settings.model import InputFile, Kind, Size
from pivr.settings.toml_files import check_settings

if TYPE_CHECKING:
    from collections.abc import Sequence

    from pivr.panels.playback import Playback
    from pivr.rig.arena_layout import Well
    from pivr.rig.devices import RigCamera, RigLights
    from pivr.rig.displays import Display
    from pivr.rig.senses import FreeSense, Occasion, Tether
    from pivr.simulation.scene import Scene as Dish
    from pivr.simulation.truth import Simulation
    from pivr.vision.scene import Scene

SIMULATED = "sim"
MAP_PX = 480
Followed = Literal["body", "point", "ball", "wings"]
Pixels = Annotated[int, Field(ge=64, le=8192)]


class DeviceSettings(Kind):
    kind: str = Field(description="One of the kinds below.")

    @classmethod
    def from_name(cls, name: str) -> dict[str, Any]:
        return {"kind": name}

    @property
    def is_simulated(self) -> bool:
        return self.kind == SIMULATED or self.kind.endswith(f"-{SIMULATED}")

    def changed(self, **changes: float | None) -> Self:
        """With those changes that are not None, checked like a profile's."""
        wanted = {name: new for name, new in changes.items() if new is not None}
        return (
            check_settings(type(self), self.as_plain() | wanted, f"The {self.noun}", Path())
            if wanted
            else self
        )

    def findings(self) -> list[Any]:
        """What can be found out about the device without driving it."""
        return []

    def check_files(self) -> list[str]:
        """Read the files that it names as a run would, but with no device. Returns lines for the user."""
        return []


class SourceSettings(DeviceSettings):
    """Where a rig's poses come from."""

    usual_animal: ClassVar[str]
    """Where the experiment names none."""
    follows: ClassVar[Followed | None] = None
    """So that an experiment can be checked without the device. None if only the opened sense tells."""

    @property
    def is_tethered(self) -> bool:
        return self.follows in ("ball", "wings")

    def simulated_animal(self, wanted: str) -> str:
        """The nearest that it can simulate."""
        return self.usual_animal


class CameraSettings(SourceSettings):
    """What every camera has."""

    plugin_group = "pivr.cameras"
    noun = "camera"
    usual_animal = "larva"
    follows = "body"

    width_px: Pixels = Field(640, description="The width of the picture, in pixels.")
    height_px: Pixels = Field(480, description="The height of the picture, in pixels.")
    fps: float = Field(30.0, ge=1, le=1000, description="Frames a second.")
    px_per_mm: float | None = Field(None, ge=0.1, le=1000, description="The scale.")
    lens: InputFile | None = Field(None, description="A lens calibration, which straightens each pose.")

    @abstractmethod
    def open(self) -> "RigCamera": ...

    def check_files(self) -> list[str]:
        if self.lens is None:
            return []
        from pivr.calibration.lens import read_lens

        read_lens(self.lens, self.width_px, self.height_px)
        return [f"The lens in {self.lens.name} fits the picture."]

    @property
    def arena(self) -> Arena:
        """A simulated camera always has a scale."""
        dish_px_per_mm = min(self.width_px, self.height_px) / NOMINAL_DISH_MM
        return Arena(
            self.width_px, self.height_px, self.px_per_mm or (dish_px_per_mm if self.is_simulated else None)
        )


class LightSettings(DeviceSettings):
    """What drives the four channels."""

    plugin_group = "pivr.lights"
    noun = "lights"
    shipped_profiles: ClassVar[Path | None] = None
    """A folder whose .toml files are profiles that can be asked for by name."""

    @abstractmethod
    def open(self) -> "RigLights":
        """Every light starts dark."""

    @abstractmethod
    def switch_off(self) -> None:
        """Darken every light from any process, whatever state an earlier one left it in."""

    @property
    def channels(self) -> list[int]:
        return [1, 2, 3, 4]

    @property
    def backlight_percents(self) -> dict[int, float]:
        """By the backlight's number."""
        return {}

    @property
    def polarities(self) -> dict[str, str]:
        """By the pin's name."""
        return {}

    def original_keys(self) -> dict[str, Any]:
        """The wiring, as the original PiVR's experiment_settings.json has it."""
        return {}


class SenseSettings(SourceSettings):
    """A ball, wingbeats or several cameras, in place of [camera]. A kind that ends in -sim is simulated."""

    plugin_group = "pivr.senses"
    noun = "sense"
    usual_animal = "fly"

    fps: float = Field(
        100.0, ge=1, le=1000, description="Ticks of the loop a second, each a row of the result."
    )
    map_mm: Size = Field(240.0, description="The side of the map on which landscapes are saved and shown.")

    @abstractmethod
    def open(self, occasion: "Occasion") -> "FreeSense | Tether": ...

    @property
    def arena(self) -> Arena:
        return Arena(MAP_PX, MAP_PX, MAP_PX / self.map_mm, is_map=True)


class DisplaySettings(DeviceSettings):
    """Screens, projectors or LED panels. A kind that ends in -sim is simulated."""

    plugin_group = "pivr.displays"
    noun = "display"

    eye_height_mm: float = Field(
        0.0, ge=-1e4, le=1e4, description="The eye's height above the point that the sense gives."
    )
    predict_s: float = Field(
        0.0,
        ge=0,
        le=0.5,
        description="The measured latency. A free animal's eye is predicted this far ahead.",
    )

    @abstractmethod
    def open(self) -> "Display":
        """It starts dark."""

    def require_showable(self, shows: "Sequence[Scene | Playback]", pitches_rad: "Sequence[float]") -> None:
        """Refuse what `Display.load` would, as far as that is known without the device."""
        from pivr.rig.displays import require_only_scenes

        require_only_scenes(shows, pitches_rad)

    def switch_off(self) -> None:
        """Darken it from any process, if it can outlive the one that lit it."""


class SimulationSettings(CameraSettings):
    """A camera that makes up its animals, in place of opening a device."""

    @abstractmethod
    def simulate(
        self, occasion: "Occasion", scene: "Dish | None", wells: "Sequence[Well]"
    ) -> "Simulation": ...

    def open(self) -> "RigCamera":
        raise InputError("A simulated camera films only its own animals. Give a real kind of camera here.")


class SimulatedCameraSettings(SimulationSettings):
    """It films a simulated animal. Without `px_per_mm`, a dish of 100 mm fills the picture."""

    kind: Literal["sim"] = Field("sim", description="`sim` films a simulated animal.")

    def simulated_animal(self, wanted: str) -> str:
        from pivr.simulation.rig import SPECIES

        return wanted if wanted in SPECIES else self.usual_animal

    def simulate(self, occasion: "Occasion", scene: "Dish | None", wells: "Sequence[Well]") -> "Simulation":
        from pivr.simulation.plate import SimulatedWells
        from pivr.simulation.rig import SimulatedRig

        if wells:
            return SimulatedWells(wells, self.arena, occasion.animal, seed=occasion.seed, fps=self.fps)
        return SimulatedRig(
            occasion.animal,
            seed=occasion.seed,
            fps=self.fps,
            width_px=self.width_px,
            height_px=self.height_px,
            px_per_mm=self.arena.working_px_per_mm,
            scene=scene,
        )


class SimulatedDisplaySettings(DisplaySettings):
    """No screen is needed: only simulated animals see it."""

    kind: Literal["sim"] = Field("sim", description="`sim` shows nothing.")

    def open(self) -> "Display":
        from pivr.simulation.display import SimulatedDisplay

        return SimulatedDisplay()


class SimulatedLightSettings(LightSettings):
    """They drive nothing but the simulated animal."""

    kind: Literal["sim"] = Field("sim", description="`sim` drives no LED.")

    def open(self) -> "RigLights":
        from pivr.simulation.lights import SimulatedLights

        return SimulatedLights()

    def switch_off(self) -> None:
        """They end with their process."""
