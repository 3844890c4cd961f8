"""Plays an experiment through without an animal, to see what its time courses give."""

from dataclasses import dataclass

import numpy as np

from pivr.arrays import Floats
from pivr.experiment.protocol import Protocol
from pivr.experiment.stimuli import Stimuli

MAX_CHANGES_FOLLOWED = 500_000


@dataclass(frozen=True)
class Timeline:
    """The four levels that hold from each time on, in each channel's own unit."""

    times_s: Floats
    levels: Floats
    end_s: float
    phases: list[tuple[float, str]]


def follow(stimuli: Stimuli, duration_s: float) -> Timeline:
    protocol = Protocol(stimuli, duration_s)
    rows: list[list[float]] = []
    while not protocol.finished and len(rows) < MAX_CHANGES_FOLLOWED:
        time_s = protocol.next_edge_s
        protocol.pass_edge()
        rows.append([time_s, *protocol.mixer.stimulus(None)])
    table = np.array(rows)
    phases = [(event.time_s, event.detail) for event in stimuli.agenda.events if event.name == "phase"]
    return Timeline(table[:, 0], table[:, 1:], table[-1, 0], phases)
