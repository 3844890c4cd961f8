"""One animal of a run: what follows it, what decides its light, and what its result says."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from pivr.experiment.apparatus import Apparatus
from pivr.experiment.presented import Presented, landscape_settings, presented_landscapes
from pivr.experiment.protocol import PoseFunction, Protocol
from pivr.experiment.stations import Station
from pivr.recording.several import subfolder_name
from pivr.recording.summary import Summary
from pivr.recording.trial import Trial
from pivr.rig.camera_sense import CameraSense
from pivr.rig.devices import Camera, Levels, View
from pivr.rig.many_sense import ManySense
from pivr.tracking.arenas import ArenaTrackers
from pivr.tracking.tracker import Tracker


class Subject(NamedTuple):
    station: Station
    view: View
    tracker: Tracker
    protocol: Protocol
    presented: list[Presented]

    def trial(self, of_all: Trial, count: int) -> Trial:
        extra, well = of_all.extra | landscape_settings(self.presented), self.station.well
        if well is None:
            return replace(of_all, extra=extra)
        return replace(
            of_all,
            group=self.station.stimuli.experiment.group,
            subfolder=subfolder_name("arena", well.region.name, count),
            extra=extra | well.region.as_settings() | {"Arena channel": well.channel},
        )

    def warnings(self, summary: Summary) -> list[str]:
        if summary.frames and not summary.found_share:
            return ["No animal was found, so no light that depends on the animal was given."]
        warnings = self.tracker.warnings()
        if waiting := self.protocol.never_placed():
            warnings.append(
                f"The tracker was never sure of the head, so {' and '.join(waiting)} could not be placed."
            )
        return warnings


def cast_subjects(
    camera: Camera,
    apparatus: Apparatus,
    stations: Sequence[Station],
    duration_s: float,
    function: PoseFunction | None,
) -> tuple[CameraSense | ManySense, list[Subject]]:
    """A subject for each station, and the sense that sees them all."""
    floor, animal, px_per_mm = apparatus.floor, apparatus.animal, apparatus.arena.px_per_mm
    sense: CameraSense | ManySense
    views: list[View]
    if floor.wells:
        arenas = ArenaTrackers(floor.regions, animal, px_per_mm, mask=floor.mask)
        sense = ManySense(camera, arenas, [it.stimuli.stage.arena for it in stations], apparatus.lens)
        views, trackers = list(sense.members), arenas.trackers
    else:
        trackers = [Tracker(animal, px_per_mm, mask=floor.mask)]
        sense = CameraSense(camera, trackers[0], apparatus.lens)
        views = [sense]
    subjects = []
    for station, view, tracker in zip(stations, views, trackers, strict=True):
        protocol = Protocol(station.stimuli, duration_s, function, has_gaps=apparatus.rig is None)
        subjects.append(Subject(station, view, tracker, protocol, presented_landscapes(station.stimuli)))
    return sense, subjects


def summary_of_all(subjects: Sequence[Subject], summaries: Sequence[Summary]) -> Summary:
    """Several animals have no one path. Their light is given by the rig's channels."""
    if subjects[0].station.well is None:
        return summaries[0]

    def on_rig(lights: Sequence[Levels | None]) -> Levels:
        percents = np.zeros(4)
        for subject, levels in zip(subjects, lights, strict=True):
            np.maximum.at(percents, [subject.station.on_rig(n) - 1 for n in (1, 2, 3, 4)], levels or 0.0)
        return cast(Levels, tuple(percents.tolist()))

    frames = sum(summary.frames for summary in summaries)
    found = sum(round(summary.frames * (summary.found_share or 0)) for summary in summaries)
    return replace(
        max(summaries, key=lambda summary: (summary.outcome != "finished", summary.frames)),
        found_share=found / frames if frames else None,
        doubtful_head_share=None,
        path_length_px=None,
        path_length_mm=None,
        mean_light_percent=on_rig([summary.mean_light_percent for summary in summaries]),
        peak_light_percent=on_rig([summary.peak_light_percent for summary in summaries]),
    )
