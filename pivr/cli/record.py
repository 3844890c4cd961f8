"""`pivr record`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pivr.cli.options import (
    DurationOption,
    GroupOption,
    PowerOption,
    RigOption,
    flag,
    option,
)
from pivr.cli.signals import stopping_on_signals
from pivr.errors import InputError
from pivr.rig.stop import Stop

if TYPE_CHECKING:
    from pivr.service.jobs import Job, Json


def record(
    out: Annotated[Path, option("Where to make the recording's folder.", "DIR")],
    experiment: Annotated[
        Path | None, typer.Argument(help="An experiment of time courses and phases.", show_default=False)
    ] = None,
    duration: DurationOption = None,
    group: GroupOption = None,
    time_course: Annotated[
        Path | None, option("A table of times and levels, or a result folder whose light to replay.", "FILE")
    ] = None,
    adjust_power: PowerOption = None,
    form: Annotated[
        str | None,
        typer.Option("--format", metavar="mp4|jpg|png|tiff", help="A video, or a picture for each frame."),
    ] = None,
    every: Annotated[str | None, option("A time lapse, with this long between pictures.", "S")] = None,
    fps: Annotated[float | None, option("Frames a second, in place of the rig's own.", "F")] = None,
    rig: RigOption = None,
    realtime: Annotated[bool, flag("--realtime", "Run the simulation at its true speed.")] = False,
) -> None:
    """Record a video, a series of pictures or a time lapse, with any time course of light.

    Ctrl-C stops it with the lights off and the recording kept.
    """
    from pivr.cli.display import print_summary
    from pivr.recording.summary import Summary
    from pivr.service.jobs import Job

    settings = {
        "out": out.absolute(),
        "experiment": experiment and experiment.absolute(),
        "time_course": time_course and time_course.absolute(),
        "duration_s": duration,
        "group": group,
        "adjust_power_percent": adjust_power,
        "format": form,
        "every_s": every,
        "fps": fps,
    }
    result, signals = watch(Job("record", settings, rig, realtime), "Recording")
    summary = Summary(**result["summary"])
    print_summary(Path(result["folder"]), summary, result["warnings"])
    if summary.outcome == "stopped":
        raise typer.Exit(128 + signals[0] if signals else 1)


def watch(job: "Job", label: str) -> "tuple[Json, list[int]]":
    """Its result, and the signals that stopped it."""
    from pivr.cli.display import ProgressBar
    from pivr.service.jobs import run_job

    def show(progress: "Json") -> None:
        bar.on_progress({name: fact for name, fact in progress.items() if name != "animal_in_view"})

    stop = Stop()
    with stopping_on_signals(stop) as signals, ProgressBar(label, go_on=stop.go_on) as bar:
        try:
            return run_job(job, stop=stop, on_progress=show), signals
        except InputError as error:
            raise InputError(re.sub(r"Among the options, '(\w+)'", _as_option, str(error))) from None


def _as_option(setting: re.Match[str]) -> str:
    from pivr.settings.units import short_name

    return f"--{short_name(setting[1]).replace('_', '-')}"
