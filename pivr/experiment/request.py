"""What `pivr run` was asked for, and the experiment that this comes to."""

import secrets
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from pivr.errors import InputError
from pivr.experiment.landscape import Landscape, is_preset_name
from pivr.experiment.model import Experiment, standing_in
from pivr.formats import format_of
from pivr.settings.toml_files import check_settings, read_settings
from pivr.settings.units import short_name


@dataclass(frozen=True)
class Request:
    experiment: Path | Experiment | None = None
    """An experiment's file, a result folder to run again, or the settings themselves."""
    rig: str | Path | None = None
    video: Path | None = None
    px_per_mm: float | None = None
    fps: float | None = None
    function: str | None = None
    realtime: bool = False
    record_video: bool = False
    overrides: dict[str, Any] = field(default_factory=dict)
    """Settings that replace the experiment's own, as the command line gives them."""
    fits_preset: bool = False
    """Whether the landscape is a preset, which may be fitted to a picture that has no scale."""

    @classmethod
    def of_options(cls, *fields: Any, **settings: Any) -> Self:
        """`fields` up to `record_video`. Those `settings` that are not None become the overrides."""
        overrides = {name: value for name, value in settings.items() if value is not None}
        landscape = overrides.get("landscape")
        fits_preset = isinstance(landscape, str) and is_preset_name(landscape)
        return replace(cls(*fields), overrides=overrides, fits_preset=fits_preset)


def read_experiment(path: Path) -> Experiment:
    """Our own file, or another program's protocol."""
    known = None if path.suffix.lower() == ".toml" else format_of(path)
    return known.to_experiment(path) if known and known.to_experiment else read_settings(Experiment, path)


def settle_experiment(request: Request) -> Experiment:
    """With the overrides in place, and a seed."""
    experiment = request.experiment or Experiment.model_validate({})
    if isinstance(experiment, Path):
        if experiment.suffix.lower() in (".csv", ".npy"):
            raise InputError(
                f"{experiment} is not an experiment's file. Put --landscape or --time-course before it."
            )
        experiment = read_experiment(experiment)
    # With one fixed seed, every animal would get the same "random" order.
    settings = {"seed": secrets.randbelow(10**9)}
    settings |= experiment.given() | request.overrides
    try:
        settled = check_settings(Experiment, settings, "Among the options", Path())
    except InputError as error:
        message = str(error)
        for name in request.overrides:
            message = message.replace(
                f"Among the options, '{name}'", f"--{short_name(name).replace('_', '-')}"
            )
        raise InputError(message) from None
    for name in ("landscape", "time_course"):
        if isinstance(request.overrides.get(name), str | Path):
            named = standing_in(getattr(settled, name)[0], getattr(experiment, name))
            settled = settled.model_copy(update={name: (named,)})
    if "at" in request.overrides:
        arenas = {
            name: own.model_copy(update=_at_no_part(own.landscape)) for name, own in settled.arena.items()
        }
        settled = settled.model_copy(update=_at_no_part(settled.landscape) | {"arena": arenas})
    return settled


def _at_no_part(landscapes: tuple[Landscape, ...]) -> dict[str, object]:
    return {"landscape": tuple(landscape.model_copy(update={"at": None}) for landscape in landscapes)}
