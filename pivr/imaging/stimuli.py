"""What was shown when: the phases of a trial, or the sweeps of its grating."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

from pivr.analysis.assays.protocol import Showing, showings_of
from pivr.analysis.gratings import SIDES, Sweep, sweeps_of
from pivr.analysis.track import times_s
from pivr.analysis.trial import Trial
from pivr.errors import InputError, suggest
from pivr.imaging.settings import Imaging
from pivr.settings.model import keyword

_LONGEST_USUAL_BASELINE_S = 5.0
_REST = re.compile(
    r"\b(rest|before|between|after|still|stationary|baseline|pause|blank|dark|gr[ae]y|wait|(pre|post|inter)(trial)?)\b"
)
_ANGLE = re.compile(
    r"(?:(?<![^\s_=:(])[-−])?\d+(?:[.,]\d+)?[ _]?(?:°|deg(?:rees?)?(?![a-z]))(?! ?/ ?s|[ _]per[ _]s)",
    re.IGNORECASE,
)
"""Not a speed, such as "30 deg/s"."""
_ROUNDING_S = 1e-3
_LEAST_OF_USUAL = 0.9


class Condition(NamedTuple):
    name: str
    direction_deg: float | None = None
    family: str = ""
    """What the directions of one vector sum share, such as their place in the eye's field."""

    @property
    def line(self) -> str:
        """What tells it from the others of its family."""
        if self.family and self.name.startswith(self.family):
            return _trimmed(self.name.removeprefix(self.family).removeprefix("-"))
        return _trimmed(self.name.removesuffix(self.family)) if self.family else self.name


class Stimulus(NamedTuple):
    condition: Condition
    start_s: float
    end_s: float
    rest_from_s: float
    """Nothing was shown from then until its start."""
    rest_until_s: float
    baseline_s: tuple[float, float]
    """Whence its F0 comes."""


def stimuli_of(trial: Trial, imaging: Imaging, file: Path) -> list[Stimulus]:
    """A grating's sweeps, unless the settings or the phases' names speak of phases."""
    showings = showings_of(trial)
    conditions = {showing.name: _condition(showing.name, imaging) for showing in showings}
    sweeps, sides = sweeps_of(trial), SIDES.values()
    phases = [
        name for name in (imaging.preferred, imaging.null) if name and not (sweeps and keyword(name) in sides)
    ]
    require_phases([*imaging.rest, *imaging.directions, *phases], conditions, file)
    has_directions = len({one.direction_deg for one in conditions.values()} - {None}) > 1
    is_of_sweeps = sweeps and not (phases or has_directions)
    stimuli = _of_sweeps(sweeps, imaging) if is_of_sweeps else _of_phases(showings, conditions, imaging)
    return stimuli[:-1] if stimuli and _is_cut_short(stimuli, times_s(trial.track)[-1]) else stimuli


def require_phases(names: Iterable[str], known: Collection[str], file: Path) -> None:
    for name in names:
        if keyword(name) not in map(keyword, known):
            remedy = suggest(name, dict.fromkeys(known)) if known else "It has no phases."
            raise InputError(f"{file}: its trial has no phase '{name}'. {remedy}")


def _is_cut_short(stimuli: list[Stimulus], trial_end_s: float) -> bool:
    """Whether the trial ended within the last one, whose response would not have had its time."""
    *earlier, last = stimuli
    usual_s = min((one.end_s - one.start_s for one in earlier if one.condition == last.condition), default=0)
    return last.end_s >= trial_end_s and last.end_s - last.start_s < _LEAST_OF_USUAL * usual_s


def _of_sweeps(sweeps: list[Sweep], imaging: Imaging) -> list[Stimulus]:
    """The two sweeps of a trial share the baseline of the first, since calcium outlasts the pause between."""
    stimuli: list[Stimulus] = []
    opener: Sweep | None = None
    has_speeds = len({sweep.speed_deg_per_s for sweep in sweeps}) > 1
    for sweep, following in zip(sweeps, [*sweeps[1:], None], strict=True):
        is_second = opener is not None and opener.side != sweep.side
        first, opener = (opener, None) if opener and is_second else (sweep, sweep)
        rests_on = following is None or following.still_from_s - sweep.end_s < _ROUNDING_S
        until_s = sweep.end_s if not rests_on else following.start_s if following else float("inf")
        baseline_s = _baseline_s(first.still_from_s, first.start_s, imaging)
        speed = f"{sweep.speed_deg_per_s:g}°/s" * has_speeds
        condition = Condition(f"{SIDES[sweep.side]} {speed}".strip(), 0.0 if sweep.side > 0 else 180.0, speed)
        stimuli.append(
            Stimulus(condition, sweep.start_s, sweep.end_s, sweep.still_from_s, until_s, baseline_s)
        )
    return stimuli


def _of_phases(showings: list[Showing], conditions: dict[str, Condition], imaging: Imaging) -> list[Stimulus]:
    shown = [one for one in showings if not _is_rest(conditions[one.name], imaging)]
    froms_s = [0.0, *(one.end_s for one in shown)]
    untils_s = [*(one.start_s for one in shown[1:]), float("inf")]
    return [
        Stimulus(conditions[one.name], *one[1:3], from_s, until_s, _baseline_s(from_s, one.start_s, imaging))
        for one, from_s, until_s in zip(shown, froms_s, untils_s, strict=False)
        if one.counts
    ]


def _condition(name: str, imaging: Imaging) -> Condition:
    if imaging.directions:
        given = {keyword(phase): angle_deg % 360 for phase, angle_deg in imaging.directions.items()}
        return Condition(name, given.get(keyword(name)))
    # With several angles in a name, the last is the direction and the others say where it was shown.
    for found in reversed(list(_ANGLE.finditer(name))):
        family = _trimmed(" ".join(f"{name[: found.start()]} {name[found.end() :]}".split()))
        number = re.sub(r"[^-\d.]", "", found[0].replace("−", "-").replace(",", "."))
        return Condition(name, float(number) % 360, family)
    return Condition(name)


def _trimmed(words: str) -> str:
    """Without punctuation at its ends, but for a number's sign."""
    return re.sub(r"^(?:[ _,:=]|-(?!\d))+", "", words).rstrip(" _-,:=")


def _is_rest(condition: Condition, imaging: Imaging) -> bool:
    name = keyword(condition.name)
    if imaging.rest:
        return name in map(keyword, imaging.rest)
    is_named = condition.direction_deg is not None or name in map(
        keyword, (imaging.preferred or "", imaging.null or "")
    )
    return not is_named and _REST.search(name.replace("_", " ")) is not None


def _baseline_s(rest_from_s: float, start_s: float, imaging: Imaging) -> tuple[float, float]:
    length_s = imaging.baseline_s or min((start_s - rest_from_s) / 2, _LONGEST_USUAL_BASELINE_S)
    return max(rest_from_s, start_s - length_s), start_s
