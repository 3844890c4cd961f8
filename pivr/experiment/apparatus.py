"""The sense, the lights and the display of one run: a film's, or a rig's."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from pivr.errors import InputError
from pivr.experiment.floor import Floor, floor_of
from pivr.experiment.model import Experiment
from pivr.experiment.request import Request
from pivr.experiment.triggers import CASTS, RUNS, STOPS
from pivr.rig.arena import NOMINAL_DISH_MM, Arena
from pivr.rig.device_settings import DeviceSettings, Followed
from pivr.rig.devices import Camera, Lights
from pivr.rig.displays import Display
from pivr.rig.grid import parse_grid
from pivr.rig.opened import Rig
from pivr.rig.profile import RigProfile, load_profile, profile_path, simulated_profile
from pivr.rig.senses import FreeSense, Tether
from pivr.settings.toml_files import check_settings
from pivr.simulation.display import SimulatedDisplay
from pivr.simulation.lights import SimulatedLights
from pivr.simulation.plate import WELL_PITCH_MM

if TYPE_CHECKING:
    from threading import Event

ORIGINAL_SIZES_PX = ((640, 480), (1024, 768), (1296, 972), (1920, 1080))
_MOST_WELLS_IN_LINE = 24


@dataclass(frozen=True)
class Apparatus:
    source: Camera | FreeSense | Tether
    fps: float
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
    lens: Path | None = None

    @property
    def camera(self) -> Camera:
        if isinstance(self.source, FreeSense | Tether):
            raise InputError(
                f"There is no film to keep of {self.origin}. Use a rig with a [camera] for that."
            )
        return self.source

    @property
    def display(self) -> Display:
        return self.rig.display if self.rig else SimulatedDisplay()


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
        camera = profile.require_camera()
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
    from pivr.retracking.as_recorded import recorded_lens
    from pivr.rig.pacing import PacedCamera
    from pivr.video.film import open_film

    require_fitting_sense(experiment, "body")
    profile = read_profile(request.rig, experiment)
    _check_options(simulated_profile().source, px_per_mm=request.px_per_mm)
    film = open_film(video, request.fps)
    try:
        floor = floor_of(experiment, film.width_px, film.height_px)
    except BaseException:
        film.close()
        raise
    return Apparatus(
        PacedCamera(film, stop) if request.realtime else film,
        film.fps,
        SimulatedLights(),
        Arena(film.width_px, film.height_px, request.px_per_mm or film.px_per_mm),
        floor,
        experiment.animal,
        str(video),
        profile,
        request.realtime,
        film_frames=film.frame_count,
        warnings=film.warnings,
        lens=recorded_lens(film),
    )


def rig_apparatus(rig: Rig, request: Request, experiment: Experiment) -> Apparatus:
    profile, animal = rig.profile, experiment.animal
    origin = f"the {'camera' if profile.camera else 'sense'} of {profile.name or 'the rig'}"
    if animal == "auto" and (profile.sense or profile.source.is_simulated):
        animal = profile.source.usual_animal
    if profile.source.is_simulated:
        origin = f"a simulated {animal}"
    require_fitting_rig(experiment, profile)
    if profile.sense and request.px_per_mm:
        raise InputError("This rig has no camera whose scale could be given. Leave out --px-per-mm.")
    _check_options(profile.source, px_per_mm=request.px_per_mm, fps=request.fps)
    floor = floor_of(experiment, rig.arena.width_px, rig.arena.height_px)
    rig.prepare(
        animal=animal,
        seed=experiment.seed or 0,
        wells=floor.wells,
        avoids_light=experiment.simulated_animal == "avoids light",
        sync_channel=experiment.sync.channel if experiment.sync else None,
        px_per_mm=request.px_per_mm,
        fps=request.fps,
    )
    source = rig.camera if profile.camera else rig.sensor
    fps = rig.camera.fps if profile.camera else rig.source_settings.fps
    lens = profile.camera.lens if profile.camera else None
    return Apparatus(
        source, fps, rig.lights, rig.arena, floor, animal, origin, profile, rig.realtime, rig, lens=lens
    )


def require_fitting_rig(experiment: Experiment, profile: RigProfile) -> None:
    if experiment.visual and not (profile.display or profile.is_simulated):
        raise InputError(
            "The experiment has a [visual], and the rig has no [display]. Add one to the rig's profile."
        )
    if experiment.sync and not profile.lights.is_simulated:
        number = experiment.sync.channel
        if not (number in profile.channel and profile.channel[number].sync):
            raise InputError(
                f"[sync] would drive channel {number} at full power, and that may be an LED. If it is wired "
                f"to an instrument, write sync = true under [channel.{number}] in the rig's profile."
            )
    if profile.sense and (experiment.arenas or experiment.mask):
        raise InputError("'arenas' and 'mask' divide a camera's picture, and this rig has none. Remove them.")
    if followed := profile.source.follows:
        require_fitting_sense(experiment, followed)


def require_fitting_sense(experiment: Experiment, followed: Followed) -> None:
    verbs, walk = {trigger.split()[0] for trigger in experiment.triggers()}, experiment.walk
    if followed in ("body", "point") and (walk or experiment.teleport):
        raise InputError(
            "[walk] and [teleport] move a tethered animal, and this one moves by itself. "
            "Remove them, or use a rig with a ball, such as --rig ball-sim."
        )
    if followed != "point" and experiment.needs_height():
        raise InputError(
            "Nothing within 'heights_mm' would ever apply, since this animal is tracked with no height. "
            "Remove it, or use a rig with a sense in 3D, such as --rig fly-cylinder-sim."
        )
    if followed != "body" and CASTS in verbs:
        raise InputError(
            f'"{CASTS}" is a bend of the body, and this rig knows the animal as one point. Use "turns".'
        )
    if followed == "wings" and verbs & {STOPS, RUNS}:
        raise InputError(
            f'"{STOPS}" and "{RUNS}" go by speed, which wingbeats do not give. '
            'A fly that stops flying "is lost", and one that flies again "is found".'
        )
    if walk and not (walk.forward_gain or walk.sideways_gain) and verbs & {STOPS, RUNS}:
        raise InputError(
            f'"{STOPS}" and "{RUNS}" go by the speed of the path, and with gains of 0 the animal would '
            "always count as stopped. Give [walk] a forward gain, or use another trigger."
        )


def require_channels(channels: Sequence[int], profile: RigProfile, *, has_arenas: bool = False) -> None:
    remedy = "Give each arena's channel, as in [arena.2] channel = 1" if has_arenas else "Use another channel"
    for channel in channels:
        if channel not in profile.lights.channels:
            raise InputError(
                f"The experiment lights channel {channel}, and the rig has none. "
                f"{remedy}, or add [lights.channel.{channel}] to the rig's profile."
            )
        if has_arenas and channel in profile.channel and profile.channel[channel].sync:
            raise InputError(
                f"An arena would be lit by channel {channel}, which the rig has wired to an instrument "
                f"(sync = true). {remedy}."
            )


def _check_options(device: DeviceSettings, **options: float | None) -> None:
    if given := {name: value for name, value in options.items() if value is not None}:
        check_settings(type(device), device.as_plain() | given, "On the command line", Path())
