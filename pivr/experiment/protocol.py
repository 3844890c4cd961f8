"""The experiment as the loop's decider. It sees poses and times, and cannot tell which sense gave them."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeAlias

from pivr.experiment.agenda import SAME_TIME_S, Player
from pivr.experiment.behaviour import Watcher, watchers_for
from pivr.experiment.mixer import Mixer
from pivr.experiment.phases import PlannedPhase
from pivr.experiment.placing import Placed, ZoneWatcher
from pivr.experiment.programme import RunningProgramme
from pivr.experiment.rules import RunningRule
from pivr.experiment.running_order import RunningOrder
from pivr.experiment.stimuli import Stimuli
from pivr.experiment.sync import RunningSync
from pivr.experiment.tethered import Body, Placement, RunningTeleport
from pivr.experiment.triggers import ENTERS, FOUND, LOST, OPERATOR, names_for, opposite_of, zone_of
from pivr.pose import Pose, pose_at
from pivr.rig.devices import DARK, Levels
from pivr.settings.model import keyword

PoseFunction: TypeAlias = Callable[[Pose], Mapping[int, float]]
"""Gives the percent of each channel that it takes over for this pose."""

_LONGEST_BRIDGED_GAP_S = 0.5
_UNNAMED = PlannedPhase("", math.inf, None, frozenset(), frozenset())


class Protocol:
    def __init__(
        self,
        stimuli: Stimuli,
        duration_s: float,
        function: PoseFunction | None = None,
        *,
        has_gaps: bool = False,
        body: Body | None = None,
        operator: Callable[[float], bool] = lambda time_s: True,
    ) -> None:
        """`has_gaps` is for a film, which can lack frames for long. A camera that does so ends the run.

        `operator` says whether a person wants to go on at this tick.
        """
        experiment = stimuli.experiment
        self.finished = False
        self.phase = _UNNAMED
        self.agenda = agenda = stimuli.agenda
        self.phase_number = 0
        self.programme = RunningProgramme(stimuli.programme, agenda, body, self._cut)
        self.pose: Pose | None = None
        """As the stimuli get it, so after the feedback's delay."""
        self.put_pose: Pose | None = None
        """Where a phase's start has put a tethered animal, until a later pose has come."""
        self.stimuli, self._experiment, self._function = stimuli, experiment, function
        self._sync, self._body = stimuli.sync, body
        self._operator = operator if OPERATOR in experiment.triggers() else None
        self._delay_s = experiment.feedback_delay_s
        self._order = RunningOrder(stimuli.plan, agenda)

        self._pose_lasts_s = 1 / stimuli.stage.fps + _LONGEST_BRIDGED_GAP_S if has_gaps else math.inf
        self._pose_expires_s = math.inf
        self._lost_at_s: float | None = None
        self._last_seen: Pose | None = None
        self._watches_presence = bool({LOST, FOUND} & experiment.triggers())
        self._body_part = Pose._fields.index(f"{experiment.at}_mm")
        self._states: set[str] = set()
        """The triggers that still hold, such as "stops" for as long as the animal rests."""

        self.mixer = Mixer(stimuli, body)
        self._to_place: list[Placed] = []
        self._rearming = [running for running in stimuli.rules if running.rule.rearm_distance_mm]
        self._set_off_by: dict[str, list[RunningRule]] = defaultdict(list)
        self._ended_by: dict[str | None, list[RunningRule]] = defaultdict(list)
        for running in stimuli.rules:
            running.lit = self.mixer.lit_rules
            self._set_off_by[running.rule.when].append(running)
            self._ended_by[running.rule.until].append(running)
        self._teleports = [
            RunningTeleport(teleport, stimuli.stage.within(f"teleport {number}"), agenda, body)
            for number, teleport in enumerate(experiment.teleport, 1)
            if body
        ]
        self._zone_watchers = [ZoneWatcher(zone, agenda, self._announce) for zone in stimuli.zones.values()]
        self._watchers: list[Watcher] = [
            *self._zone_watchers,
            *watchers_for(
                experiment.triggers(),
                experiment.behaviour,
                experiment.animal,
                self._stimulus_percent,
                self._announce,
            ),
        ]

        if experiment.has_repeat_if():
            duration_s = experiment.duration_s or math.inf
        if duration_s < math.inf:
            agenda.at(duration_s, self._finish)
            self.programme.run_ends_s = duration_s
        agenda.at(0.0, lambda: self._begin(self._order.take() or _UNNAMED))
        self.next_edge_s = agenda.next_s

    def decide(self, time_s: float, pose: Pose | None) -> Levels:
        agenda = self.agenda
        if agenda.next_s <= time_s + SAME_TIME_S:
            agenda.advance(time_s)
        agenda.now_s = time_s
        if pose and not self._body:
            self.mixer.on_pad_mm = pose[self._body_part]  # type: ignore[assignment]
        # Asked at every tick, so that a tap which nothing waited for is not kept for the next wait.
        if self._operator and self._operator(time_s) and self.waits_for_operator:
            self._announce(OPERATOR, True)
        if self._delay_s:
            agenda.at(time_s + self._delay_s, partial(self._see, pose))
        else:
            self._see(pose)
        if agenda.next_s <= time_s:
            agenda.advance(time_s)
        self._pose_expires_s = time_s + self._pose_lasts_s if pose else math.inf
        self.next_edge_s = min(agenda.next_s, self._pose_expires_s)
        return DARK if self.finished else self.mixer.levels(self.pose)

    def pass_edge(self) -> Levels:
        if self._pose_expires_s < self.agenda.next_s:
            return self.decide(self._pose_expires_s, None)
        self.agenda.advance(self.next_edge_s)
        self.next_edge_s = min(self.agenda.next_s, self._pose_expires_s)
        return DARK if self.finished else self.mixer.levels(self.pose)

    def never_placed(self) -> list[str]:
        """The landscapes and zones whose time came, but which still wait for the animal's heading."""
        shapes = [*self.stimuli.landscapes, *self.stimuli.zones.values()]
        return [shape.name for shape in shapes if shape.was_due and shape.first is None]

    @property
    def ends_by_s(self) -> float:
        """As things stand: a phase that ends early brings it forward, and a repeat puts it off."""
        return min(self._order.ends_by_s, self.programme.run_ends_s)

    @property
    def waits_for_operator(self) -> bool:
        return self.phase.until == OPERATOR and not self.finished

    def _see(self, pose: Pose | None) -> None:
        self.pose = pose
        if self.finished:
            return
        if pose is None:
            if self._lost_at_s is None:
                self._lost_at_s = self.agenda.now_s
            is_long = (
                self.agenda.now_s - self._lost_at_s + SAME_TIME_S >= self._experiment.behaviour.lost_after_s
            )
            if self._watches_presence and is_long and LOST not in self._states:
                self._announce(LOST, self._last_seen is not None)
            return
        was_away = (
            self._lost_at_s is not None and self.agenda.now_s - self._lost_at_s > _LONGEST_BRIDGED_GAP_S
        )
        if self.put_pose and pose.time_s <= self.put_pose.time_s + SAME_TIME_S:
            self.pose = pose = self.put_pose._replace(time_s=pose.time_s, jumps=pose.jumps)
        else:
            self.put_pose = None
        if was_away or self.put_pose or (self._last_seen and pose.jumps != self._last_seen.jumps):
            for watcher in self._watchers:
                watcher.forget()
        self._lost_at_s, self._last_seen = None, pose
        if self._watches_presence and FOUND not in self._states:
            self._announce(FOUND, True)
        # Any announcement can begin a phase, which can put the animal elsewhere.
        if self._to_place:
            self._place(self.put_pose or pose)
        for running in self._rearming:
            running.rearm(pose.centroid_mm)
        for watcher in self._watchers:
            watcher.see(self.pose or pose)
        if self._function:
            self.mixer.by_function = self._function(self.pose or pose)

    def _stimulus_percent(self) -> float:
        index = self._experiment.behaviour.stimulus_channel - 1
        peak = self.stimuli.outputs[index].stimulus_peak
        return 100 * self.mixer.stimulus(self.pose)[index] / peak if peak else 0.0

    def _announce(self, trigger: str, just_happened: bool) -> None:
        if opposite := opposite_of(trigger):
            self._states.discard(opposite)
            self._states.add(trigger)
        if just_happened:
            self.agenda.log(trigger)
        names = names_for(trigger)
        for name in names:
            for running in self._ended_by[name]:
                running.release()
            for running in self._set_off_by[name]:
                if just_happened or running.rule.holds:
                    self._fire(running)
        for teleport in self._teleports:
            teleport.hear(trigger)
        if self.phase.repeat_if in names:
            self._order.spoil(self.phase)
        if just_happened and self._experiment.until in names:
            self._finish(trigger)
        elif just_happened and self.phase.until in names:
            self._end_phase(self.phase_number)

    def _fire(self, running: RunningRule) -> None:
        zone = running.rule.only_in
        if self._last_seen and (zone is None or f"{ENTERS} {keyword(zone)}" in self._states):
            running.fire(self._last_seen.centroid_mm)

    def _begin(self, phase: PlannedPhase) -> None:
        stimuli, before, is_first = self.stimuli, self.phase, self.phase_number == 0
        self.phase = phase
        self.phase_number += 1
        if phase is not _UNNAMED:
            self.agenda.log("phase", phase.name)
            self.agenda.at(self.agenda.now_s + phase.duration_s, partial(self._end_phase, self.phase_number))
            if phase.until in (LOST, FOUND) and phase.until in self._states:
                self.agenda.at(self.agenda.now_s, partial(self._end_phase, self.phase_number))

        def switch(part: Placed | Player | RunningSync, during: tuple[str, ...]) -> None:
            if not phase.shows(during):
                part.stop()
            elif is_first or not before.shows(during) or phase.restarts(during):
                part.start()

        shapes = [*stimuli.landscapes, *stimuli.zones.values()]
        for shape in shapes:
            switch(shape, shape.landscape.during)
        for course in stimuli.courses:
            switch(course.player, course.during)
        if self._sync:
            switch(self._sync, self._sync.sync.during)
        self._put(self.programme.switch(None if is_first else before, phase, self._order.following))
        for teleport in self._teleports:
            self._put(teleport.switch(phase, self._states))
        if phase.repeat_if in self._states:
            self._order.spoil(phase)
        self.mixer.shown = [shape for shape in stimuli.landscapes if shape.is_shown]
        self._to_place = [shape for shape in shapes if shape.is_shown and shape.sample is None]
        self.mixer.playing = [
            (c.track.channel - 1, c.player) for c in stimuli.courses if phase.shows(c.during)
        ]
        for running in stimuli.rules:
            if not phase.shows(running.rule.during):
                running.suspend()
            elif not running.applies:
                running.applies = True
                if running.rule.holds and running.rule.when in self._states:
                    self._fire(running)

    def _put(self, placement: Placement | None) -> None:
        """The phase begins where the animal was put, though the poses on their way are from before."""
        if placement is None:
            return
        self.put_pose = pose_at(self.agenda.now_s, *placement)
        if self.pose:
            self.pose = self._last_seen = self.put_pose._replace(jumps=self.pose.jumps)
        self._states -= {state for state in self._states if zone_of(state)}
        for zone_watcher in self._zone_watchers:
            zone_watcher.start_anew()
        for watcher in self._watchers:
            watcher.forget()

    def _cut(self) -> None:
        """A spectacle ends its phase, after the light of this tick has been decided."""
        self.agenda.at(self.agenda.now_s, partial(self._end_phase, self.phase_number))
        self.next_edge_s = self.agenda.next_s

    def _place(self, pose: Pose) -> None:
        for shape in self._to_place:
            shape.place(pose, self._experiment.heading_confidence)
        self._to_place = [shape for shape in self._to_place if shape.sample is None]

    def _end_phase(self, number: int) -> None:
        if number != self.phase_number or self.finished:
            return  # An event has ended it already.
        if following := self._order.take():
            self._begin(following)
        else:
            self._finish("its last phase is over")

    def _finish(self, why: str = "its time is up") -> None:
        if not self.finished:
            self.finished = True
            self.agenda.log("end", why)
