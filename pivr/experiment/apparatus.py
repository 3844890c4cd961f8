"""The camera and the lights of one run: a film's, or a rig's."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from pivr.errors import InputError
from pivr.experiment.floor import Floor, floor_of
from pivr.experiment.model import Experiment
from pivr.experiment.request import Request
from pivr.rig.arena import NOMINAL_DISH_MM, Arena
from pivr.rig.device_settings import SIMULATED, CameraSettings
from pivr.rig.devices import Camera, Lights
from pivr.rig.grid import parse_grid
from pivr.rig.opened import Rig
from pivr.rig.profile import RigProfile, load_profile, profile_path, simulated_profile
from pivr.settings.toml_files import check_settings
from pivr.simulation.lights import SimulatedLights
from pivr.simulation.plate import WELL_PITCH_MM

if TYPE_CHECKING:
    from threading import Event

ORIGINAL_SIZES_PX = ((640, 480), (1024, 768), (1296, 972), (1920, 1080))
_MOST_WELLS_IN_LINE = 24


@dataclass(frozen=True)
class Apparatus:
    camera: Camera
    lights: Lights
    arena: Arena
    floor: Floor
    animal: str
    origin: str
    """Where the frames come from, in words."""
    profile: RigProfile | None
    realtime: bool
    rig: Rig | None = None
    """None for a film."""
    film_frames: int | None = None
    warnings: list[str] = field(default_factory=list)
    """A film adds to them as it is read."""

    @property
    def lens(self) -> Path | None:
        return self.rig.camera_settings.lens if self.rig else None


def read_profile(rig: str | Path | None, experiment: Experiment | None = None) -> RigProfile | None:
    if rig is None:
        return None
    if profile_path(rig):
        return load_profile(rig)
    return simulated_profile_for(experiment) if experiment else simulated_profile()


def simulated_profile_for(experiment: Experiment) -> RigProfile:
    """With the size that one of the original's landscapes was made for, and with room for a plate."""
    sizes = (landscape.camera_size_px() for landscape in experiment.all_landscapes())
    profile = simulated_profile(*next((size for size in sizes if size in ORIGINAL_SIZES_PX), None) or ())
    if grid := parse_grid(str(experiment.arenas)):
        camera = profile.camera
        px_per_mm = min(camera.width_px, camera.height_px) / NOMINAL_DISH_MM
        height_px, width_px = (
            min(count, _MOST_WELLS_IN_LINE) * round(WELL_PITCH_MM * px_per_mm) for count in grid
        )
        if width_px > camera.width_px or height_px > camera.height_px:
            size = {"width_px": max(width_px, camera.width_px), "height_px": max(height_px, camera.height_px)}
            return profile.changed({"camera": size | {"px_per_mm": px_per_mm}})
    return profile


def film_apparatus(video: Path, request: Request, experiment: Experiment, stop: "Event") -> Apparatus:
    """Its camera is the caller's to close."""
    # Imported late, so that checking a file does not wait for the decoder.
    from pivr.rig.pacing import PacedCamera
    from pivr.video.film import open_film

    profile = read_profile(request.rig, experiment)
    _check_options(simulated_profile().camera, px_per_mm=request.px_per_mm)
    film = open_film(video, request.fps)
    try:
        floor = floor_of(experiment, film.width_px, film.height_px)
    except BaseException:
        film.close()
        raise
    return Apparatus(
        PacedCamera(film, stop) if request.realtime else film,
        SimulatedLights(),
        Arena(film.width_px, film.height_px, request.px_per_mm or film.px_per_mm),
        floor,
        experiment.animal,
        str(video),
        profile,
        request.realtime,
        film_frames=film.frame_count,
        warnings=film.warnings,
    )


def rig_apparatus(rig: Rig, request: Request, experiment: Experiment) -> Apparatus:
    animal, origin = experiment.animal, f"the camera of {rig.profile.name or 'the rig'}"
    if rig.profile.camera.kind == SIMULATED:
        animal = "larva" if animal == "auto" else animal
        origin = f"a simulated {animal}"
    _check_options(rig.profile.camera, px_per_mm=request.px_per_mm, fps=request.fps)
    floor, seed = floor_of(experiment, rig.arena.width_px, rig.arena.height_px), experiment.seed or 0
    rig.prepare(animal=animal, seed=seed, wells=floor.wells, px_per_mm=request.px_per_mm, fps=request.fps)
    return Apparatus(rig.camera, rig.lights, rig.arena, floor, animal, origin, rig.profile, rig.realtime, rig)


def require_channels(channels: Sequence[int], profile: RigProfile, *, has_arenas: bool = False) -> None:
    remedy = "Give each arena's channel, as in [arena.2] channel = 1" if has_arenas else "Use another channel"
    for channel in channels:
        if channel not in profile.lights.channels:
            raise InputError(
                f"The experiment lights channel {channel}, and the rig has none. "
                f"{remedy}, or add [lights.channel.{channel}] to the rig's profile."
            )


def _check_options(camera: CameraSettings, **options: float | None) -> None:
    given = {name: value for name, value in options.items() if value is not None}
    check_settings(type(camera), camera.as_plain() | given, "On the command line", Path())
