"""All that a stack says about its trial, in the form of an assay."""

import cmath
import math
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from pivr.analysis import filters, gratings
from pivr.analysis.assays.assay import Curve, Findings, Vector
from pivr.analysis.assays.parts import in_phase
from pivr.analysis.settings import Analysis
from pivr.analysis.track import times_s
from pivr.analysis.trial import Trial
from pivr.analysis.walking import STEP_S, Walking
from pivr.arrays import Floats
from pivr.imaging import coupling, figure
from pivr.imaging.alignment import align
from pivr.imaging.fluorescence import Fluorescence, measure_fluorescence, open_stack
from pivr.imaging.regions import BACKGROUND, Regions
from pivr.imaging.responses import Response, Trace, tunings
from pivr.imaging.settings import Imaging
from pivr.imaging.stimuli import Condition, stimuli_of
from pivr.report.layout import save_figure
from pivr.report.tables import write_table
from pivr.settings.model import keyword
from pivr.settings.toml_files import read_settings

_MOST_LOST = 0.02
_LEAST_CORRELATION = 0.2
"""Below it, the place of the peak is chance."""
_MOST_TESTED_CONDITIONS = 4


def imaging_findings(trial: Trial, settings: Analysis, file: Path) -> Findings:
    imaging = read_settings(Imaging, file)
    with open_stack(imaging, file) as stack:  # all that can be refused comes before the slow part
        regions, stimuli = Regions(imaging, stack.shape, file), stimuli_of(trial, imaging, file)
        frames_s = align(stack, imaging, trial, file).times_s - trial.recorded.times_s[0]
        measured = measure_fluorescence(stack, regions, imaging)
    during = (frames_s >= 0) & (frames_s <= times_s(trial.track)[-1])
    values = np.where(during[:, None], measured.values, np.nan)
    traces = {name: Trace(frames_s, own, stimuli) for name, own in zip(regions.names, values.T, strict=True)}

    sheet = _Sheet(imaging, Walking(trial), gratings.sweeps_of(trial), settings)
    is_lost = np.isnan(measured.values[during]).any(axis=1)
    sheet.numbers = {
        "imaging_frames": int(during.sum()),
        "imaging_frames_lost": int(is_lost.sum()),
        "imaging_largest_shift_px": filters.quantile(np.hypot(*measured.shifts_px[during].T), 1),
    }
    if is_lost.sum() > _MOST_LOST * len(is_lost):
        sheet.notes.append(
            f"It lost over {100 * _MOST_LOST:g} % of its stack's frames to motion. See its imaging.png."
        )
    if BACKGROUND not in regions.pixels and imaging.background_level is None:
        sheet.notes.append("It has no background taken off its stack, and any offset there distorts ΔF/F.")
    for name, trace in traces.items():
        sheet.add_region(name, trace)
    files = {
        "imaging.csv": partial(write_table, _frames_table(frames_s, measured, traces)),
        "imaging.png": partial(_draw, measured, regions, traces, sheet.walking),
    }
    if sheet.showings:
        files["responses.csv"] = partial(write_table, pd.DataFrame(sheet.showings))
    return Findings(
        sheet.numbers,
        sheet.curves,
        notes=sheet.notes,
        labels=sheet.labels,
        files=files,
        vectors=sheet.vectors,
    )


class _Sheet:
    """Collects the findings, region by region."""

    def __init__(
        self, imaging: Imaging, walking: Walking, sweeps: list[gratings.Sweep], settings: Analysis
    ) -> None:
        self.walking, self._imaging = walking, imaging
        self._pairs = gratings.pairs_of(sweeps, walking, settings) if walking.is_tethered else []
        self.numbers: dict[str, float] = {}
        self.labels: dict[str, str] = {}
        self.curves: list[Curve] = []
        self.vectors: list[Vector] = []
        self.notes: list[str] = []
        self.showings: list[dict[str, object]] = []

    def add_region(self, region: str, trace: Trace) -> None:
        if trace.is_dark:
            self.notes.append(f"It has no ΔF/F in '{region}' where that was no brighter than the background.")
        if not trace.has_baselines:
            self.notes.append(
                "It has no rest before a stimulus in its stack, so F0 is the 10th percentile of F."
            )
        elif trace.lacks_baselines:
            self.notes.append(
                "It has stimuli without a rest before them in its stack, which take another's F0."
            )
        responses = trace.responses()
        self._add_responses(region, trace, responses)
        self._add_tunings(region, responses)
        preferred = self._add_peak_difference(region, responses)
        sides = {name: side for side, name in gratings.SIDES.items()}
        side = sides.get(preferred.name, 0) if preferred and self._pairs else 0
        if side:
            self._add_couplings(region, coupling.couplings(trace, self._pairs, side, self.walking))
        if self.walking.is_tethered:
            self._add_cross_correlation(region, trace, side)

    def _add(self, region: str, name: str, value: float, label: str = "") -> None:
        """Without a label it is neither drawn nor tested."""
        self.numbers[column := f"imaging_{region}_{name}"] = value
        self.labels |= {column: f"{region}: {label}"} if label else {}

    def _add_responses(self, region: str, trace: Trace, responses: dict[Condition, Response]) -> None:
        for condition, response in responses.items():
            title = " · ".join(filter(None, (region, condition.family)))
            along = "Time from the start of the stimulus (s)"
            self.curves.append(
                Curve(title, along, "ΔF/F (%)", response.lags_s, response.mean, condition.line)
            )
            if len(responses) <= _MOST_TESTED_CONDITIONS:
                name = in_phase("response_percent", condition.name)
                self._add(region, name, response.at_end, f"ΔF/F, {condition.name} (%)")
        self.showings += [
            {"region": region, "stimulus": one.condition.name, "start_s": one.start_s, "end_s": one.end_s}
            | {"response_percent": trace.at_end(one)}
            for one in trace.stimuli
        ]

    def _add_tunings(self, region: str, responses: dict[Condition, Response]) -> None:
        for tuning in tunings(responses):
            labels = f"{region}: direction tuning", "Direction (°)", "Peak ΔF/F (%)"
            self.curves.append(Curve(*labels, tuning.directions_deg, tuning.peaks, tuning.family))
            if not tuning.is_even:
                self.notes.append(
                    "It saw directions that do not balance round the circle, so it has no vector sum."
                )
                continue
            vector, named = tuning.vector_sum, partial(in_phase, phase=tuning.family)
            label = f"{tuning.family} vector sum".strip()
            self._add(region, named("vector_length_percent"), abs(vector), f"{label} (%)")
            self._add(region, named("vector_direction_deg"), math.degrees(cmath.phase(vector)) % 360)
            self._add(region, named("vector_x_percent"), vector.real)
            self._add(region, named("vector_y_percent"), vector.imag)
            self.vectors.append(Vector(f"{region}: {label}", "Peak ΔF/F (%)", vector))

    def _add_peak_difference(self, region: str, responses: dict[Condition, Response]) -> Condition | None:
        """Returns the preferred condition."""
        ends = {condition: one.at_end for condition, one in responses.items() if not math.isnan(one.at_end)}
        by_name, given = {keyword(condition.name): condition for condition in ends}, self._imaging
        directed = [condition for condition in ends if condition.direction_deg is not None]
        preferred = (
            by_name.get(keyword(given.preferred))
            if given.preferred
            else max(directed, key=ends.__getitem__, default=None)
        )
        opposite = (one for one in directed if preferred and _are_opposite(one, preferred))
        null = by_name.get(keyword(given.null)) if given.null else next(opposite, None)
        if preferred and null:
            self._add(
                region, "peak_difference_percent", ends[preferred] - ends[null], "preferred − null ΔF/F (%)"
            )
            if not given.preferred:
                self.notes.append(
                    "It has its strongest response taken as the preferred one, so noise alone gives a peak "
                    "difference above 0. Set 'preferred' in its imaging.toml."
                )
        elif given.preferred:
            self.notes.append(
                "It has no responses to both a preferred and a null stimulus, so no peak difference."
            )
        return preferred

    def _add_couplings(self, region: str, couplings: list[coupling.Coupling]) -> None:
        correlations, lags_s = np.array(couplings).reshape(-1, 2).T
        self._add(region, "peak_correlation", filters.mean(correlations), "correlation with rotation")
        self._add(region, "onset_lag_s", filters.mean(lags_s), "turn's onset after calcium's (s)")
        self._add(region, "onset_lag_trials", int(np.isfinite(lags_s).sum()))

    def _add_cross_correlation(self, region: str, trace: Trace, side: int) -> None:
        turning = (side or 1) * coupling.cross_correlation(trace, self.walking.turning_deg_per_s)
        forward = coupling.cross_correlation(trace, self.walking.forward_per_s)
        labels = f"{region}: cross-correlation", "Behaviour after calcium (s)", "Correlation"
        self.curves.append(
            Curve(*labels, coupling.LAGS_S, turning, "preferred turn" if side else "right turn")
        )
        self.curves.append(Curve(*labels, coupling.LAGS_S, forward, "forward"))
        if np.isfinite(turning).any():
            best = int(np.nanargmax(strengths := turning if side else np.abs(turning)))
            is_peak = 0 < best < len(turning) - 1 and strengths[best] >= _LEAST_CORRELATION
            self._add(region, "turning_correlation", turning[best])
            self._add(
                region,
                "turning_lag_s",
                coupling.LAGS_S[best] if is_peak else np.nan,
                "turning after calcium (s)",
            )


def _are_opposite(one: Condition, other: Condition) -> bool:
    if one.direction_deg is None or other.direction_deg is None:
        return False
    return one.family == other.family and math.isclose(abs(one.direction_deg - other.direction_deg), 180)


def _frames_table(frames_s: Floats, measured: Fluorescence, traces: dict[str, Trace]) -> pd.DataFrame:
    shift_x, shift_y = measured.shifts_px.T
    columns = {
        "time_s": frames_s,
        "shift_x_px": shift_x,
        "shift_y_px": shift_y,
        "background": measured.background,
    }
    for (region, trace), values in zip(traces.items(), measured.values.T, strict=True):
        columns |= {f"{region}_f": values, f"{region}_dff_percent": trace.change_percent}
    return pd.DataFrame({"frame": np.arange(1, len(frames_s) + 1), **columns})


def _draw(
    measured: Fluorescence, regions: Regions, traces: dict[str, Trace], walking: Walking, png: Path
) -> None:
    first = next(iter(traces.values()))
    course = partial(figure.course_panel, first.times_s, stimuli=first.stimuli)
    panels = [
        figure.picture_panel(measured.picture, regions),
        course(dict(zip("xy", measured.shifts_px.T, strict=True)), "Shift (px)", columns=7),
        course({region: trace.change_percent for region, trace in traces.items()}, "ΔF/F (%)"),
    ]
    if walking.is_tethered:
        turning = walking.turning_deg_per_s.around(first.times_s, max(first.period_s, STEP_S))
        panels.append(course({"to the right": turning}, "Turning (°/s)"))
    save_figure(png.with_suffix(""), panels, {})
