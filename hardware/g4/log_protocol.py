"""Which of a log's trials are no conditions. Only the protocol that was run can tell."""

import math
import random
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pivr.errors import InputError
from pivr.experiment.phases import PlannedPhase, plan_phases
from pivr.formats import format_of
from pivr.panels.columns import FIRST_CLOSED_LOOP_MODE

from .logs import LoggedTrial
from .wire import TENTHS_PER_S

_AROUND = ("pretrial", "intertrial", "posttrial")


def folders_above(log: Path) -> list[Path]:
    """A log lies a few folders below its experiment."""
    return list(log.resolve().parents[:5])


def named_trials(log: Path, trials: list[LoggedTrial]) -> tuple[list[str], list[str]]:
    """Each trial's name, and a note if pre, inter and post trials may be among the conditions."""
    namings = {names for plan in _plans(log) if (names := _names_by(plan, trials))}
    if len(namings) == 1:
        return list(namings.pop()), []
    note = (
        "It has no protocol (.g4p) in a folder above it that fits its trials. Pre, inter and post trials in "
        "open loop therefore count as conditions, also in the scale of L − R."
    )
    has_open_loop = any((trial.mode or 0) < FIRST_CLOSED_LOOP_MODE for trial in trials)
    return [trial.name for trial in trials], [note] * has_open_loop


def _plans(log: Path) -> Iterator[list[PlannedPhase]]:
    for path in (path for folder in folders_above(log) for path in folder.glob("[!.]*.g4p")):
        if (known := format_of(path)) and known.to_experiment:
            with suppress(InputError):  # a damaged protocol fits no log
                yield plan_phases(known.to_experiment(path).phase, random.Random(0))


def _names_by(plan: list[PlannedPhase], trials: list[LoggedTrial]) -> tuple[str, ...] | None:
    """None unless the log is this plan or its start. The conditions may have come in any order."""
    if len(trials) > len(plan):
        return None
    conditions_s = {phase.duration_s for phase in plan if phase.name not in _AROUND}
    names, intertrials = [], set()
    for phase, trial in zip(plan, trials, strict=False):
        due_s = {phase.duration_s} if phase.name in _AROUND else conditions_s
        if not any(abs(one_s - (trial.planned_s or math.inf)) < 1 / TENTHS_PER_S for one_s in due_s):
            return None
        names.append(phase.name if phase.name in _AROUND else trial.name)
        intertrials |= {trial.name} if phase.name == "intertrial" else set()
    return tuple(names) if len(intertrials) <= 1 else None
