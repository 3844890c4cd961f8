"""Where a virtual fish is for the real one, and whether it leads (Stowers et al. 2017, Fig 5k and l)."""

import numpy as np

from pivr.analysis.assays.assay import Assay, Curve, Findings
from pivr.analysis.assays.free_path import FreePath
from pivr.analysis.assays.parts import MOST_PHASES, Numbers, Part
from pivr.analysis.settings import Analysis
from pivr.analysis.track import halves
from pivr.analysis.trial import Trial
from pivr.experiment.free_columns import VIRTUAL_FISH

_NEAR_MM = 60.0
_AXES = "To the real fish's right (mm)", "Ahead of it (mm)"
_SHARE_AXIS = "Share of its own goal, ω / (1 + ω)"


def _measure(trial: Trial, settings: Analysis) -> Findings | None:
    if trial.signal(VIRTUAL_FISH[0]) is None:
        return None
    path = FreePath(trial, settings)
    headings_rad = np.angle(halves(trial.track)[1] @ np.array([1, 1j]))
    # Ahead is the real part, and to the right the imaginary.
    offsets_mm = (path.point_signal(*VIRTUAL_FISH[:2]) - path.places_mm) * np.exp(-1j * headings_rad)
    counts, weights = (path.weights_s > 0) & np.isfinite(offsets_mm), path.signal(VIRTUAL_FISH[3])
    omegas = np.unique(weights[counts])
    parts = [Part(f"omega {omega:g}", counts & (weights == omega)) for omega in omegas]
    is_near = np.abs(offsets_mm) <= _NEAR_MM
    measures = {
        ("Distance to virtual fish", "mm"): np.abs(offsets_mm),
        ("Virtual fish near", "%"): 100.0 * is_near,
        ("Virtual fish ahead", "%"): np.where(is_near, 100.0 * (offsets_mm.real > 0), np.nan),
    }
    if wall_mm := path.wall_radius_mm:
        measures["Real fish from wall", "mm"] = wall_mm - np.abs(path.places_mm)
    numbers, curves, maps = Numbers(parts), [], []
    for (name, unit), values in measures.items():
        means = [path.mean(values, part.rows) for part in parts]
        for part, mean in zip(parts, means, strict=True):
            numbers.add(part, name, unit, mean)
        if len(parts) > 1:
            curves.append(
                Curve(name, _SHARE_AXIS, f"{name} ({unit})", omegas / (1 + omegas), np.array(means))
            )
    for part in parts[:MOST_PHASES]:
        head_up = path.occupancy(part.named("Virtual fish"), -1j * offsets_mm, part.rows, _AXES, _NEAR_MM)
        maps.append(head_up._replace(extent=(-_NEAR_MM, _NEAR_MM, -_NEAR_MM, _NEAR_MM)))
    return Findings(numbers.values, curves, maps, labels=numbers.labels)


LEADERSHIP = Assay(
    "A virtual fish",
    "Where the virtual fish was, with the real one at the centre and facing up, for each weight ω of the "
    "virtual fish's own goal (Stowers et al. 2017). Near is within 60 mm. Ahead is the share of that time in "
    "which it was in front: over 50 %, it led.",
    {},
    _measure,
)
