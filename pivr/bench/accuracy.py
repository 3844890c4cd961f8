"""How right the tracker is: on simulated films against their true poses, on real ones against a reference."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pivr.analysis.filters import spans
from pivr.arrays import Floats, Mask
from pivr.simulation.rig import SPECIES, SimulatedRig
from pivr.tracking.hindsight import apply_hindsight, head_log_odds
from pivr.tracking.image_pose import CENTROID, EVIDENCE, HEAD, SAME_END, TAIL, VALUE_COUNT
from pivr.tracking.tracker import Tracker

FPS = 30.0
SETTLING_S = 3.0
"""Live, the head counts once the animal has moved for this long."""
MOVING_LENGTHS_S = 0.05
TRAVELLING = ("run", "walk", "bout", "glide")


class SimulatedTrial(NamedTuple):
    """A row for each frame, NaN where there is no animal."""

    values: Floats
    """The live tracker's `ImagePose.values`."""
    centroid_px: Floats
    head_px: Floats
    tail_px: Floats
    length_px: Floats
    travelling: Mask


def track_simulation(animal: str, seed: int, duration_s: float, **rig_settings: Any) -> SimulatedTrial:
    """The light, in rings round the centre, steps as the animal moves and leaks into the picture."""
    rig = SimulatedRig(animal, seed=seed, fps=FPS, **rig_settings)
    tracker = Tracker(animal, rig.px_per_mm)
    centre_px = (rig.camera.width_px / 2, rig.camera.height_px / 2)
    values, truths = [], []
    for _ in range(round(duration_s * FPS)):
        frame = rig.camera.read()
        pose = tracker.step(frame.grey, frame.time_s)
        values.append(pose.values if pose else np.full(VALUE_COUNT, np.nan))
        truths.append(rig.truth)
        lit = pose and math.dist(pose.head_px, centre_px) / rig.px_per_mm % 20 < 10
        rig.lights.set(frame.time_s, (100.0 if lit else 0.0, 0.0, 0.0, 0.0))
    names = ("centroid_px", "head_px", "tail_px", "length_px")
    centroid, head, tail, length = (np.array([getattr(truth, name) for truth in truths]) for name in names)
    travelling = np.array([truth.behaviour in TRAVELLING for truth in truths])
    return SimulatedTrial(np.array(values), centroid, head, tail, length, travelling)


def score_simulations(trials: Iterable[SimulatedTrial]) -> dict[str, float]:
    """The head is scored where the true tips are half a body apart. Live, a missing pose counts as wrong."""
    live, offline, errors_px, wrong_frames = [], [], [], [0]
    for trial in trials:
        found = ~np.isnan(trial.values[:, CENTROID])
        apart = _distances(trial.head_px, trial.tail_px) >= trial.length_px / 2
        steps_px = _distances(trial.centroid_px, np.r_[trial.centroid_px[:1], trial.centroid_px[:-1]])
        settled = np.cumsum(steps_px * FPS > MOVING_LENGTHS_S * trial.length_px) > SETTLING_S * FPS
        right = _head_is_right(trial.values, trial)
        live.append(right[apart & settled])
        wrong_frames.append(longest_stretch(apart & settled & trial.travelling & ~right))

        corrected, poses = trial.values.copy(), trial.values[found]
        apply_hindsight(poses, head_log_odds(poses[:, EVIDENCE], poses[:, SAME_END]))
        corrected[found] = poses
        offline.append(_head_is_right(corrected, trial)[apart & found])
        errors_px.append(_distances(trial.values[:, CENTROID : CENTROID + 2], trial.centroid_px))
    error_px = np.concatenate(errors_px)
    return {
        "frames": len(error_px),
        "found_live_share": float(np.mean(~np.isnan(error_px))),
        "head_right_live_share": float(np.concatenate(live).mean()),
        "head_right_offline_share": float(np.concatenate(offline).mean()),
        "longest_wrong_travel_s": max(wrong_frames) / FPS,
        "centroid_median_px": float(np.nanmedian(error_px)),
        "centroid_p99_px": float(np.nanpercentile(error_px, 99)),
    }


def simulated_accuracy(
    seeds: range = range(2000, 2020), duration_s: float = 120.0
) -> dict[str, dict[str, float]]:
    """Head and centroid on simulated films.

    By species. No tuning has used these seeds: whoever tunes on one takes a new range here.
    """
    return {
        animal: score_simulations(track_simulation(animal, seed, duration_s) for seed in seeds)
        for animal in SPECIES
    }


def head_leads_share(head_px: Floats, tail_px: Floats, reference_px: Floats, least_px: float) -> float:
    """Where the reference moves over `least_px` in 30 frames, how often tail-to-head points that way."""
    moved = reference_px[30:] - reference_px[:-30]
    leads = np.sum(moved * (head_px - tail_px)[15:-15], axis=1) > 0
    return float(leads[np.hypot(*moved.T) > least_px].mean())


def longest_stretch(mask: Mask) -> int:
    return int(np.diff(spans(mask)).max(initial=0))


def _head_is_right(values: Floats, trial: SimulatedTrial) -> Mask:
    head, tail = values[:, HEAD : HEAD + 2], values[:, TAIL : TAIL + 2]
    as_given = _distances(head, trial.head_px) + _distances(tail, trial.tail_px)
    return as_given < _distances(head, trial.tail_px) + _distances(tail, trial.head_px)


def _distances(points: Floats, others: Floats) -> Floats:
    distances: Floats = np.hypot(*(points - others).T)
    return distances
