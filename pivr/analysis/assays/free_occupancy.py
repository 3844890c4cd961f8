"""Where a free animal stays: in the arena, from its wall, and from a post (Stowers et al. 2017, Fig 1)."""

import numpy as np

from pivr.analysis.assays.assay import Assay, Curve, Findings
from pivr.analysis.assays.free_path import FreePath
from pivr.analysis.assays.parts import Numbers, Part
from pivr.analysis.filters import middles
from pivr.analysis.settings import Analysis
from pivr.analysis.track import unit_of
from pivr.analysis.trial import Trial
from pivr.experiment.free_columns import POST, TRIAL

_RINGS = 20


def _measure(trial: Trial, settings: Analysis) -> Findings | None:
    is_asked = settings.wall_radius_mm or {TRIAL, POST[0]} & trial.recorded.columns.keys()
    if not is_asked or unit_of(trial.track) != "mm":
        return None
    path = FreePath(trial, settings)
    parts = list(path.parts())
    numbers, curves, maps, notes = Numbers(parts), [], [], []
    numbers.values |= {
        "free_trials": len(path.trials),
        "free_trials_rejected": path.rejected,
        "time_in_free_trials_s": float(path.weights_s.sum()),
    }
    if not parts:
        notes.append("None of its time met the criteria under [trials], so its assay's measures are empty.")
    elif path.rejected:
        notes.append("Some of its trials were too short or too slow to count. trials.csv counts them.")
    for part in parts:
        maps.append(path.occupancy(part.named("Occupancy"), path.places_mm, part.rows))
        if wall_mm := path.wall_radius_mm:
            from_wall_mm, edges = wall_mm - np.abs(path.places_mm), np.linspace(0, wall_mm, _RINGS + 1)
            numbers.add(part, "Distance from wall", "mm", path.mean(from_wall_mm, part.rows))
            percents = path.percents(np.maximum(from_wall_mm, 0), part.rows, edges)
            curves.append(
                Curve("From the wall", "Distance (mm)", "Time (%)", middles(edges), percents, part.phase)
            )
            if path.mean(from_wall_mm < -0.05 * wall_mm, part.rows) > 0.05:
                notes.append(
                    "It is often outside the wall. Check `wall_radius`, and that the centre is at 0."
                )
    curves += [_from_post(path, part, numbers) for part in path.parts(np.isfinite(path.signal(POST[0])))]
    return Findings(numbers.values, curves, maps, list(dict.fromkeys(notes)), numbers.labels)


def _from_post(path: FreePath, part: Part, numbers: Numbers) -> Curve:
    from_axis_mm, radii_mm = np.abs(path.places_mm - path.point_signal(*POST[:2])), path.signal(POST[2])
    numbers.add(part, "Distance from post", "mm", path.mean(from_axis_mm - radii_mm, part.rows))
    numbers.add(part, "Time inside post", "%", 100 * path.mean(from_axis_mm < radii_mm, part.rows))
    edges = np.linspace(0, path.reach_mm, _RINGS + 1)
    density = path.percents(from_axis_mm, part.rows, edges) / (np.pi * np.diff(edges**2) / 100)
    return Curve(
        "From the post",
        "Distance from its axis (mm)",
        "Time (% per cm²)",
        middles(edges),
        density,
        part.phase,
    )


OCCUPANCY = Assay(
    "Occupancy of a free animal",
    "Seen from above, over the trials that met the experiment's criteria (Stowers et al. 2017). The mean "
    "distances are from the surface of wall and post, and negative beyond it. An invisible post is measured "
    "like a visible one.",
    {},
    _measure,
)
