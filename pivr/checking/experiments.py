"""Reports on experiments. A landscape or a time course alone is an experiment that holds only that."""

from functools import partial
from typing import TYPE_CHECKING, Any

from pivr.checking.arenas import add_arenas, size_made_for_px
from pivr.checking.report import Report, light_facts, light_in_words
from pivr.checking.timeline import Timeline, follow
from pivr.checking.words import (
    behaviour_in_words,
    during_in_words,
    phase_in_words,
    picture_in_words,
    rule_in_words,
    shape_in_words,
    sights_in_words,
    trigger_in_words,
)
from pivr.errors import InputError
from pivr.experiment.apparatus import require_channels, require_fitting_rig, simulated_profile_for
from pivr.experiment.floor import floor_of
from pivr.experiment.model import Experiment
from pivr.experiment.placing import Placed, pixel_centres_mm, render
from pivr.experiment.showing import demands_of
from pivr.experiment.slips import likely_slips
from pivr.experiment.stage import Stage
from pivr.experiment.stations import Station, lit_channels, stations_of
from pivr.experiment.stimuli import Stimuli
from pivr.rig.arena import NOMINAL_DISH_MM, Arena
from pivr.rig.profile import RigProfile, simulated_profile
from pivr.settings.units import IRRADIANCE, PERCENT
from pivr.words import span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLACES_EACH_WAY = 401


def checked_stations(experiment: Experiment, profile: RigProfile | None) -> list[Station]:
    """Refuses the light that a run would refuse, without opening the rig."""
    if profile:
        require_fitting_rig(experiment, profile)
    stage = _stage(experiment, profile)
    wells = floor_of(experiment, stage.arena.width_px, stage.arena.height_px).wells
    stations = stations_of(experiment, stage, wells, profile.calibrations() if profile else {})
    for station in stations:
        station.require_reach(is_measured=profile is not None)
    if profile:
        require_channels(lit_channels(stations), profile, has_arenas=bool(wells))
    return stations


def report_experiment(kind: str, experiment: Experiment, profile: RigProfile | None) -> Report:
    if profile == simulated_profile():
        profile = simulated_profile_for(experiment)
    if kind == "experiment" and profile and experiment.needs_scale() and not profile.source.arena.px_per_mm:
        raise InputError(
            "it has lengths or speeds in mm, but the rig's scale is not known. "
            "Measure it with `pivr calibrate`."
        )
    stations = checked_stations(experiment, profile)
    if profile:
        profile.any_display.require_showable(*demands_of(stations[0].stimuli))
    wells = [station.well for station in stations if station.well]
    outputs = [output for station in stations for output in station.stimuli.outputs]
    needs_rig = experiment.even_light or any(output.unit == IRRADIANCE for output in outputs)
    duration_s = max(station.stimuli.duration_s() for station in stations)
    with_own_landscape = {
        it.well.region.name: it.stimuli
        for it in stations
        if it.well and experiment.own_settings(it.well.region.name).landscape
    }
    usual = [it.stimuli for it in stations if it.stimuli not in with_own_landscape.values()]
    stimuli = usual[0] if usual else stations[0].stimuli
    report = Report(kind)
    if kind != "landscape":
        report.facts["duration_s"] = duration_s
    if kind == "experiment":
        _add_outline(report, experiment, duration_s)
    elif kind == "time course":
        report.lines.append(f"It lasts {span(duration_s)}.")
    if wells:
        add_arenas(report, wells, experiment)
    if experiment.mask:
        report.lines.append(f"Animals are looked for only where {experiment.mask.name} is white.")
    report.facts["landscapes"] = [_add_landscape(report, it, stimuli) for it in stimuli.landscapes if usual]
    for name, own in with_own_landscape.items():
        report.lines.append(f"Arena {name} has its own:")
        report.facts["landscapes"] += [
            _add_landscape(report, it, own) | {"arena": name} for it in own.landscapes
        ]
    for zone in stimuli.zones.values():
        report.lines.append(f"Zone '{zone.name}': {shape_in_words(zone)}")
    timeline = follow(stimuli, duration_s)
    if stimuli.courses:
        _add_courses(report, stimuli, timeline, duration_s)
    report.lines += [rule_in_words(running) for running in stimuli.rules]
    if experiment.visual:
        report.facts["visuals"] = [{"kind": visual.kind, **visual.facts()} for visual in experiment.visual]
    report.lines += sights_in_words(experiment)
    report.lines += behaviour_in_words(experiment)
    if kind == "experiment":
        report.facts["peaks"] = {
            o.channel: {"peak": o.peak, "unit": o.unit}
            for o in sorted(outputs, key=lambda o: o.peak)
            if o.peak
        }
        report.facts["settings"] = experiment.as_plain(lambda path: path.name)
        if not (report.facts["peaks"] or stimuli.rules or experiment.visual):
            report.lines.append("It gives no light.")
    if needs_rig and not profile:
        report.lines.append("It needs a measured rig. Add --rig to see whether yours can give these levels.")
    report.facts["notes"] = likely_slips([station.stimuli for station in stations], duration_s)
    report.lines += [f"Note: {note}" for note in report.facts["notes"]]
    report.draw = partial(_draw, stimuli, timeline)
    return report


def _stage(experiment: Experiment, profile: RigProfile | None) -> Stage:
    source = (profile or simulated_profile_for(experiment)).source
    arena = source.arena
    shapes = [*experiment.all_landscapes(), *experiment.zone.values()]
    size_px = next(filter(None, (shape.camera_size_px() for shape in shapes)), None)
    size_px = size_px or size_made_for_px(experiment, (arena.width_px, arena.height_px))
    if size_px and not profile:
        arena = Arena(*size_px, min(size_px) / NOMINAL_DISH_MM if experiment.needs_scale() else None)
    return Stage(arena, source.fps, experiment.seed or 0)


def _add_outline(report: Report, experiment: Experiment, duration_s: float) -> None:
    can_end_early = experiment.until or any(phase.until for phase in experiment.all_phases())
    can_outlast = experiment.has_repeat_if() and duration_s != experiment.duration_s
    jitters = any(phase.jitter_s for phase in experiment.all_phases()) and experiment.seed is None
    report.lines.append(
        f"Animal: {experiment.animal}{f', group {experiment.group!r}' if experiment.group else ''}. "
        f"It lasts {'at most ' if can_end_early else ''}{'about ' if jitters else ''}{span(duration_s)}"
        f"{', or longer if phases are run again' * can_outlast}"
        f"{f', and ends when the {trigger_in_words(experiment.until)}' if experiment.until else ''}."
    )
    if experiment.phase:
        report.lines.append(f"Phases: {'; '.join(map(phase_in_words, experiment.phase))}.")
    if experiment.adjust_power_percent != 100:
        report.lines.append(f"Every level is scaled to {experiment.adjust_power_percent:g} %.")
    if experiment.feedback_delay_s:
        report.lines.append(f"Feedback is delayed by {span(experiment.feedback_delay_s)}.")


def _add_landscape(report: Report, placed: Placed, stimuli: Stimuli) -> dict[str, Any]:
    landscape, relief, arena = placed.landscape, placed.unplaced, stimuli.stage.arena
    own, unit = landscape.facts(), landscape.unit
    facts = {"kind": landscape.kind, "channel": landscape.channel, "unit": unit, "peak": relief.peak}
    facts |= {"relative_to": landscape.anchor(), "changes_with_time": relief.changes, **own}
    report.lines.append(f"Landscape on channel {landscape.channel}: {shape_in_words(placed)}")
    if "columns" in own:
        report.lines += picture_in_words(own)
    else:
        view = arena.alone
        levels = render(relief.sample, *pixel_centres_mm(view, _PLACES_EACH_WAY))
        facts |= {"lowest_in_view": float(levels.min()), "mean_in_view": float(levels.mean())}
        width_mm, height_mm = (px / arena.working_px_per_mm for px in (view.width_px, view.height_px))
        report.lines.append(
            f"  Its peak is {relief.peak:.4g} {unit}. Over a view of {width_mm:.0f} by {height_mm:.0f} mm "
            f"it gives {round(levels.min(), 3):.3g} to {levels.max():.3g}, mean {levels.mean():.3g} {unit}."
        )
    curve = stimuli.outputs[placed.index].curve
    if curve and unit == PERCENT and relief.peak <= curve.percents[-1]:
        facts["peak_uw_per_mm2"] = curve.power_at(relief.peak)
        report.lines.append(f"  On this rig its peak is {facts['peak_uw_per_mm2']:.4g} {IRRADIANCE}.")
    return facts | _add_source(report, placed, arena)


def _add_source(report: Report, placed: Placed, arena: Arena) -> dict[str, Any]:
    source = placed.unplaced.source
    if source is None:
        report.lines.append("  It has no single fixed source.")
        return {"source": None}
    (x, y), radius, unit = *source, "mm"
    if arena.px_per_mm is None:
        scale, unit = arena.working_px_per_mm, "px"
        x, y = arena.to_px(x, y) if placed.is_fixed else (x * scale, y * scale)
        radius *= scale
    rim = f"the rim {radius:.1f} {unit} around " if radius else "at "
    where = f"x {x:.1f}, y {y:.1f} {unit}{'' if placed.is_fixed else ' from the start'}"
    if placed.landscape.anchor() == "heading":
        aside = f" and {abs(y):.1f} {unit} to its {'left' if y < 0 else 'right'}" if round(y, 1) else ""
        where = f"{abs(x):.1f} {unit} {'behind' if x < 0 else 'ahead of'} the animal{aside}"
        rim = rim.removeprefix("at ")
    report.lines.append(f"  Its source is {rim}{where}.")
    return {"source": {"x": x, "y": y, "radius": radius, "unit": unit}}


def _add_courses(report: Report, stimuli: Stimuli, timeline: Timeline, duration_s: float) -> None:
    if report.kind == "experiment":
        for course in stimuli.experiment.time_course:
            report.lines.append(f"Time course: {course.named('during')}{during_in_words(course.during)}.")
    if timeline.end_s < duration_s - 1e-6:
        report.lines.append(
            f"Its light changes very often, so these figures cover the first {span(timeline.end_s)}."
        )
    report.facts["followed_s"] = timeline.end_s
    report.facts["channels"] = {}
    for output, levels in zip(stimuli.outputs, timeline.levels.T, strict=True):
        facts = light_facts(timeline.times_s, levels, timeline.end_s, output.unit, output.curve)
        report.facts["channels"][output.channel] = facts
        if facts["pulses"] or report.kind == "time course":
            report.lines.append(light_in_words(output.channel, facts))
        if report.kind == "time course" and levels[-1]:
            report.lines.append("  Its last row is lit, and in a longer run that light stays on to the end.")


def _draw(stimuli: Stimuli, timeline: Timeline) -> "Figure":
    from pivr.checking.drawings import draw_experiment

    return draw_experiment(stimuli, timeline)
