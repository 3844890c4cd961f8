"""A flying fly's responses to open-loop stimuli, normalised as by Isaacson et al. (2022)."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pivr.analysis import filters
from pivr.analysis.assays.assay import Assay, Curve, Findings
from pivr.analysis.assays.flight_orientation import closed_loop_rows
from pivr.analysis.assays.parts import in_order, in_phase
from pivr.analysis.assays.protocol import Showing, showings_of
from pivr.analysis.assays.wing_tuning import isoluminance_point, series_of, with_the_motion
from pivr.analysis.measures import value_at
from pivr.analysis.settings import Analysis
from pivr.analysis.track import times_s
from pivr.analysis.trial import Trial
from pivr.arrays import Floats
from pivr.panels.columns import FREQUENCY, LEFT, MODE, RIGHT
from pivr.recording.csv_files import text_cell

BASELINE_S = 2.0
AFTER_S = 0.5
STEP_S = 0.01
SCALE_PERCENTILE = 98
LEAST_FLYING_SHARE = 0.75
RESTS = ("pretrial", "intertrial", "posttrial", "rest", "pause", "dark", "before", "between", "after")
MEASURES = {"l_minus_r": "L − R", "l_plus_r": "L + R", "frequency": "Wingbeat frequency"}
_MOST_LINES = 12


class Response(NamedTuple):
    """To one condition, as the mean of its showings."""

    times_s: Floats
    """From its onset."""
    traces: Floats
    """A row for each of `MEASURES`."""
    duration_s: float

    @property
    def during(self) -> Floats:
        return self.traces[:, (self.times_s >= 0) & (self.times_s < self.duration_s - STEP_S / 2)]

    @property
    def before(self) -> Floats:
        return self.traces[:, self.times_s < 0]


def measure(trial: Trial, settings: Analysis) -> Findings | None:
    left, right, frequency_hz = (trial.signal(name) for name in (LEFT, RIGHT, FREQUENCY))
    if left is None or right is None or frequency_hz is None:
        return None
    times, flies = times_s(trial.track), trial.recorded.found[: len(left)]
    # The sense forgives a moment without flight, whose zeros must not count as a response.
    beats = flies & (frequency_hz > filters.mean(frequency_hz[flies]) / 2)
    wings = np.where(beats, [left - right, left + right, frequency_hz], np.nan)
    durations_s = filters.frame_durations_s(times)
    numbers = {
        "flying_percent": 100 * filters.mean(flies, durations_s),
        "wingbeat_frequency_hz": filters.mean(wings[2], durations_s),
    }

    by_condition: dict[str, list[Showing]] = defaultdict(list)
    stimuli = list(_stimuli(trial))
    for showing in stimuli:
        flying_share = filters.mean(flies[showing.rows], durations_s[showing.rows])
        if showing.counts and flying_share >= LEAST_FLYING_SHARE - 1e-6:
            by_condition[showing.name].append(showing)
    notes = []
    if left_out := len(stimuli) - sum(map(len, by_condition.values())):
        notes.append(
            f"{left_out} of its {len(stimuli)} trials were cut short or lacked flight, and are left out."
        )
    if not by_condition:
        return Findings(numbers, notes=notes)

    responses = _normalised(
        {name: _response(times, wings, by_condition[name]) for name in in_order(by_condition)}
    )
    means = {name: filters.means(response.during, 1) for name, response in responses.items()}
    for row, key in enumerate(MEASURES):
        numbers |= {in_phase(key, name): float(mean[row]) for name, mean in means.items()}
    turns = {name: float(mean[0]) for name, mean in means.items()}
    if (point := isoluminance_point(turns)) is not None:
        numbers["isoluminance_point"] = point
        if math.isnan(point):
            notes.append("It turned the same way at every UV brightness, so it has no isoluminance point.")
    tuned = {name for series in series_of(means) for name in series.names}
    lone = [name for name in means if name not in tuned]
    tested = lone if len(lone) <= _MOST_LINES // 2 else []
    labels = {in_phase("l_minus_r", name): in_phase("L − R", name) for name in tested}
    curves = [*_trace_curves(responses), *_tuning_curves(means)]
    return Findings(
        numbers, curves, (), notes, labels, {"wing_traces.csv": partial(_write_traces, responses)}
    )


def _stimuli(trial: Trial) -> Iterator[Showing]:
    """Not the rests, nor phases in closed loop, nor those in which the panels were dark."""
    modes, is_closed = trial.signal(MODE), closed_loop_rows(trial)
    for showing in showings_of(trial):
        rows = showing.rows
        if rows.stop <= rows.start or showing.name.casefold() in RESTS:
            continue
        is_lit = modes is None or np.isfinite(modes[rows]).mean() > 0.5
        if is_lit and is_closed[rows].mean() < 0.5:
            yield showing


def _response(times: Floats, wings: Floats, showings: Sequence[Showing]) -> Response:
    """Over the shortest showing, so that every point of it is the mean of the same stimulus."""
    duration_s = min(showing.end_s - showing.start_s for showing in showings)
    first, end = -round(BASELINE_S / STEP_S), round((duration_s + AFTER_S) / STEP_S)
    since_s = np.arange(first, end, dtype=np.float64) * STEP_S
    wanted_s = np.add.outer([showing.start_s for showing in showings], since_s)
    known = np.isfinite(wings[0])  # a row or two without a sample are bridged
    if not known.any():
        return Response(since_s, np.full((len(wings), len(since_s)), np.nan), duration_s)
    traces = np.array([value_at(times[known], row[known], wanted_s) for row in wings])
    return Response(since_s, filters.means(traces, axis=1), duration_s)


def _normalised(responses: Mapping[str, Response]) -> dict[str, Response]:
    turns = np.abs(np.concatenate([response.during[0] for response in responses.values()]))
    most_turn = filters.quantile(turns, SCALE_PERCENTILE / 100) or math.nan
    scaled = {}
    for name, response in responses.items():
        scales = np.array([most_turn, *filters.means(response.before[1:], 1)])
        scaled[name] = response._replace(traces=response.traces / np.where(scales, scales, np.nan)[:, None])
    return scaled


def _trace_curves(responses: Mapping[str, Response]) -> Iterator[Curve]:
    """Of many conditions, the middle one of each series stands for it."""
    names = list(responses)
    if len(names) > _MOST_LINES:
        middles = [series.names[len(series.names) // 2] for series in series_of(names)]
        names = (middles or names)[:_MOST_LINES]
    for row, label in enumerate(MEASURES.values()):
        for name in names:
            since_s, traces, _ = responses[name]
            shown = since_s >= -AFTER_S
            yield Curve(
                label, "Time from onset (s)", f"{label}, normalised", since_s[shown], traces[row, shown], name
            )


def _tuning_curves(means: Mapping[str, Floats]) -> Iterator[Curve]:
    every_series = series_of(means)
    for row, label in enumerate(MEASURES.values()):
        for series in every_series:
            y = np.array([means[name][row] for name in series.names])
            yield Curve(f"{label}: tuning", series.axis, f"{label}, normalised", series.x, y, series.line)
    for series, y in with_the_motion({name: float(mean[0]) for name, mean in means.items()}):
        yield Curve(
            "Both directions together", series.axis, "Turning with the motion", series.x, y, series.line
        )


def _write_traces(responses: Mapping[str, Response], path: Path) -> None:
    lines = [",".join(["condition", "time_s", *MEASURES])]
    for name, response in responses.items():
        condition = text_cell(name)
        for time_s, values in zip(response.times_s.tolist(), response.traces.T.tolist(), strict=True):
            cells = ("" if math.isnan(value) else f"{value:.5g}" for value in values)
            lines.append(",".join([condition, f"{time_s:.2f}", *cells]))
    path.write_text("\n".join([*lines, ""]), encoding="utf-8")


WINGS = Assay(
    "Wingbeat responses",
    "Each condition is the mean of its trials, without those in which the fly flew less than 75 % of the "
    "time. L − R is positive for a turn to the right, and is divided by the 98th percentile of its size over "
    "all of that fly's conditions. L + R and the frequency are divided by their mean in the 2 s before the "
    "stimulus. A tuning curve has the mean during each stimulus. The isoluminance point is the UV brightness "
    "at which turning changes sides.",
    {
        "flying_percent": "Time in flight (%)",
        "wingbeat_frequency_hz": "Wingbeat frequency (Hz)",
        "isoluminance_point": "Isoluminance point (UV brightness)",
    },
    measure,
)
