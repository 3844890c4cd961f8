"""Many trials, kept only as numbers and traces."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pivr.analysis import traces
from pivr.analysis.assaying import AssayTotals, ask_assays
from pivr.analysis.filters import frame_period_s
from pivr.analysis.finding import plain_text
from pivr.analysis.numbers import Selection, binned_numbers, label_of, numbers_of
from pivr.analysis.settings import Analysis
from pivr.analysis.straightening import has_lens
from pivr.analysis.track import in_words, points, stays_in_place, unit_of
from pivr.analysis.trial import Trial
from pivr.arrays import Floats, Floats32
from pivr.errors import InputError, PivrError

WHOLE_TRIAL = ""
"""In place of a phase's name."""
DRAWN_TRIALS = 30
"""Of each group, the first this many are drawn as single paths and lines."""
MOST_PHASES = 1000
MOST_MAPPED_PHASES = 24
_LIKE_SIZES = 0.25


class LeftOut(NamedTuple):
    trial: str
    group: str
    reason: str
    damaged: bool


@dataclass
class View:
    """The trials of one group that can be drawn over each other."""

    unit: str
    scene: traces.Scene
    backdrop: Floats | None
    backdrop_corners: Floats
    is_lit: bool
    count: int = 0
    paths: list[Floats32] = field(default_factory=list)
    objects: dict[str, Floats] = field(default_factory=dict)
    """By name, the places of those that the drawn paths came by."""
    occupancy: dict[str, tuple[Floats, int]] = field(default_factory=dict)
    """By phase: the sum over its animals, and their number."""

    def reframe(self, scene: traces.Scene) -> None:
        if scene.cell != self.scene.cell or (scene.corners != self.scene.corners).any():
            for phase, (total, count) in self.occupancy.items():
                self.occupancy[phase] = traces.merged_cells(total, self.scene, scene), count
            self.scene = scene


@dataclass
class Cohort:
    settings: Analysis
    left_out: list[LeftOut] = field(default_factory=list)
    notes: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """Each note, and the trials that it is about."""
    courses: dict[str, list[traces.Courses]] = field(default_factory=lambda: defaultdict(list))
    onsets: dict[tuple[str, str, str], list[Floats32]] = field(default_factory=lambda: defaultdict(list))
    """By measure, phase and group."""
    views: dict[tuple[str, ...], View] = field(default_factory=dict)
    """By group, and then by whatever else sets its trials apart."""
    examples: dict[str, tuple[str, Path]] = field(default_factory=dict)
    assays: dict[str, AssayTotals] = field(default_factory=dict)
    """By the names of their entry points."""
    unmeasured: list[LeftOut] = field(default_factory=list)
    """Trials that count, but whose files an assay could not use."""
    trial_rows: list[dict[str, Any]] = field(default_factory=list)
    phase_rows: list[dict[str, Any]] = field(default_factory=list)
    binned_rows: list[tuple[str, str, str, str, str, float]] = field(default_factory=list)

    @cached_property
    def trials(self) -> pd.DataFrame:
        return _table(self.trial_rows)

    @cached_property
    def phases(self) -> pd.DataFrame:
        return _table(self.phase_rows)

    @cached_property
    def binned(self) -> pd.DataFrame:
        return pd.DataFrame(self.binned_rows, columns=["trial", "group", "phase", "measure", "bin", "value"])

    @cached_property
    def groups(self) -> list[str]:
        """The control first: the one named, else those that got no light."""
        lit = {row["group"] for row in self.trial_rows if row["mean_light_percent"] > 0}
        names = {row["group"] for row in self.trial_rows}
        return sorted(
            names, key=lambda name: (name != self.settings.control, name in lit, name.casefold(), name)
        )

    @cached_property
    def phase_names(self) -> list[str]:
        return list(dict.fromkeys(row["phase"] for row in self.phase_rows))

    def label(self, measure: str) -> str:
        labels = (own.labels[measure] for own in self.assays.values() if measure in own.labels)
        return plain_text(next(labels, None) or label_of(measure))


def add_trial(cohort: Cohort, trial: Trial, name: str, group: str, user_note: str, files: Path) -> None:
    """What assays keep of this trial alone goes into the folder `files`."""
    settings, result = cohort.settings, trial.recorded
    phases = [phase for phase in trial.track["phase"].unique() if phase]
    if len(phases) > MOST_PHASES:
        trial.notes.append(f"It names over {MOST_PHASES} phases, so it has no rows in phases.csv.")
        phases = []
    if result.outcome not in (None, "finished"):
        trial.notes.append("Its run was cut short.")
    match result.settings.get("Quality"):
        case {"Verdict": "poor"}:
            trial.notes.append(
                "It has a track that was judged poor. Look at it, and --exclude it if need be."
            )
    if isinstance(of_its_import := result.settings.get("Warnings"), list):
        trial.notes.extend(map(plain_text, of_its_import))
    if (result.number("Animals") or 1) > 1:
        trial.notes.append("It shared its arena with other animals, yet the tests take it as independent.")
    names = {"trial": name, "group": group, "note": user_note or None}
    cohort.trial_rows.append(names | _facts(trial) | numbers_of(trial, settings))
    _add_assays(cohort, trial, cohort.trial_rows[-1], files)
    for note in dict.fromkeys(trial.notes):
        cohort.notes[note].append(name)
    cohort.courses[group].append(traces.courses_of(trial))
    scene, view = traces.scene_of(trial), None
    if not stays_in_place(result):
        cohort.examples.setdefault(group, (name, result.folder))
        view = _add_path(cohort, trial, group, scene)

    for phase in [WHOLE_TRIAL, *phases]:
        some = Selection(trial, phase or None)
        if phase:
            row = {"trial": name, "group": group, "phase": phase}
            cohort.phase_rows.append(row | numbers_of(trial, settings, phase))
        for measure, values in binned_numbers(trial, settings, phase or None).items():
            known = values.dropna().items()
            cohort.binned_rows += [(name, group, phase, measure, str(bin_), value) for bin_, value in known]
        if (average := traces.onset_average(some, settings.onset_window_s)) is not None:
            cohort.onsets[some.speed_name, phase, group].append(average)
        is_mapped = view and (phase in view.occupancy or len(view.occupancy) <= MOST_MAPPED_PHASES)
        if view and is_mapped and np.isfinite(cells := traces.occupancy_of(some, scene, view.scene)).all():
            total, count = view.occupancy.get(phase, (0 * cells, 0))
            view.occupancy[phase] = (total + cells, count + 1)


def _add_assays(cohort: Cohort, trial: Trial, row: dict[str, Any], files: Path) -> None:
    for name, assay, findings in ask_assays(trial, cohort.settings):
        if isinstance(findings, InputError):
            reason = f"{assay.title}: {plain_text(findings)}"
            cohort.unmeasured.append(LeftOut(row["trial"], row["group"], reason, True))
            continue
        for taken in findings.numbers.keys() & row.keys():
            raise PivrError(f"The assay '{name}' gives '{taken}', which is a measure already. Uninstall it.")
        row |= {measure: float(value) for measure, value in findings.numbers.items()}
        trial.notes += map(plain_text, findings.notes)
        cohort.assays.setdefault(name, AssayTotals(assay)).add(findings, row["group"])
        for file_name, write in findings.files.items():
            files.mkdir(parents=True, exist_ok=True)
            write(files / file_name)


def _add_path(cohort: Cohort, trial: Trial, group: str, scene: traces.Scene) -> View:
    unit, is_map = unit_of(trial.track), trial.recorded.arena.is_map
    kind = (group, unit, trial.design.key if trial.design else "")
    key = (*kind, "map") if is_map else _view_key(cohort, kind, scene)
    own = traces.framed(scene, points(trial.track) - scene.origin) if is_map else scene
    if key not in cohort.views:
        is_lit = not (trial.landscape and trial.landscape.lender)
        cohort.views[key] = View(unit, own, traces.backdrop_of(trial, scene), scene.corners, is_lit)
    # Paths without walls share one frame, which grows to hold them all.
    alike = [view for view in cohort.views.values() if is_map and view.scene.cell and view.unit == unit]
    for view in alike:
        own = traces.widened(own, view.scene.corners, view.scene.cell or 0)
    for view in alike:
        view.reframe(replace(view.scene, corners=own.corners, cell=own.cell))
    view = cohort.views[key]
    view.count += 1
    if view.count <= DRAWN_TRIALS:
        view.paths.append(traces.path_of(trial, scene))
        for name, places in traces.objects_of(trial, scene).items():
            view.objects[name] = np.unique(np.vstack([view.objects.get(name, places), places]), axis=0)
    return view


def _view_key(cohort: Cohort, kind: tuple[str, ...], scene: traces.Scene) -> tuple[str, ...]:
    """A view has the size of its first trial, and would cut off a much larger one."""
    sides = np.ptp(scene.corners, axis=0)
    for key, view in cohort.views.items():
        is_alike = key[:-1] == kind and not view.scene.cell
        if is_alike and np.allclose(sides, np.ptp(view.scene.corners, axis=0), rtol=_LIKE_SIZES):
            return key
    return (*kind, str(len(cohort.views)))


def _facts(trial: Trial) -> dict[str, Any]:
    result = trial.recorded
    return {
        "animal": plain_text(trial.species),
        "started": plain_text(result.settings.get("Experiment Date and Time")),
        "folder": plain_text(trial.origin),
        "tracked_by": "original PiVR"
        if result.is_original
        else plain_text(result.settings.get("PiVR info (tracking)")),
        "landscape": plain_text(trial.design.name) if trial.design else None,
        "landscape_from": (trial.landscape.lender or None) if trial.landscape else None,
        "simulated": str(result.settings.get("Frames from")).startswith("a simulated"),
        "unit": in_words(unit_of(trial.track)),
        "lens_corrected": has_lens(result) or None,
        "px_per_mm": None if result.arena.is_map else result.arena.px_per_mm,
        "frame_rate_per_s": 1 / (frame_period_s(result.times_s) or 1),
    }


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Without the columns that no trial has a value for."""
    table = pd.DataFrame(rows).dropna(axis=1, how="all")
    return table.sort_values("trial", kind="stable", ignore_index=True) if rows else table
