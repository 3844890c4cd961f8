"""How a tethered fly follows a moving grating (Seelig et al. 2010, Fig 3)."""

from collections.abc import Iterator, Sequence

import numpy as np

from pivr.analysis import filters, gratings
from pivr.analysis.assays.assay import Assay, Curve, Findings
from pivr.analysis.gratings import SIDES, Pair, Sweep
from pivr.analysis.settings import Analysis
from pivr.analysis.trial import Trial
from pivr.analysis.walking import Walking

_CURVE_STEP_S = 0.1
_LONGEST_LEAD_S = 5.0
_CONTROL = "It saw only a still grating. Its optomotor index is a control, taken "


def measure(trial: Trial, settings: Analysis) -> Findings | None:
    if trial.signal(gratings.PATTERN_COLUMN) is None or not (walking := Walking(trial)).is_tethered:
        return None
    sweeps, notes = _sweeps(trial)
    pairs = gratings.pairs_of(sweeps, walking, settings)
    kept = [pair for pair in pairs if pair.is_accepted]
    drawn = [sweep for pair in kept for sweep in (pair.right, pair.left)] if pairs else sweeps
    bias_deg_per_s = gratings.bias_deg_per_s(drawn, walking)
    if not pairs:
        notes.append("It did not see the grating move to both sides alike, so it has no optomotor index.")
    elif len(kept) < len(pairs):
        notes.append(
            f"It had {'some' if kept else 'all'} of its optomotor trials rejected, for walking no more than "
            f"{settings.min_walking_percent:g} % of the time. trials.csv counts them."
        )
    if drawn and np.isnan(bias_deg_per_s):
        notes.append("It saw no still grating before a moving one, so its turning is not corrected for bias.")
    numbers = {
        "optomotor_index": filters.mean([pair.optomotor_index for pair in kept]),
        "optomotor_turning_deg_per_s": filters.mean([pair.turning_deg_per_s for pair in kept]),
        "optomotor_bias_deg_per_s": bias_deg_per_s,
        "optomotor_walking_percent": filters.mean([pair.walking_percent for pair in pairs]),
        "optomotor_trials": len(kept),
        "optomotor_trials_rejected": len(pairs) - len(kept),
    }
    curves = [*_courses(drawn, walking, float(np.nan_to_num(bias_deg_per_s))), *_tuning(kept)]
    return Findings(numbers, curves, notes=notes)


def _sweeps(trial: Trial) -> tuple[list[Sweep], list[str]]:
    if np.nanmax(np.abs(trial.recorded.columns[gratings.PATTERN_COLUMN])):
        return gratings.sweeps_of(trial), []
    named = gratings.sweeps_by_name(trial)
    if len({sweep.side for sweep in named}) == len(SIDES):
        return named, [f"{_CONTROL}over the phases that are named after a side."]
    return gratings.sweeps_by_timetable(trial), [
        f"{_CONTROL}when the paper's protocol 1 would have moved it."
    ]


def _courses(sweeps: Sequence[Sweep], walking: Walking, bias_deg_per_s: float) -> Iterator[Curve]:
    for side, name in SIDES.items():
        if not (own := [sweep for sweep in sweeps if sweep.side == side]):
            continue
        lead_s = min(float(np.median([one.start_s - one.still_from_s for one in own])), _LONGEST_LEAD_S)
        before = round(lead_s / _CURVE_STEP_S)
        after = round(float(np.median([one.duration_s for one in own])) / _CURVE_STEP_S)
        edges_s = np.asarray(np.arange(-before, after + before + 1) * _CURVE_STEP_S, float)
        moments_s = np.add.outer([one.start_s for one in own], edges_s)
        turning = filters.means(walking.turning_deg_per_s.between(moments_s[:, :-1], moments_s[:, 1:]))
        turning -= bias_deg_per_s
        rotation = np.append(0, np.nancumsum(turning)) * _CURVE_STEP_S
        rotation = np.where(
            np.append(np.isnan(turning[:1]), np.isnan(turning)), np.nan, rotation - rotation[before]
        )
        along, line = "Time from the start of motion (s)", f"grating {name}"
        yield Curve("Rotation", along, "Rotation to the right (°)", edges_s, rotation, line)
        yield Curve(
            "Turning", along, "Turning to the right (°/s)", edges_s[1:] - _CURVE_STEP_S / 2, turning, line
        )


def _tuning(pairs: Sequence[Pair]) -> Iterator[Curve]:
    if len(speeds := sorted({pair.right.speed_deg_per_s for pair in pairs})) > 1:
        means = [
            filters.mean([it.turning_deg_per_s for it in pairs if it.right.speed_deg_per_s == one])
            for one in speeds
        ]
        labels = "By speed", "Speed of the grating (°/s)", "Turning with the grating (°/s)"
        yield Curve(*labels, np.array(speeds), np.array(means))


OPTOMOTOR = Assay(
    "Optomotor response",
    "As in Seelig et al. (2010), a trial moves the grating to either side. Its index is the difference in "
    "turning between the two, over the sum of all turning in them: 1 for a fly that only follows, −1 for "
    "one that only opposes. Each fly gives the mean of the trials in which it walked enough. Its bias, the "
    "mean turning while the grating stood still, is taken off the curves.",
    {
        "optomotor_index": "Optomotor index",
        "optomotor_turning_deg_per_s": "Turning with the grating (°/s)",
        "optomotor_bias_deg_per_s": "Bias to the right (°/s)",
        "optomotor_walking_percent": "Time walking (%)",
    },
    measure,
)
