"""Checks a table of trials whole, so that the fortieth is not the first to be refused."""

from collections.abc import Callable, Sequence
from pathlib import Path

from pivr.checking.experiments import report_experiment
from pivr.checking.report import Report
from pivr.errors import InputError
from pivr.experiment.request import Request, settle_experiment
from pivr.experiment.triggers import OPERATOR
from pivr.rig.profile import RigProfile
from pivr.service.queue_table import read_queue_table
from pivr.service.trial_queue import QueuedTrial
from pivr.words import counted, span

_WAITS = "A phase waits for the operator. Tap Go on, or run `pivr queue --next`."


def check_trials(
    trials: Sequence[QueuedTrial], profile: RigProfile | None, on_note: Callable[[str], None] = lambda _: None
) -> list[float]:
    """How long each is planned to take, in seconds. `on_note` gets a line for each likely slip."""
    durations_s: dict[tuple[Path, float | None], float] = {}
    with_arenas: set[Path] = set()
    for trial in trials:
        if trial.wait == "new animal" and profile and profile.source.is_tethered:
            raise InputError(
                f"{trial.experiment.name} waits for a new animal, but a ball or a wingbeat analyser cannot "
                "tell one tethered animal from the next. Let it wait for a tap."
            )
        if (key := (trial.experiment, trial.duration_s)) not in durations_s:
            try:
                experiment = settle_experiment(Request(trial.experiment, overrides=trial.overrides))
                facts = report_experiment("experiment", experiment, profile).facts
            except InputError as error:
                if str(trial.experiment) in str(error):
                    raise
                raise InputError(f"{trial.experiment}: {error}") from None
            durations_s[key] = facts["duration_s"]
            if experiment.arenas:
                with_arenas.add(trial.experiment)
            for note in facts["notes"] + [_WAITS] * (OPERATOR in experiment.triggers()):
                on_note(f"Note: {trial.experiment.name}: {note}")
        if trial.wait == "new animal" and trial.experiment in with_arenas:
            raise InputError(
                f"{trial.experiment.name} has arenas, and a wait for a new animal would start it with the "
                "first that you put in. Let it wait for a tap."
            )
    return [durations_s[trial.experiment, trial.duration_s] for trial in trials]


def report_queue(path: Path, profile: RigProfile | None) -> Report:
    trials = read_queue_table(path, Path())
    notes: list[str] = []
    durations_s = check_trials(trials, profile, notes.append)
    total_s = sum(durations_s) + sum(trial.pause_s for trial in trials)
    facts = [
        {
            "experiment": trial.experiment.name,
            "group": trial.group,
            "wait": trial.wait,
            "pause_s": trial.pause_s,
            "duration_s": duration_s,
        }
        for trial, duration_s in zip(trials, durations_s, strict=True)
    ]
    waits = sum(trial.wait != "nothing" for trial in trials)
    takes = _roughly(total_s)
    words = f"It has {counted(len(trials), 'trial')} and {counted(waits, 'wait')}, and takes {takes}."
    return Report("queue", {"trials": facts, "duration_s": total_s}, [words, *notes])


def _roughly(seconds: float) -> str:
    """For planning the day."""
    if seconds < 120:
        return span(seconds)
    hours, minutes = divmod(round(seconds / 60), 60)
    return " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count)
