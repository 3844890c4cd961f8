"""Experiments that can be run, but hardly give the light that their author meant."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice

from pivr.experiment.phases import PlannedPhase
from pivr.experiment.placing import Placed, pixel_centres_mm, render
from pivr.experiment.stimuli import Playing, Stimuli
from pivr.experiment.triggers import FALLS, RISES
from pivr.panels.columns import FIRST_CLOSED_LOOP_MODE
from pivr.panels.playback import Playback
from pivr.rig.arena import Arena
from pivr.settings.units import PERCENT

_PLACES_EACH_WAY = 51
_MOST_DARK_STEPS = 1000
_FAINT_SHARE = 0.01


def likely_slips(of_each_animal: Sequence[Stimuli], duration_s: float) -> list[str]:
    """They are notes, not refusals: a short rehearsal, for one, does end before its stimulus."""
    notes: list[str] = []
    for stimuli in of_each_animal:
        notes += [*_too_late(stimuli, duration_s), *_too_short(stimuli), *_out_of_view(stimuli)]
        notes += [*_faint(stimuli), *_unyoked(stimuli), *_never_rising(stimuli), *_undelayed(stimuli)]
        notes += [note for placed in stimuli.landscapes for note in placed.landscape.cautions()]
    return list(dict.fromkeys(notes))


def _too_late(stimuli: Stimuli, duration_s: float) -> Iterator[str]:
    longest_s = cache(lambda during: _longest_showing_s(stimuli.plan, during, duration_s))
    parts = [(placed.name, placed.landscape.during) for placed in stimuli.landscapes]
    parts += [(course.name, course.during) for course in stimuli.courses]
    parts += [(running.name, running.rule.during) for running in stimuli.rules]
    for name, during in parts:
        if not longest_s(during):
            yield f"The run ends at {duration_s:g} s, before the phase of {name} begins. Lengthen 'duration'."
    for course in stimuli.courses:
        if 0 < longest_s(course.during) <= (first_s := _first_light_s(course)):
            limit = "its phase, from whose start it counts," if course.during else "the run"
            yield (
                f"Channel {course.track.channel} gets no light from {course.name}: its first is due at "
                f"{first_s:g} s, and {limit} lasts {longest_s(course.during):g} s."
            )


def _longest_showing_s(plan: Sequence[PlannedPhase], during: Sequence[str], duration_s: float) -> float:
    """At best, since a phase with `until` may end at once or last its time."""
    if not during:
        return duration_s
    longest_s = showing_s = earliest_s = 0.0
    for phase in plan:
        if earliest_s >= duration_s:
            break
        if not phase.shows(during) or phase.restarts(during):
            showing_s = 0.0
        if phase.shows(during):
            showing_s += min(phase.duration_s, duration_s - earliest_s)
        longest_s = max(longest_s, showing_s)
        earliest_s += 0.0 if phase.until else phase.duration_s
    return longest_s


def _first_light_s(course: Playing) -> float:
    """0 if it is meant to be dark."""
    steps = islice(course.track.steps(), _MOST_DARK_STEPS if course.player.peak else 0)
    return next((time_s for time_s, level in steps if level), 0.0)


def _too_short(stimuli: Stimuli) -> Iterator[str]:
    asked_s, phases_s = stimuli.experiment.duration_s, stimuli.duration_s()
    if asked_s and phases_s < asked_s * (1 - 1e-9) and not stimuli.experiment.has_repeat_if():
        yield f"It ends with its phases after {phases_s:g} s, and not after its duration of {asked_s:g} s."


def _out_of_view(stimuli: Stimuli) -> Iterator[str]:
    view = stimuli.stage.arena.alone
    named = [(placed.name, placed) for placed in stimuli.landscapes]
    for name, placed in named + [(f"zone '{zone.name}'", zone) for zone in stimuli.zones.values()]:
        if _lies_outside(placed, view):
            xs, ys = pixel_centres_mm(view, 2)
            where = (
                f"The result's map will not show {name}, which lies beyond it"
                if view.is_map
                else f"The animal cannot reach {name}, which lies outside the picture"
            )
            yield (
                f"{where}. Places are mm from the middle: "
                f"x from {xs[0]:.0f} to {xs[1]:.0f}, and y from {ys[0]:.0f} to {ys[1]:.0f}."
            )


def _lies_outside(placed: Placed, view: Arena) -> bool:
    relief = placed.unplaced
    if not placed.is_fixed or relief.changes or relief.source is None:
        return False
    xs, ys = pixel_centres_mm(view, _PLACES_EACH_WAY)
    x, y = relief.source.centre_mm
    if xs[0] <= x <= xs[-1] and ys[0] <= y <= ys[-1]:
        return False
    return bool(render(relief.sample, xs, ys).max() < _FAINT_SHARE * relief.peak)


def _faint(stimuli: Stimuli) -> Iterator[str]:
    is_dimmed_on_purpose = 1 < stimuli.experiment.adjust_power_percent < 100
    for output in stimuli.outputs:
        if output.unit == PERCENT and 0 < output.peak <= 1 and not is_dimmed_on_purpose:
            yield f"Channel {output.channel} gets at most {output.peak:.3g} %. Full light is 100, not 1."


def _unyoked(stimuli: Stimuli) -> Iterator[str]:
    experiment = stimuli.experiment
    for name, track, player, during in stimuli.courses:
        if not (track.is_replay and player.peak):
            continue
        output = stimuli.outputs[track.channel - 1]
        causes = [f"{other.name} lights that channel too" for other in output.demands if other.name != name]
        causes += ["the adjusted power scales it again"] * (experiment.adjust_power_percent != 100)
        causes += ["'even_light' corrects it again"] * output.follows_pad
        causes += [f"it starts with the phase '{phase}', not with the run" for phase in during[:1]]
        if causes:
            yield f"On channel {track.channel} this animal does not get its partner's light: {causes[0]}."


def _undelayed(stimuli: Stimuli) -> Iterator[str]:
    delay_s, walk = stimuli.experiment.feedback_delay_s, stimuli.experiment.walk
    keys = ["'feedback_delay'"] * bool(delay_s) + ["'turn_gain'"] * bool(walk and walk.turn_gain != 1)
    for name, _, spectacle in stimuli.programme.acts if keys else ():
        if any(isinstance(it, Playback) and it.mode >= FIRST_CLOSED_LOOP_MODE for it in spectacle.shows):
            yield f"The controller closes the loop of {name} by itself, without {' and '.join(keys)}."


def _never_rising(stimuli: Stimuli) -> Iterator[str]:
    watched = stimuli.experiment.behaviour.stimulus_channel
    lit = [output.channel for output in stimuli.outputs if output.stimulus_peak]
    if lit and watched not in lit and {RISES, FALLS} & stimuli.experiment.triggers():
        yield (
            f"The stimulus never rises or falls on channel {watched}, which is dark. "
            f"Write stimulus_channel = {lit[0]} under [behaviour]."
        )
