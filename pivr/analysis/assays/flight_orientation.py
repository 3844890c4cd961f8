"""Where a flying fly keeps what it steers: a streamed stripe or horizon, or a pattern in closed loop."""

import math
from collections import defaultdict

import numpy as np

from pivr.analysis import filters
from pivr.analysis.assays.assay import Assay, Curve, Findings, Map
from pivr.analysis.assays.parts import in_order, in_phase
from pivr.analysis.assays.protocol import showings_of
from pivr.analysis.settings import Analysis
from pivr.analysis.track import times_s
from pivr.analysis.trial import Trial
from pivr.angles import wrapped_deg
from pivr.arrays import Floats, Mask
from pivr.experiment.tethered_columns import SCENE_PITCH, STRIPE_AZIMUTH
from pivr.panels.columns import FIRST_CLOSED_LOOP_MODE, FRAME, FRAME_COUNT, LEFT, MODE

FRONT_DEG = 30.0
_AZIMUTH_EDGES_DEG = np.linspace(-180, 180, 26)
_PITCH_EDGES_DEG = np.linspace(-52.5, 52.5, 22)
_AZIMUTH_LABEL, _PITCH_LABEL = "Stripe to the fly's right (°)", "Fly's pitch (°)"
_MOST_PHASES = 6
_ROUNDING_DEG_PER_S, _ROUNDING_SHARE = 0.1, 0.01


def closed_loop_rows(trial: Trial) -> Mask:
    modes, is_closed = trial.signal(MODE), _steered_stripe_rows(trial)
    return is_closed if modes is None else is_closed | (modes >= FIRST_CLOSED_LOOP_MODE)


def _steered_stripe_rows(trial: Trial) -> Mask:
    """Whole showings, as a fly that stops has no azimuth. In open loop a stripe keeps one speed."""
    azimuths_deg, times = trial.signal(STRIPE_AZIMUTH), times_s(trial.track)
    is_steered = np.zeros(len(times), bool)
    if azimuths_deg is not None:
        for rows in [showing.rows for showing in showings_of(trial)] or [slice(None)]:
            speeds = wrapped_deg(np.diff(azimuths_deg[rows])) / np.diff(times[rows])
            # Across a pause, it can have turned by more than half a circle.
            if len(known := speeds[filters.joined(times[rows], azimuths_deg[rows])]):
                is_steered[rows] = np.ptp(known) > _ROUNDING_DEG_PER_S + _ROUNDING_SHARE * abs(known).max()
    return is_steered


def measure(trial: Trial, settings: Analysis) -> Findings | None:
    if trial.signal(LEFT) is None:
        return None
    nothing = np.full(len(trial.track), np.nan)
    azimuths_deg, pitches_deg, modes, frames, counts = (
        nothing if (values := trial.signal(name)) is None else values
        for name in (STRIPE_AZIMUTH, SCENE_PITCH, MODE, FRAME, FRAME_COUNT)
    )
    is_steered = trial.recorded.found[: len(nothing)] & (modes >= FIRST_CLOSED_LOOP_MODE)
    cycles_deg = np.where(is_steered, wrapped_deg(360 * frames / counts), np.nan)
    azimuths_deg = np.where(_steered_stripe_rows(trial), azimuths_deg, np.nan)
    phases = _rows_by_phase(trial)
    numbers: dict[str, float] = {}
    curves, maps, notes = [], [], []
    if (is_steered & np.isnan(counts)).any():
        notes.append("The folder Patterns is not beside its log, so closed-loop trials have no orientation.")
    elif is_steered.any() and np.isnan(frames[is_steered]).all():
        notes.append("Only the controller knows the frames of its closed-loop trials. Analyse its TDMS log.")

    is_stripe = np.isfinite(azimuths_deg).any()
    angles_deg = azimuths_deg if is_stripe else cycles_deg
    axis = _AZIMUTH_LABEL if is_stripe else "Place in the pattern (°, all its frames are 360°)"
    phases = {name: own for name, rows in phases.items() if (own := rows & np.isfinite(angles_deg)).any()}
    if not phases:
        return Findings({}, notes=notes) if notes else None
    durations_s = filters.frame_durations_s(times_s(trial.track))
    counted_s = durations_s * np.logical_or.reduce(list(phases.values()))
    numbers["fixation_strength"] = _strength(angles_deg, counted_s)
    if is_stripe:
        numbers["stripe_in_front_percent"] = 100 * filters.mean(abs(angles_deg) <= FRONT_DEG, counted_s)
    labels: dict[str, str] = {}
    for name, rows in phases.items():
        own_deg, own_s = angles_deg[rows], durations_s[rows]
        if len(phases) > 1:
            numbers[key := in_phase("fixation_strength", name)] = _strength(own_deg, own_s)
            labels |= {key: in_phase("Fixation strength", name)} if len(phases) <= _MOST_PHASES else {}
        curves.append(_histogram("Orientation", axis, own_deg, own_s, _AZIMUTH_EDGES_DEG, name))
        has_pitch = rows & np.isfinite(pitches_deg)
        if has_pitch.any() and np.ptp(pitches_deg[has_pitch]):
            own_deg, own_s = (
                np.clip(pitches_deg[has_pitch], *_PITCH_EDGES_DEG[[0, -1]]),
                durations_s[has_pitch],
            )
            numbers[in_phase("median_pitch_deg", name)] = _median(pitches_deg[has_pitch], own_s)
            curves.append(_histogram("Pitch", _PITCH_LABEL, own_deg, own_s, _PITCH_EDGES_DEG, name))
            maps.append(_map(name, angles_deg[has_pitch], own_deg, own_s))
    return Findings(numbers, curves, maps, notes, labels)


def _rows_by_phase(trial: Trial) -> dict[str, Mask]:
    """A showing that was run again is left out."""
    phases: dict[str, Mask] = defaultdict(lambda: np.zeros(len(trial.track), bool))
    for showing in showings_of(trial):
        if not showing.is_repeated:
            phases[showing.name][showing.rows] = True
    return {name: phases[name] for name in in_order(phases)} or {"": np.ones(len(trial.track), bool)}


def _strength(angles_deg: Floats, weights_s: Floats) -> float:
    angles_rad = np.radians(angles_deg)
    return math.hypot(*(filters.mean(part(angles_rad), weights_s) for part in (np.cos, np.sin)))


def _median(values: Floats, weights_s: Floats) -> float:
    order = np.argsort(values)
    middles_s = np.cumsum(weights_s[order]) - weights_s[order] / 2
    return float(np.interp(weights_s.sum() / 2, middles_s, values[order]))


def _histogram(
    title: str, axis: str, angles_deg: Floats, weights_s: Floats, edges_deg: Floats, line: str
) -> Curve:
    percents = filters.percents(angles_deg, weights_s, edges_deg)
    return Curve(title, axis, "Time (%)", filters.middles(edges_deg), percents, line)


def _map(name: str, azimuths_deg: Floats, pitches_deg: Floats, weights_s: Floats) -> Map:
    edges = _PITCH_EDGES_DEG, _AZIMUTH_EDGES_DEG
    spent_s = np.histogram2d(pitches_deg, azimuths_deg, edges, weights=weights_s)[0][::-1]
    extent = -180.0, 180.0, float(_PITCH_EDGES_DEG[0]), float(_PITCH_EDGES_DEG[-1])
    title = in_phase("Both angles", name)
    return Map(title, _AZIMUTH_LABEL, _PITCH_LABEL, "Time (%)", 100 * spent_s / weights_s.sum(), extent)


FLIGHT_ORIENTATION = Assay(
    "Orientation in flight",
    "The share of the time in flight at each orientation, in closed loop. Fixation strength is the length of "
    "the mean of these angles as unit vectors: 0 for no preferred direction, 1 for a constant one. In front "
    "means within 30°. For a pattern that the controller steered, the angle is the frame's place in it.",
    {"fixation_strength": "Fixation strength", "stripe_in_front_percent": "Stripe in front (% of the time)"},
    measure,
)
