"""Opens the camera and the lights that a run was asked to use."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from pivr.errors import InputError
from pivr.experiment.landscape import Landscape
from pivr.experiment.model import Experiment
from pivr.experiment.request import SIMULATED_RIG, Request
from pivr.rig.arena import NOMINAL_DISH_MM, Arena
from pivr.rig.devices import Camera, Lights
from pivr.rig.device_settings import CameraSettings
from pivr.rig.profile import RigProfile, simulated_profile
from pivr.settings.toml_files import check_settings, read_settings
from pivr.simulation.lights import SimulatedLights

if TYPE_CHECKING:
    from pivr.simulation.rig import SimulatedRig

ORIGINAL_SIZES_PX = ((640, 480), (1024, 768), (1296, 972), (1920, 1080))


@dataclass(frozen=True)
class Apparatus:
    camera: Camera
    lights: Lights
    arena: Arena
    animal: str
    origin: str
    """Where the frames come from, in words."""
    profile: RigProfile | None
    simulation: "SimulatedRig | None" = None
    film_frames: int | None = None
    warnings: list[str] = field(default_factory=list)
    """A film adds to them as it is read."""


def read_profile(rig: str | Path | None, landscapes: Sequence[Landscape] = ()) -> RigProfile | None:
    if rig is None:
        return None
    if isinstance(rig, Path) or rig.lower() != SIMULATED_RIG:
        if not (Path(rig).suffix or Path(rig).exists()):
            raise InputError(
                f"There is no rig '{rig}'. Give {SIMULATED_RIG}, or the .toml file of a rig's profile."
            )
        return read_settings(RigProfile, Path(rig))
    # So that the original's landscapes can be rehearsed at whichever of its sizes they were made for.
    sizes = (landscape.camera_size_px() for landscape in landscapes)
    return simulated_profile(*next((size for size in sizes if size in ORIGINAL_SIZES_PX), None) or ())


def simulated_arena(camera: CameraSettings) -> Arena:
    px_per_mm = camera.px_per_mm or min(camera.width_px, camera.height_px) / NOMINAL_DISH_MM
    return Arena(camera.width_px, camera.height_px, px_per_mm)


def open_apparatus(request: Request, experiment: Experiment) -> Apparatus:
    # Imported late, so that checking a file waits for neither the decoder nor the compiler.
    from pivr.simulation.rig import SimulatedRig
    from pivr.video.film import open_film

    profile = read_profile(request.rig, experiment.landscape)
    if request.video is not None:
        _with_options(
            simulated_profile().camera, px_per_mm=request.px_per_mm
        )  # to refuse an impossible scale
        film = open_film(request.video, request.fps)
        arena = Arena(film.width_px, film.height_px, request.px_per_mm or film.px_per_mm)
        return Apparatus(
            film,
            SimulatedLights(),
            arena,
            experiment.animal,
            str(request.video),
            profile,
            film_frames=film.frame_count,
            warnings=film.warnings,
        )
    if profile is None:
        raise InputError(
            "Say where the animal is: add --rig sim to rehearse with a simulated one, "
            "--rig FILE for a rig's profile, or --video FILE for a film."
        )
    camera = _with_options(profile.camera, px_per_mm=request.px_per_mm, fps=request.fps)
    arena, animal = simulated_arena(camera), "larva" if experiment.animal == "auto" else experiment.animal
    rig = SimulatedRig(
        animal,
        seed=experiment.seed or 0,
        fps=camera.fps,
        width_px=arena.width_px,
        height_px=arena.height_px,
        px_per_mm=arena.working_px_per_mm,
    )
    return Apparatus(rig.camera, rig.lights, arena, animal, f"a simulated {animal}", profile, rig)


def _with_options(camera: CameraSettings, **options: float | None) -> CameraSettings:
    given = {name: value for name, value in options.items() if value is not None}
    return check_settings(type(camera), camera.as_plain() | given, "On the command line", Path())
