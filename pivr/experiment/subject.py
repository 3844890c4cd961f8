"""One animal of a run: what follows it, what decides its light, and what its result says."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from pivr.experiment.apparatus import Apparatus, require_fitting_sense
from pivr.experiment.presented import Presented, landscape_settings, presented_landscapes
from pivr.experiment.protocol import Protocol
from pivr.experiment.stations import Station
from pivr.experiment.tethered import WalkSettings
from pivr.experiment.walk import Walk
from pivr.recording.several import subfolder_name
from pivr.recording.summary import Summary
from pivr.recording.trial import Trial
from pivr.rig.camera_sense import CameraSense
from pivr.rig.devices import Camera, Levels, MapView, View
from pivr.rig.many_sense import ManySense
from pivr.rig.senses import FreeSense, Tether
from pivr.tracking.arenas import ArenaTrackers
from pivr.tracking.tracker import Tracker


class Subject(NamedTuple):
    station: Station
    view: View
    tracker: Tracker | None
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
        warnings = self.tracker.warnings() if self.tracker else []
        if waiting := self.protocol.never_placed():
            warnings.append(
                f"The tracker was never sure of the head, so {' and '.join(waiting)} could not be placed."
            )
        return warnings


def cast_subjects(
    source: Camera | FreeSense | Tether,
    apparatus: Apparatus,
    stations: Sequence[Station],
    protocol_for: Callable[..., Protocol],
) -> tuple[CameraSense | ManySense | FreeSense | Walk, list[Subject]]:
    """A subject for each station, and the sense that sees them all."""
    floor, animal, px_per_mm = apparatus.floor, apparatus.animal, apparatus.arena.px_per_mm
    experiment = stations[0].stimuli.experiment
    sense: CameraSense | ManySense | FreeSense | Walk
    followed: list[tuple[View, Tracker | None]] = [(MapView(apparatus.arena), None)]
    # Another package's sense may not have said what it follows.
    if isinstance(source, Tether):
        require_fitting_sense(experiment, "ball")
        sense = Walk(source, experiment.walk or WalkSettings.model_validate({}))
    elif isinstance(source, FreeSense):
        require_fitting_sense(experiment, "point")
        sense = source
    elif floor.wells:
        arenas = ArenaTrackers(floor.regions, animal, px_per_mm, mask=floor.mask)
        sense = ManySense(source, arenas, [it.stimuli.stage.arena for it in stations], apparatus.lens)
        followed = list(zip(sense.members, arenas.trackers, strict=True))
    else:
        tracker = Tracker(animal, px_per_mm, mask=floor.mask)
        sense = CameraSense(source, tracker, apparatus.lens)
        followed = [(sense, tracker)]
    body = sense if isinstance(sense, Walk) else None
    return sense, [
        Subject(it, *following, protocol_for(it.stimuli, body=body), presented_landscapes(it.stimuli))
        for it, following in zip(stations, followed, strict=True)
    ]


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
