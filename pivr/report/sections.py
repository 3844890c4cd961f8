"""The report's figures: which panels each has, what it says of them, and whose tests stand below it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pivr.analysis.cohort import DRAWN_TRIALS, WHOLE_TRIAL, Cohort
from pivr.analysis.comparisons import TURN_BY_CHANGE, measures_in
from pivr.analysis.track import BALL_RADII, UNITS, in_words
from pivr.analysis.trial import load_trial
from pivr.recording.result import read_result
from pivr.report.assay_panels import MOST_PANELS, curve_panels, map_panels, vector_panels
from pivr.report.example import example_panels
from pivr.report.layout import Panel
from pivr.report.panels import MOST_DRAWN_PHASES, Panels

MOST_PHASE_FIGURES = 6
_POINTS = "Each point is an animal; bars are medians and quartiles."
_LINES = f"Thin lines are single trials (at most {DRAWN_TRIALS} a group), thick lines the medians of all."
_MEANS = "Curves are means over animals, with their standard errors."
_GAIT = (
    "time_running_percent",
    "run_duration_s",
    "stop_duration_s",
    "stops_per_min",
    "casts_per_min",
    "turns_per_min",
)
_BY_UNIT = {
    "mm": ("", ""),
    "px": ("-px", " in pixels, for want of a scale"),
    BALL_RADII: ("-ball-radii", " in ball radii"),
}
_BOUTS = ("bouts_per_min", "bout_length_mm", "turn_angle_deg", "turn_index")
_BY_BEARING = "turn_rate_by_bearing_per_min"
_BOUT_BINS = ("turn_angle_by_light_deg", "turn_index_by_light")
_REPAIR = ("head_swapped_percent", "light_at_wrong_end_percent", "light_error_percent")


class Section(NamedTuple):
    name: str
    """Of its files. It never holds a user's text."""
    title: str
    caption: str
    panels: list[Panel]
    measures: tuple[str, ...] = ()
    phase: str | None = WHOLE_TRIAL
    """Whose tests it shows; None for those by phase and between phases."""
    has_key: bool = True


def sections_of(panels: Panels) -> list[Section]:
    cohort = panels.cohort
    units = [unit for unit in UNITS if in_words(unit) in set(cohort.trials["unit"])]
    sections = [
        *_assays(panels),
        Section(
            "paths",
            "Paths",
            "The centroid's paths; circles mark their starts, and a cross or a dashed rim the source. The "
            "landscape is that of the group's first trial: orange where it was lit, grey where it is lent "
            "to a control. Without a camera, it is drawn only inside the dotted map. Green marks are the "
            "objects of a world that were at some time an animal's nearest.",
            panels.paths(),
            has_key=False,
        ),
        Section(
            "occupancy",
            "Occupancy",
            "The share of its time that an animal spent in each square, as the mean over animals.",
            panels.occupancy(),
            has_key=False,
        ),
        *(section for unit in units for section in _with_lengths(panels, unit)),
        *_without_lengths(panels),
        *_by_phase(panels, units),
        *_example(cohort),
    ]
    return [section for section in sections if section.panels]


def _assays(panels: Panels) -> Iterator[Section]:
    for name, totals in panels.cohort.assays.items():
        kinds = {
            _POINTS: panels.points(*totals.labels),
            _MEANS: list(curve_panels(totals, panels.looks)),
            "Maps are means over animals.": list(map_panels(totals, panels.looks)),
            "Arrows are means over animals, thin lines each one.": list(vector_panels(totals, panels.looks)),
        }
        captions = [totals.assay.caption, *(caption for caption, some in kinds.items() if some)]
        if any(len(some) > MOST_PANELS for some in kinds.values()):
            captions.append(f"Only the first {MOST_PANELS} panels of a kind are drawn; the tables have all.")
        drawn = [panel for some in kinds.values() for panel in some[:MOST_PANELS]]
        file_name = re.sub(r"\W+", "-", f"assay {name}")
        yield Section(file_name, totals.assay.title, " ".join(captions), drawn, tuple(totals.labels))


def _with_lengths(panels: Panels, unit: str) -> Iterator[Section]:
    """Two units never share a figure."""
    ending, aside = _BY_UNIT[unit]
    distances = (f"distance_at_{panels.cohort.settings.distance_at_s:g}s_{unit}", f"mean_distance_{unit}")
    yield Section(
        f"distance{ending}",
        f"Distance to the source{aside}",
        f"{_LINES} {_POINTS}",
        panels.course(f"distance_{unit}", f"Distance to source ({in_words(unit)})")
        + panels.points(*distances),
        distances,
    )
    centroid, *others = (f"{part}_speed_{unit}_per_s" for part in ("centroid", "peak", "head", "tail"))
    speeds = (centroid, *others, f"path_{unit}")
    yield Section(
        f"speed{ending}",
        f"Speed{aside}",
        f"{_LINES} {_POINTS} Peak speed is the centroid's 90th percentile.",
        panels.course(centroid, f"Centroid speed ({in_words(unit)}/s)") + panels.points(*speeds),
        speeds,
    )
    by_light, at_onset = f"speed_by_light_{unit}_per_s", f"speed_change_at_onset_{unit}_per_s"
    yield Section(
        f"speed-by-light{ending}",
        f"Speed and light{aside}",
        "Each animal's median speed in the dark and in the light, and its mean speed around the onsets of "
        f"light. For a control without light, these are where the light would have been. {_POINTS}",
        panels.bins(by_light) + panels.onsets(centroid) + panels.points(at_onset),
        (by_light, at_onset),
    )


def _without_lengths(panels: Panels) -> Iterator[Section]:
    if any(row["mean_light_percent"] > 0 for row in panels.cohort.trial_rows):
        light = panels.course("light_percent", "Light given (%)") + panels.points("mean_light_percent")
        yield Section("light", "Light", f"{_LINES} {_POINTS}", light, ("mean_light_percent",))
    preference = panels.points("preference_index")
    room = 12 - sum(panel.columns for panel in preference)
    yield Section(
        "preference",
        "Preference",
        "The index runs from −1 (always on dark places) to 1 (always on lit ones). The ethogram has a row "
        "for each animal: orange on a lit place, grey on a dark one, white where it was not tracked.",
        preference + panels.ethogram("on_lit_place", "Time on lit places", room or 12),
        ("preference_index",),
    )
    yield Section(
        "runs-and-turns",
        "Runs, stops and turns",
        f"{_POINTS} At a bearing of 0° the source lies ahead, at 180° behind. The ethogram has a row for "
        "each animal: orange in a run, grey in a stop.",
        panels.points(*_GAIT) + panels.bins(_BY_BEARING) + panels.ethogram("running", "Runs"),
        (*_GAIT, _BY_BEARING),
    )
    yield Section(
        "bouts",
        "Swim bouts",
        f"{_POINTS} The turn index runs from −1 (every bout away from the source) to 1 (every bout towards "
        "it). Up and down say how the light changed in the bout before the turn.",
        panels.points(*_BOUTS)
        + [one for name in _BOUT_BINS for one in panels.bins(name)]
        + panels.turns_by_change(),
        (*_BOUTS, *_BOUT_BINS, TURN_BY_CHANGE),
    )
    yield Section(
        "repair",
        "Head and tail",
        "The share of its tracked time in which a trial had head and tail swapped; the share of its light "
        "that it got in that time, read at the wrong end; and the mean difference between the light that "
        "it got and the light at its true head, in percent of full drive. A repair corrects the track, not "
        "what the animal met.",
        panels.points(*_REPAIR),
    )


def _by_phase(panels: Panels, units: list[str]) -> Iterator[Section]:
    cohort = panels.cohort
    if len(cohort.phase_names) < 2:
        return
    measures = tuple(name for name in measures_in(cohort.phases) if not name.startswith("speed_in_"))
    if not any(row["mean_light_percent"] > 0 for row in cohort.trial_rows):
        measures = tuple(name for name in measures if name != "mean_light_percent")
    caption = f"{_POINTS} The repeats of a phase count together."
    if len(cohort.phase_names) > MOST_DRAWN_PHASES:
        caption += f" These are the first {MOST_DRAWN_PHASES} phases; phases.csv has all."
    yield Section(
        "phases",
        "By phase",
        caption,
        [one for name in measures for one in panels.phases(name)],
        measures,
        None,
    )
    binned = (*(f"speed_by_light_{unit}_per_s" for unit in units), _BY_BEARING, *_BOUT_BINS)
    for number, phase in enumerate(cohort.phase_names[:MOST_PHASE_FIGURES], 1):
        drawn = [one for name in binned for one in panels.bins(name, phase)] + panels.turns_by_change(phase)
        drawn += [one for unit in units for one in panels.onsets(f"centroid_speed_{unit}_per_s", phase)]
        yield Section(f"phase-{number}", f"Phase: {phase}", _POINTS, drawn, (*binned, TURN_BY_CHANGE), phase)


def _example(cohort: Cohort) -> Iterator[Section]:
    examples = [cohort.examples[group] for group in cohort.groups if group in cohort.examples]
    if not examples:
        return
    name, folder = examples[-1]
    caption = f"The start of {name}, as an example. Check here that the measures suit your animals."
    trial = load_trial(read_result(folder), cohort.settings)
    yield Section("example", "One trial up close", caption, example_panels(trial), has_key=False)
