"""What a free animal prefers: a side of a cliff, or a portal (Stowers et al. 2017, Fig 2 and 5a-h)."""

import numpy as np

from pivr.analysis import filters
from pivr.analysis.assays.assay import Assay, Findings
from pivr.analysis.assays.free_path import FreePath
from pivr.analysis.assays.parts import Numbers, Part
from pivr.analysis.settings import Analysis
from pivr.analysis.trial import Trial
from pivr.arrays import Mask
from pivr.experiment.free_columns import ENTRIES_OF, IN_PLACE, SHALLOW_SIDE


def _sides(trial: Trial, settings: Analysis) -> Findings | None:
    if trial.signal(SHALLOW_SIDE) is None:
        return None
    path = FreePath(trial, settings)
    sides_deg = path.signal(SHALLOW_SIDE)
    turned_mm = path.places_mm * np.exp(-1j * np.radians(sides_deg))
    parts = list(path.parts(np.isfinite(sides_deg)))
    numbers, maps = Numbers(parts), []
    for part in parts:
        numbers.add(part, "On shallow side", "%", 100 * path.mean(turned_mm.real > 0, part.rows))
        numbers.add(part, "On right of room", "%", 100 * path.mean(path.places_mm.real > 0, part.rows))
        numbers.values[part.named("shallow_side_deg")] = float(sides_deg[part.rows][0])
        axes = "Towards the shallow side (mm)", "Along the step (mm)"
        maps.append(path.occupancy(part.named("By side"), turned_mm, part.rows, axes))
    return Findings(numbers.values, maps=maps, labels=numbers.labels)


def _portals(trial: Trial, settings: Analysis) -> Findings | None:
    portals, places = (_names_after(start, trial) for start in (ENTRIES_OF, IN_PLACE))
    if not portals:
        return None
    path, numbers, maps = FreePath(trial, settings), Numbers([]), []
    entries = {name: _entries(trial, path, name) for name in portals}
    is_entry = np.logical_or.reduce(list(entries.values()))
    count = numbers.values["portal_entries"] = int(is_entry.sum())
    whole = Part(
        "", (path.weights_s > 0) & np.isfinite([path.signal(IN_PLACE + it) for it in places]).any(axis=0)
    )
    # The last share is what the others leave, so testing it too would only weaken the tests.
    for name, is_own in entries.items():
        percent = 100 * filters.ratio(is_own.sum(), count)
        numbers.add(whole, "Entries of", "%", percent, name=name, is_tested=name != portals[-1])
    for name in places:
        is_there, is_tested = path.signal(IN_PLACE + name) == 1, name != places[-1]
        rows, percent = is_there & whole.rows, 100 * filters.ratio((is_entry & is_there).sum(), count)
        time_percent = 100 * path.mean(is_there, whole.rows)
        numbers.add(whole, "Choices for", "%", percent, name=name, is_tested=is_tested)
        numbers.add(whole, "Time in", "%", time_percent, name=name, is_tested=is_tested)
        numbers.add(whole, "Speed at", "mm/s", path.mean(np.abs(path.velocities_mm_per_s), rows), name=name)
        if rows.any():
            maps.append(path.occupancy(f"In {name}", path.places_mm, rows))
    notes = [] if count else ["It entered no portal, so it has no choices."]
    return Findings(numbers.values, maps=maps, notes=notes, labels=numbers.labels)


def _names_after(start: str, trial: Trial) -> list[str]:
    return [column.removeprefix(start) for column in trial.recorded.columns if column.startswith(start)]


def _entries(trial: Trial, path: FreePath, portal: str) -> Mask:
    """Another phase can have other portals of the same name, with a count of their own."""
    phases = trial.track["phase"].to_numpy(object)
    return np.append(False, (np.diff(path.signal(ENTRIES_OF + portal)) > 0) & (phases[1:] == phases[:-1]))


SIDE_PREFERENCE = Assay(
    "Shallow or deep",
    "The share of the time with the centroid over the shallow floor, and on the side of positive x whichever "
    "floor lay there, which shows a preference for something in the room (Stowers et al. 2017). Without a "
    "preference, both are 50 %.",
    {},
    _sides,
)
PORTAL_CHOICES = Assay(
    "Portals",
    "Each entry is a choice between two. It is counted by the portal's look, and again by the place that it "
    "led to (Stowers et al. 2017). Without a preference, each share is 50 %. Speed is seen from above.",
    {},
    _portals,
)
