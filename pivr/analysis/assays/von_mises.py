"""Fixation of a stripe or an object, by the fits and criteria of Haberkern et al. (2019)."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from pivr.analysis import filters
from pivr.analysis.assays.among_objects import (
    COLLAPSE_RADIUS_MM,
    LEAST_MOVING_SHARE,
    MOVING_MM_PER_S,
    RATE_HZ,
    Clock,
    min_speed_mm_per_s,
    roaming_of,
    speeds_mm_per_s,
)
from pivr.analysis.assays.assay import Assay, Curve, Findings
from pivr.analysis.assays.object_visits import VISIT_RADIUS_MM
from pivr.analysis.settings import Analysis
from pivr.analysis.track import points, unit_of
from pivr.analysis.trial import Trial
from pivr.angles import wrapped_rad
from pivr.arrays import Floats, Mask
from pivr.experiment.tethered_columns import (
    FORWARD_COLUMN,
    SIDEWAYS_COLUMN,
    STRIPE_AZIMUTH,
    TELEPORTS_COLUMN,
    TURNING_COLUMN,
)
from pivr.panels.columns import LEFT

BIN_EDGES_RAD = np.radians(np.arange(-180.0, 181.0, 20.0))
LEAST_P, LEAST_KAPPA, LEAST_VECTOR = 0.1, 0.5, 0.5
LEAST_S = 5.0
_MOST_KAPPA = 500.0
_BIN_RAD = math.radians(20)
_MIDDLES_RAD = filters.middles(BIN_EDGES_RAD)
_WITHIN_BINS_RAD = BIN_EDGES_RAD[:-1, None] + (np.arange(20) + 0.5) / 20 * _BIN_RAD


class Fit(NamedTuple):
    peaks_rad: tuple[float, ...]
    """The one nearer to straight ahead comes first."""
    kappa: float
    p: float
    densities: Floats

    @property
    def is_fixation(self) -> bool:
        return self.p > LEAST_P and self.kappa > LEAST_KAPPA


class Fixation(NamedTuple):
    kind: Literal["unimodal", "bimodal", "none"]
    fit: Fit
    """With two peaks only if it is bimodal."""
    vector_length: float
    densities: Floats
    """Per radian, in bins of 20° from -180°."""


def classify(azimuths_rad: Floats) -> Fixation:
    vector = np.exp(1j * azimuths_rad).mean()
    densities = np.histogram(wrapped_rad(azimuths_rad), BIN_EDGES_RAD, density=True)[0]
    highest_rad = float(_MIDDLES_RAD[densities.argmax()])
    one = _fit(densities, [[highest_rad], [float(np.angle(vector))]])
    if one.is_fixation or abs(vector) > LEAST_VECTOR:
        return Fixation("unimodal", one, abs(vector), densities)
    two = _fit(densities, [[highest_rad, highest_rad + turns * math.pi / 2] for turns in (1, 2, 3)])
    if two.is_fixation:
        return Fixation("bimodal", two, abs(vector), densities)
    return Fixation("none", one, abs(vector), densities)


def _fit(densities: Floats, guesses_rad: Sequence[list[float]]) -> Fit:
    from scipy.optimize import least_squares
    from scipy.special import i0e
    from scipy.stats import ks_2samp

    def binned(parameters: Floats) -> Floats:
        """The mean over each bin: its value at the middle would make a narrow peak seem wider."""
        kappa, *peaks_rad = parameters
        waves = [np.exp(kappa * (np.cos(_WITHIN_BINS_RAD - peak) - 1)) for peak in peaks_rad]
        return np.asarray(np.mean(waves, axis=(0, 2)) / (2 * np.pi * i0e(kappa)))

    free = [np.inf] * len(guesses_rad[0])
    bounds = [0, *np.negative(free)], [_MOST_KAPPA, *free]
    fits = [
        least_squares(lambda it: binned(it) - densities, [2, *guess], bounds=bounds) for guess in guesses_rad
    ]
    best = min(fits, key=lambda fit: fit.cost).x
    peaks_rad = sorted((math.remainder(peak, math.tau) for peak in best[1:]), key=abs)
    # The first author's test (unityvr's fitting.py): the bins' heights against the fit's. Far tails are
    # rounded, since a bin that stayed empty is no misfit where next to nothing is expected.
    with warnings.catch_warnings(action="ignore"):
        p = ks_2samp(densities.round(3), binned(best).round(3)).pvalue
    return Fit(tuple(peaks_rad), float(best[0]), float(p), binned(best))


class _Target(NamedTuple):
    name: str
    clock: Clock
    azimuths_rad: Floats
    """NaN where it is not shown."""
    is_moving: Mask
    is_in_range: Mask


def _targets(trial: Trial) -> Iterator[_Target]:
    # In flight, the stripe is left to the assay of orientation, which knows open loop and repeats.
    azimuths_deg = trial.signal(STRIPE_AZIMUTH) if trial.signal(LEFT) is None else None
    if azimuths_deg is not None:
        clock, own_rad = Clock(trial), np.radians(azimuths_deg)
        azimuths_rad = np.arctan2(clock.at(np.sin(own_rad)), clock.at(np.cos(own_rad)))
        yield _Target("stripe", clock, azimuths_rad, _is_moving(trial, clock), ~np.isnan(azimuths_rad))
    if roaming := roaming_of(trial):
        for name in roaming.nearest_mm:
            mm = roaming.distances_mm(name)
            is_in_range = (mm > VISIT_RADIUS_MM) & (mm <= COLLAPSE_RADIUS_MM) & (mm <= roaming.closest_mm)
            own_name = "stripe object" if name == "stripe" and azimuths_deg is not None else name
            yield _Target(own_name, roaming.clock, roaming.azimuths_rad(name), roaming.is_moving, is_in_range)


def _is_moving(trial: Trial, clock: Clock) -> Mask:
    """Before a stripe a tethered animal's path stands still, so its own steps count."""
    forward, sideways, turning = (
        trial.signal(name) for name in (FORWARD_COLUMN, SIDEWAYS_COLUMN, TURNING_COLUMN)
    )
    if forward is not None and sideways is not None:
        speeds = np.hypot(forward, sideways)
        is_flying = turning is not None and not (speeds > 0).any() and (np.abs(turning) > 0).any()
        return clock.at(speeds) > (-1 if is_flying else MOVING_MM_PER_S)
    path = np.column_stack([clock.at(axis) for axis in points(trial.track).T])
    is_measured = unit_of(trial.track) == "mm" and trial.signal(TELEPORTS_COLUMN) is None
    return speeds_mm_per_s(path) > (min_speed_mm_per_s(trial) if is_measured else -1)


def _measure(trial: Trial, settings: Analysis) -> Findings | None:
    numbers: dict[str, float] = {}
    labels, curves, notes = {}, [], []
    for name, clock, azimuths_rad, is_moving, is_in_range in _targets(trial):
        parts = clock.parts()
        for part in parts:
            shown = part.rows & ~np.isnan(azimuths_rad)
            counted = shown & is_moving & is_in_range
            if not shown.any():
                continue
            if filters.ratio((shown & is_moving).sum(), shown.sum()) <= LEAST_MOVING_SHARE:
                notes.append("Where it moved for 20 % of the time or less, its fixation is not fitted.")
            elif counted.sum() < LEAST_S * RATE_HZ:
                notes.append(f"With under {LEAST_S:g} s before a stripe or object, fixation is not fitted.")
            else:
                kind, fit, length, densities = classify(azimuths_rad[counted])
                peaks_deg = [*np.degrees(fit.peaks_rad).tolist(), math.nan]
                numbers |= {
                    part.named(f"{name}_unimodal_fixation"): float(kind == "unimodal"),
                    part.named(f"{name}_bimodal_fixation"): float(kind == "bimodal"),
                    part.named(f"{name}_fixation_kappa"): fit.kappa,
                    part.named(f"{name}_fixation_peak_deg"): peaks_deg[0],
                    part.named(f"{name}_second_fixation_peak_deg"): peaks_deg[1],
                    part.named(f"{name}_fixation_fit_p"): fit.p,
                    part.named(f"{name}_heading_vector_length"): length,
                }
                labels[part.named(f"{name}_fixation_kappa")] = part.named(f"Fixation of '{name}', κ")
                if part.phase or len(parts) == 1:
                    axes = f"Relative heading to '{name}'", "Relative heading (°)", "Moving time (% per 20°)"
                    curves.append(
                        Curve(*axes, np.degrees(_MIDDLES_RAD), 100 * _BIN_RAD * densities, part.phase)
                    )
    return Findings(numbers, curves, notes=notes, labels=labels) if numbers or notes else None


FIXATION = Assay(
    "Fixation, by von Mises fits",
    "Where a moving animal keeps a stripe, or the nearest object at 15 to 60 mm; positive is to its right. "
    "It is unimodal fixation if one von Mises fits (p > 0.1) with κ > 0.5, or the mean vector is longer than "
    "0.5. Else it is bimodal if two with one κ do. trials.csv has the class and the peaks "
    "(Haberkern et al. 2019). Two broad peaks also fit a fly that ignores the objects, so judge κ against a "
    "control.",
    {},
    _measure,
)
