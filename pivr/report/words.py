"""What the report says in sentences: cautions, the repair, and a methods paragraph."""

import platform
from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy

from pivr import __version__
from pivr.analysis.cohort import Cohort
from pivr.analysis.gathering import NO_GROUP
from pivr.analysis.settings import Analysis
from pivr.analysis.track import in_words
from pivr.analysis.trial import PATH_STEPS
from pivr.report.panels import MOST_GROUPS
from pivr.table_layout import fold
from pivr.words import counted

_UNEQUAL = 1.1


def cautions(cohort: Cohort) -> Iterator[str]:
    """About the cohort as a whole."""
    trials = cohort.trials
    if trials["simulated"].any():
        yield f"The animal was simulated in {counted(int(trials['simulated'].sum()), 'trial')}."
    for name, what in (("animal", "species"), ("landscape", "landscapes"), ("unit", "units of length")):
        kinds = trials.groupby("group")[name].nunique() if name in trials else pd.Series()
        for group in kinds.index[kinds > 1]:
            yield f"The group '{group}' holds trials of different {what}."
    spellings: dict[str, str] = {}
    for group in cohort.groups:
        if (other := spellings.setdefault(fold(group), group)) != group:
            yield f"'{other}' and '{group}' count as two groups. If they are one, correct 'Exp. Group'."
    shortest_s, longest_s = trials["duration_s"].min(), trials["duration_s"].max()
    if longest_s > _UNEQUAL * shortest_s:
        yield (
            f"The trials last from {shortest_s:.4g} s to {longest_s:.4g} s, and paths and means depend on "
            "that. --end cuts them to one length."
        )
    at_s = cohort.settings.distance_at_s
    means, at = (trials.filter(like=name).count(axis=1) for name in ("mean_distance", "distance_at"))
    if lacking := int((means > at).sum()):
        yield (
            f"There is no distance at {at_s:g} s for {counted(lacking, 'trial')} that had ended or lost the "
            "animal by then. --distance-at sets another time."
        )
    slowest, fastest = trials["frame_rate_per_s"].min(), trials["frame_rate_per_s"].max()
    if fastest > _UNEQUAL * slowest:
        yield (
            f"The frame rates run from {slowest:.3g} to {fastest:.3g} a second. With fewer frames the "
            "filters remove less noise, which can raise speeds and counts."
        )
    if trials["tracked_by"].eq("original PiVR").nunique() > 1:
        yield "Two trackers are mixed. The original's coarser points can raise speeds and counts."
    if len(cohort.groups) == len(trials) > 1:
        yield (
            "Each trial is a group of its own, so nothing is compared. Put the trials of a group into one "
            "folder, and give --group-by folder."
        )
    if cohort.groups == [NO_GROUP] and len(trials) > 1:
        yield "The trials name no group. To compare some, sort them into folders and give --group-by folder."
    if len(cohort.groups) > MOST_GROUPS:
        yield f"The figures show the first {MOST_GROUPS} of {len(cohort.groups)} groups. The tables have all."


def repair_summary(trials: pd.DataFrame) -> str | None:
    if "head_swapped_percent" not in trials:
        return None
    swapped = trials["head_swapped_percent"].dropna()
    text = (
        f"In {counted(len(swapped), 'corrected trial')}, head and tail had been swapped for "
        f"{_spread(swapped)} of the time."
    )
    if "light_at_wrong_end_percent" in trials:
        wrong = trials["light_at_wrong_end_percent"].dropna()
        text += (
            f" In the {len(wrong)} with a landscape, {_spread(wrong)} of the light was given at the wrong "
            "end."
        )
    return text


def methods(cohort: Cohort, tests: pd.DataFrame) -> str:
    settings, trials = cohort.settings, cohort.trials
    trackers = " and ".join(sorted(name for name in set(trials["tracked_by"]) if name))
    sentences = [
        f"Animals were tracked with {trackers or 'pivr'} and analysed with pivr {__version__} (Python "
        f"{platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}, pandas "
        f"{pd.__version__}), following Tadres and Louis (2020, PLoS Biology 18: e3000712).",
        f"Only the first {settings.end_s:g} s of each trial were used." if settings.end_s else "",
        f"Trials had to be tracked for {settings.min_tracked_percent:g} % of their planned time; "
        f"{len(trials)} were analysed and {len(cohort.left_out)} left out.",
        "Frames without an animal, and teleports, were left as gaps, and no measure was taken across one.",
    ]
    if "lens_corrected" in trials:
        corrected = counted(int(trials["lens_corrected"].count()), "trial")
        sentences.append(f"Positions were corrected for lens distortion in {corrected}.")
    if settings.repair and trials["tracked_by"].eq("original PiVR").any():
        sentences.append(
            "In tracks of the original PiVR, head and tail were assigned anew from direction of travel, "
            "shape and continuity."
        )
    for species, own in trials.groupby("animal"):
        sentences += _for_species(str(species), own.dropna(axis=1, how="all"), settings)
    if "preference_index" in trials:
        sentences.append(
            "The preference index is (T on − T off) / (T on + T off), where T on is the time on places whose "
            "light is in the upper half of the landscape's range."
        )
    if "landscape_from" in trials:
        sentences.append(
            "Controls without light were assigned the landscape of the lit trials, placed by the same rule."
        )
    if len(trials.filter(like="at_onset").columns):
        sentences.append(
            "An onset is light after at least 1 s of dark; speed was compared over "
            f"{settings.onset_window_s:g} s before and after."
        )
    return " ".join(filter(None, [*sentences, *_statistics(tests)]))


def about_trials(note: str, count: int) -> str:
    """A note on one trial, as a sentence on all that it applies to."""
    if note.startswith("It "):
        return (f"Each of {count} trials" if count > 1 else "One trial") + note.removeprefix("It")
    return f"{note} This applies to {counted(count, 'trial')}."


def _for_species(species: str, trials: pd.DataFrame, settings: Analysis) -> Iterator[str]:
    method, behaviour, gait = settings.method(species), settings.behaviour, settings.behaviour.gait(species)
    steps = {in_words(unit): step for unit, step in {"mm": settings.path_step_mm, **PATH_STEPS}.items()}
    if not len(trials.filter(like="path_").columns):
        return
    yield (
        f"For the animal '{species}', positions were smoothed with a {'half-' * method.trailing}triangular "
        f"window of {method.position_window_s:g} s and speed with a triangular window of "
        f"{method.speed_window_s:g} s; paths were summed in steps of at least "
        f"{' or '.join(f'{steps[unit]:g} {unit}' for unit in sorted(set(trials['unit'])))}."
    )
    if method.min_path_mm and "path_mm" in trials:
        yield f"An animal had to move {method.min_path_mm:g} mm."
    if len(trials.filter(like="mean_distance").columns):
        yield f"The distance to the source, or to its rim, was that of the {method.distance_from}."
    if "time_running_percent" in trials:
        yield (
            f"A stop began below {gait.stop_speed_mm_per_s:g} mm/s and a run above "
            f"{gait.run_speed_mm_per_s:g} mm/s, measured over {gait.speed_window_s:g} s."
        )
    if "casts_per_min" in trials:
        yield f"A cast bent the front half of the body by {behaviour.cast_angle_deg:g}°."
    if "turns_per_min" in trials:
        yield f"A turn swung the rear half by {behaviour.turn_angle_deg:g}° within {gait.turn_window_s:g} s."
    if "bouts_per_min" in trials:
        yield (
            f"Bouts were peaks of speed above {settings.bout_speed_mm_per_s:g} mm/s and at least "
            f"{settings.bout_spacing_s:g} s apart. A bout's direction was taken from at most "
            f"{settings.bout_reach_s:g} s before its peak to as long after, and turns of "
            f"{settings.max_turn_deg:g}° or more were discarded."
        )


def _statistics(tests: pd.DataFrame) -> Iterator[str]:
    used = [name for name in dict.fromkeys(tests["test"]) if name != "none"]
    if used:
        yield (
            "Each trial counted as one animal, the unit of analysis. Samples were checked for normality "
            "(Lilliefors) and equal variance (Levene) at the 5 % level; a t test was used where they passed, "
            f"and a rank test otherwise (tests used: {', '.join(used)}). All tests were two-sided, with "
            "Bonferroni's correction across the groups and bins of each measure."
        )


def _spread(percents: "pd.Series[float]") -> str:
    if len(percents) == 1:
        return f"{percents.iloc[0]:.1f} %"
    return f"a median of {percents.median():.1f} % ({percents.min():.1f} to {percents.max():.1f} %)"
