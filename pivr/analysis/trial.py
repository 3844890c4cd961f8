"""One result made ready for measuring: repaired, set in its landscape, with each frame's measures."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pivr.analysis import beyond_map, filters, gait, measures
from pivr.analysis.bouts import find_bouts
from pivr.analysis.corrected_copy import swapped_by_corrections, with_ends_swapped
from pivr.analysis.design import Design, read_design
from pivr.analysis.landscape import Landscape, Lenders, own_landscape, stated_source, with_scale
from pivr.analysis.light import FrameLight, frame_light, trains_filled
from pivr.analysis.repair import swapped_frames
from pivr.analysis.settings import DEFAULTS, Analysis, species_of
from pivr.analysis.source import PictureSource
from pivr.analysis.straightening import straightened, straightener
from pivr.analysis.track import (
    BALL_RADII,
    column,
    in_unit,
    require_sound,
    stays_in_place,
    track_table,
    unit_of,
)
from pivr.arrays import Floats, Mask
from pivr.errors import InputError
from pivr.experiment.behaviour import GAITS
from pivr.pose import BodyPart, Point
from pivr.recording.result import CORRECTIONS_KEY, Result, read_result

PATH_STEPS = {"px": 4.0, BALL_RADII: 0.25}
"""The least step of a path that has no scale."""
_MOST_UNKNOWN = 0.02


class Source(NamedTuple):
    """In the track's unit."""

    centre: Point
    radius: float


@dataclass
class Trial:
    recorded: Result
    """With head and tail as the table has them, and corrected for its lens."""
    species: str
    design: Design | None
    repaired: Mask | None
    """The frames that this analysis turned round; None if it did not look."""
    track: pd.DataFrame
    landscape: Landscape | None = None
    source: Source | None = None
    bouts: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)
    """What a reader of its numbers should know."""
    imported_from: Path | None = None
    """Another program's recording, of which `recorded` is our copy."""
    imaging_file: Path | None = None
    """What ties a microscope's stack to it."""

    @property
    def origin(self) -> Path:
        """What the user knows it by."""
        return self.imported_from or self.recorded.folder

    def signal(self, name: str) -> Floats | None:
        """A column of the result's table, for the rows of `track`; None if it has no value there."""
        values = self.recorded.columns.get(name, np.empty(0))[: len(self.track)]
        return values if np.isfinite(values).any() else None


def read_track(folder: str | Path, settings: Analysis = DEFAULTS) -> pd.DataFrame:
    """A row for each frame of a result, ours or the original's, with all that is measured frame by frame."""
    return load_trial(read_result(Path(folder)), settings).track


def species_in(result_settings: dict[str, Any], settings: Analysis) -> str:
    return species_of(settings.animal or result_settings.get("Model Organism"))


def load_trial(result: Result, settings: Analysis = DEFAULTS, lenders: Lenders | None = None) -> Trial:
    result = with_scale(result, settings.px_per_mm)
    require_sound(result)
    straighten = straightener(result)
    result = straightened(result, straighten)
    is_corrected = CORRECTIONS_KEY in result.settings
    notes: list[str] = []
    may_be_swapped = result.is_original and not (is_corrected or result.arena.is_map)
    repaired = _repair(result, notes) if settings.repair and may_be_swapped else None
    corrected = result if repaired is None else with_ends_swapped(result, repaired)
    swapped = swapped_by_corrections(result) if repaired is None else repaired
    design = read_design(result.folder, result.settings)
    trial = Trial(
        result, species_in(result.settings, settings), design, repaired, track_table(corrected), notes=notes
    )

    light = frame_light(result, settings.channel or (design.channel if design else None))
    # The original leaves out the column if it gave no light, but a film's light is just unknown.
    is_dark = not (light.peak_percent > 0).any() and (result.is_original or (light.peak_percent == 0).any())
    if (light.peak_percent > 100.001).any() or (light.peak_percent < 0).any():
        trial.notes.append("Its stimulus is not between 0 and 100 %, so the light counts as unknown.")
        light = FrameLight(*np.full((2, result.frame_count), np.nan))
    as_run = with_ends_swapped(corrected, swapped)
    given = _given_source(as_run, settings, straighten)
    _set_scene(trial, as_run, light.mean_percent, given, lenders if is_dark else None)
    _add_light(trial, corrected, light)
    if repaired is not None or is_corrected:
        _add_swaps(trial, swapped)
    if settings.end_s:
        trial.track = trial.track[trial.track["time_s"] < settings.end_s].copy()
    _add_movement(trial, settings)
    return trial


def _repair(result: Result, notes: list[str]) -> Mask:
    try:
        return swapped_frames(result)
    except InputError:
        notes.append("Its crops are damaged, so head and tail were repaired from the points alone.")
        return swapped_frames(result, use_crops=False)


def _given_source(
    result: Result, settings: Analysis, straighten: Callable[[Floats], Floats]
) -> PictureSource | None:
    """A source that a person read off the picture, and so is as filmed."""
    stated = None if "Landscapes" in result.settings else stated_source(result)
    source = stated or (PictureSource(settings.source_px) if settings.source_px else None)
    if source is None:
        return None
    x, y = straighten(np.array(source.centre_px, float)).tolist()
    return source._replace(centre_px=(x, y))


def _set_scene(
    trial: Trial, as_run: Result, light: Floats, given: PictureSource | None, lenders: Lenders | None
) -> None:
    design, arena = trial.design, as_run.arena
    source = stated_source(as_run) if design and not design.placed_again else None
    try:
        trial.landscape = own_landscape(as_run, design, light) if design else None
        if lenders and not trial.landscape and (design or not given):
            trial.landscape = lenders.lend(as_run, design, trial.species)
    except InputError as error:
        trial.notes.append(f"{error}, so the measures that need it are empty.")
    if trial.landscape and trial.landscape.lender:
        trial.notes.append("It got no light, and is measured against the landscape of the lit trials.")
    if design and design.has_others:
        trial.notes.append("It has several landscapes. All phases are measured against the main one.")
    source = source or (trial.landscape.source if trial.landscape else None) or given
    if source:
        x, y = in_unit(np.array(source.centre_px, float), arena).tolist()
        trial.source = Source((x, y), source.radius_px / (arena.px_per_mm or 1))


def _add_light(trial: Trial, corrected: Result, light: FrameLight) -> None:
    track, landscape, times_s = trial.track, trial.landscape, corrected.times_s
    track["light_percent"] = light.mean_percent
    is_pulsed = landscape is None or bool(trial.design and trial.design.changes)
    stimulus = trains_filled(times_s, light.peak_percent) if is_pulsed else light.peak_percent
    if landscape:
        low, peak = landscape.range_percent
        due = _landscape_percent(trial, corrected, landscape, stimulus)
        if landscape.heights_mm and "height_mm" in track:
            heights_mm, (low_mm, high_mm) = column(track, "height_mm"), landscape.heights_mm
            due = np.where((heights_mm < low_mm) | (heights_mm > high_mm), 0.0, due)
        track["landscape_percent"] = due
        stimulus = np.where(corrected.found, stimulus if (stimulus > 0).any() else due, np.nan)
        threshold = (low + peak) / 2
        if low < peak:
            track["on_lit_place"] = _at_least(due, threshold)
    else:
        low, peak = filters.quantile(stimulus, 0), filters.quantile(stimulus, 1)
        # Any step of a time course counts as light, but a landscape fades and needs a line.
        threshold = (low + peak) / 2 if trial.design else (low if low < peak else 0) + 1e-9
    if peak > 0:
        track["stimulus_percent_of_peak"] = np.minimum(100 * stimulus / peak, 100)
        track["lit"] = _at_least(stimulus, threshold)


def _landscape_percent(trial: Trial, result: Result, landscape: Landscape, light: Floats) -> Floats:
    due = landscape.percent_at(result.points_px(landscape.at))
    if not (result.arena.is_map and (np.isnan(due) & result.found).any()):
        return due
    beyond = (
        beyond_map.from_experiment(result, landscape)
        if landscape.lender
        else beyond_map.from_light(result, light)
    )
    due = np.where(np.isnan(due) & result.found, beyond, due)
    if np.isnan(due[result.found]).mean() > _MOST_UNKNOWN:
        trial.notes.append(
            "It left the map while it got no light to show the landscape there. Its preference and its "
            "speed by light lack that time; a larger `map` in the rig's [sense] avoids this."
        )
    return due


def _add_swaps(trial: Trial, swapped: Mask) -> None:
    """Only a landscape that was read at an end gave its light at the wrong one."""
    track, landscape, design = trial.track, trial.landscape, trial.design
    track["swapped"] = swapped
    light = column(track, "light_percent")
    if design and (light > 0).any():
        at_an_end = (landscape.at if landscape else design.at or "head") in ("head", "tail")
        track["light_at_wrong_end"] = wrong = swapped & at_an_end
        if landscape and not design.changes:
            track["light_error_percent"] = np.where(
                wrong, np.abs(light - column(track, "landscape_percent")), 0
            )


def _add_movement(trial: Trial, settings: Analysis) -> None:
    track, species, source = trial.track, trial.species, trial.source
    position_window_s, speed_window_s, trailing, distance_from, _ = settings.method(species)
    unit, behaviour, is_one_point = unit_of(track), settings.behaviour, trial.recorded.arena.is_map
    has_scale = unit == "mm"
    if stays_in_place(trial.recorded):
        trial.notes.append(
            "It stayed in one place, as a fly in tethered flight does, so it has no speed or path."
        )
        trial.track = track.assign(**{f"centroid_speed_{unit}_per_s": np.nan})
        return
    parts: tuple[BodyPart, ...] = ("centroid",) if is_one_point else ("centroid", "head", "tail")
    found = [
        *(measures.speed(track, part, position_window_s, speed_window_s, trailing) for part in parts),
        measures.path_steps(track, PATH_STEPS.get(unit, settings.path_step_mm)),
        measures.sensory_experience(track, settings.light_window_s),
    ]
    if source:
        # The paper smooths a fish's distance, and not a larva's.
        window_s = position_window_s if trailing else 0.0
        found += [measures.distance(track, *source, distance_from, window_s, trailing)]
        found += [measures.bearing(track, *source)]
    if unit == BALL_RADII:
        trial.notes.append(
            "It has no ball radius, so its measures are in ball radii, and runs and stops are not counted. "
            "Analyse the tracker's own file with --ball-radius."
        )
    elif not has_scale:
        trial.notes.append(
            "It has no scale, so its measures are in pixels, and runs, stops and bouts are not counted. "
            "Give --px-per-mm."
        )
    if species == "zebrafish":
        if has_scale:
            stimulus = track.get("stimulus_percent_of_peak")
            centre, radius = source or (None, 0.0)
            trial.bouts = find_bouts(track, stimulus, centre, radius, settings)
    elif species in GAITS or behaviour.stop_speed_mm_per_s or behaviour.run_speed_mm_per_s:
        found += [gait.turns(track, species, behaviour)]
        found += [gait.running(track, species, behaviour)] if has_scale else []
        found += [gait.casts(track, behaviour)] if species == "larva" and not is_one_point else []
    else:
        trial.notes.append(
            f"There are no thresholds for the animal '{species}', so runs, stops and turns are not counted. "
            "Give --animal, or the speeds under [behaviour]."
        )
    trial.track = pd.concat([track, *found], axis=1)


def _at_least(values: Floats, threshold: float) -> Floats:
    return np.where(np.isnan(values), np.nan, values >= threshold)
