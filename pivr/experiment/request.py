"""What `pivr run` was asked for, and the experiment that this comes to."""

import secrets
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pivr.errors import InputError
from pivr.experiment.model import Experiment
from pivr.settings.model import key_name
from pivr.settings.toml_files import check_settings, read_settings
from pivr.settings.units import short_name

SIMULATED_RIG = "sim"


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
    overrides: dict[str, Any] = field(default_factory=dict)
    """Settings that replace the experiment's own, as the command line gives them."""
    fits_preset: bool = False
    """Whether the landscape is a preset, which may be fitted to a picture that has no scale."""


def settle_experiment(request: Request) -> Experiment:
    """With the overrides in place, and a seed."""
    experiment = request.experiment or Experiment.model_validate({})
    if isinstance(experiment, Path):
        if experiment.suffix.lower() in (".csv", ".npy"):
            raise InputError(
                f"{experiment} is not an experiment's file. Put --landscape or --time-course before it."
            )
        experiment = read_settings(Experiment, experiment)
    settings = dict(experiment)
    for name, value in request.overrides.items():
        flag = f"--{short_name(name).replace('_', '-')}"
        settings[name] = _override(name, value, flag, experiment)
    if settings["seed"] is None:
        # With one fixed seed, every animal would get the same "random" order.
        settings["seed"] = secrets.randbelow(10**9)
    given = {key_name(name): value for name, value in settings.items() if value is not None}
    return check_settings(Experiment, given, "The experiment with these options", Path())


def _override(name: str, value: object, flag: str, experiment: Experiment) -> object:
    try:
        checked = getattr(check_settings(Experiment, {name: value}, flag, Path()), name)
    except InputError as error:
        raise InputError(str(error).replace(f", '{name}':", ":", 1)) from None
    if name == "landscape" and len(experiment.landscape) == 1:
        # Another shape in the same design: it must not appear in the phases that were to be dark.
        kept = {key: getattr(experiment.landscape[0], key) for key in ("during", "channel", "at")}
        return tuple(landscape.model_copy(update=kept) for landscape in checked)
    if name == "time_course" and len(experiment.time_course) == 1:
        return tuple(
            course.model_copy(update={"during": experiment.time_course[0].during}) for course in checked
        )
    return checked
